//! The simplest portfolio: some methods are given one question, and the first answer wins.

use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use super::{Control, Portfolio, Share, Worker, run};
use crate::base::{Stop, locked};
use crate::engine::{Reason, Stats};

type Body<'q, A> = Box<dyn FnOnce(&Worker) -> Result<Option<A>, Stop> + Send + 'q>;

/// One way to an answer `A`. It borrows its question for `'q`.
pub(crate) struct Method<'q, A> {
    name: &'static str,
    share: Share,
    body: Body<'q, A>,
}

impl<'q, A> Method<'q, A> {
    /// `body` returns no answer to leave the question to the others.
    pub(crate) fn new(
        name: &'static str,
        share: Share,
        body: impl FnOnce(&Worker) -> Result<Option<A>, Stop> + Send + 'q,
    ) -> Self {
        Self { name, share, body: Box::new(body) }
    }
}

/// The first method begins at once, on the caller's thread, so a quick answer starts no other.
pub(crate) fn race<A: Send>(
    control: Control,
    methods: Vec<Method<A>>,
) -> (Result<A, Reason>, Stats) {
    let race = Race { winner: Mutex::new(None), question: PhantomData };
    let (reason, stats) = run(&race, control, methods);
    match race.winner.into_inner().unwrap_or_else(PoisonError::into_inner) {
        Some((name, answer)) => (Ok(answer), Stats { decided_by: Some(name), ..stats }),
        None => (Err(reason), stats),
    }
}

struct Race<'q, A> {
    winner: Mutex<Option<(&'static str, A)>>,
    question: PhantomData<&'q ()>,
}

impl<'q, A: Send> Portfolio for Race<'q, A> {
    /// Running a list queues each of its methods as a list of one.
    type Method = Vec<Method<'q, A>>;

    fn run(
        &self,
        mut methods: Self::Method,
        worker: &Worker,
        start: &dyn Fn(Self::Method, Share),
    ) -> Result<(), Stop> {
        if methods.len() > 1 {
            for method in methods {
                let share = method.share;
                start(vec![method], share);
            }
        } else if let Some(Method { name, body, .. }) = methods.pop()
            && let Some(answer) = body(worker)?
        {
            let mut winner = locked(&self.winner);
            winner.get_or_insert((name, answer));
            worker.end();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::base::Cancel;
    use crate::engine::Options;

    fn endless<'q>() -> Method<'q, u32> {
        Method::new("endless", Share::of(1.0), |worker| {
            loop {
                worker.meter.spend(1000)?;
            }
        })
    }

    fn raced(methods: Vec<Method<u32>>) -> (Result<u32, Reason>, Option<&'static str>) {
        let options = &Options { effort: Some(Duration::from_millis(50)), ..Options::default() };
        let control = Control { options, cancel: &Cancel::default(), events: &|_| {} };
        let (answer, stats) = race(control, methods);
        (answer, stats.decided_by)
    }

    #[test]
    fn the_first_answer_ends_the_others() {
        let question = &6;
        let late = Method::new("late", Share::of(1.0).after(3.0), |_| Ok(Some(question * 7)));
        let silent = Method::new("silent", Share::of(1.0), |_| Ok(None));
        assert_eq!(raced(vec![endless(), silent, late]), (Ok(42), Some("late")));
    }

    #[test]
    fn a_method_that_never_asks_its_meter_ends_at_a_checkpoint() {
        let (timely, cancelled) = (Cancel::default(), Cancel::default());
        cancelled.cancel();
        let options = &Options { deadline: Some(timely.now()), ..Options::default() };
        for (cancel, reason) in [(&timely, Reason::Timeout), (&cancelled, Reason::Cancelled)] {
            let deaf = Method::<u32>::new("deaf", Share::of(1.0), |_| {
                loop {
                    crate::base::checkpoint(1000);
                }
            });
            let control = Control { options, cancel, events: &|_| {} };
            assert_eq!(race(control, vec![deaf]).0, Err(reason));
        }
    }

    #[test]
    fn with_no_answer_there_is_a_reason() {
        assert_eq!(raced(vec![endless()]).0, Err(Reason::Timeout));
        let overflow = Method::new("overflow", Share::of(1.0), |_| Err(Stop::Overflow));
        assert_eq!(raced(vec![overflow]).0, Err(Reason::Overflow));
        assert_eq!(raced(Vec::new()).0, Err(Reason::Incomplete));
    }
}
