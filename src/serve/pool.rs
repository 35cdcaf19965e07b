//! The threads that run checks, and the checks that wait for one.

use std::io;
use std::sync::{Arc, Mutex, Weak};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use super::check::Check;
use super::messages::Id;
use crate::base::{Cancel, locked};
use crate::workspace::spawn;

/// Further checks wait for their turn.
const MOST_CHECKS: usize = 8;

pub(super) struct Pool {
    /// A ticket lives as long as its check.
    tickets: Vec<(Id, Weak<Ticket>)>,
    queue: Sender<Arc<Ticket>>,
    /// It has one thread, so that moves keep their order.
    moves: Sender<Arc<Ticket>>,
    /// It has a thread of its own, so that a cancelled check waits for no search.
    cancelled: Sender<Arc<Ticket>>,
    all_ended: Receiver<()>,
}

struct Ticket {
    cancel: Cancel,
    /// The first thread to come takes it.
    check: Mutex<Option<Check>>,
}

impl Pool {
    pub(super) fn start() -> io::Result<Self> {
        let (alive, all_ended) = bounded(0);
        let queue_with = |threads: usize| -> io::Result<Sender<Arc<Ticket>>> {
            let (queue, tickets) = unbounded::<Arc<Ticket>>();
            for _ in 0..threads {
                let (tickets, alive) = (tickets.clone(), alive.clone());
                spawn(move || {
                    tickets.iter().for_each(|ticket| ticket.redeem());
                    drop(alive);
                })?;
            }
            Ok(queue)
        };
        let (queue, moves, cancelled) = (queue_with(MOST_CHECKS)?, queue_with(1)?, queue_with(1)?);
        Ok(Self { tickets: Vec::new(), queue, moves, cancelled, all_ended })
    }

    pub(super) fn add(&mut self, check: Check) {
        if self.tickets.len() == self.tickets.capacity() {
            self.tickets.retain(|(_, ticket)| ticket.strong_count() > 0);
        }
        let (id, cancel) = (check.id.clone(), check.cancel.clone());
        let queue = if check.is_play() { &self.moves } else { &self.queue };
        let ticket = Arc::new(Ticket { cancel, check: Some(check).into() });
        self.tickets.push((id, Arc::downgrade(&ticket)));
        queue.send(ticket).expect("the threads outlive the queue");
    }

    pub(super) fn cancel(&self, request: &Id) {
        let named = self.tickets.iter().filter(|(id, _)| id == request);
        for ticket in named.filter_map(|(_, ticket)| ticket.upgrade()) {
            ticket.cancel.cancel();
            self.cancelled.send(ticket).expect("the thread outlives the queue");
        }
    }

    /// Waits until every check has ended.
    pub(super) fn finish(self) {
        drop((self.queue, self.moves, self.cancelled));
        let _ = self.all_ended.recv();
    }
}

impl Ticket {
    fn redeem(&self) {
        let check = locked(&self.check).take();
        check.into_iter().for_each(Check::run);
    }
}
