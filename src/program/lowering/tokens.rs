//! Turns a run of the net into a schedule of threads, and back. Each thread is a token.

use std::collections::BTreeSet;

use super::{Lowered, Meaning};
use crate::net::{Marking, PlaceId, Step, Tokens, TransitionId};
use crate::program::ir::{Move, Schedule};

/// Which threads the tokens of each place stand for.
struct Threads {
    in_place: Vec<BTreeSet<usize>>,
    count: usize,
}

impl Threads {
    fn new(lowered: &Lowered, counts: &[u32]) -> Self {
        let mut threads = Self { in_place: vec![BTreeSet::new(); lowered.roles.len()], count: 0 };
        for (&start, &count) in lowered.starts.iter().zip(counts) {
            (0..count).for_each(|_| threads.add(start));
        }
        threads
    }

    fn add(&mut self, place: Option<PlaceId>) {
        self.put(self.count, place);
        self.count += 1;
    }

    fn put(&mut self, thread: usize, place: Option<PlaceId>) {
        place.into_iter().for_each(|place| _ = self.in_place[place.index()].insert(thread));
    }

    /// Has these two threads, of which the second may be none, take the step.
    fn advance(&mut self, meaning: &Meaning, thread: usize, partner: Option<usize>) {
        let heard =
            partner.zip(meaning.partner).map(|(partner, (_, from, to))| (partner, from, to));
        let mut moves: Vec<_> =
            [(thread, meaning.from, meaning.to)].into_iter().chain(heard).collect();
        moves.iter().for_each(|(thread, from, _)| _ = self.in_place[from.index()].remove(thread));
        for &(from, to) in &meaning.moved {
            moves.extend(
                std::mem::take(&mut self.in_place[from.index()])
                    .into_iter()
                    .map(|thread| (thread, from, to)),
            );
        }
        moves.into_iter().for_each(|(thread, _, to)| self.put(thread, to));
        meaning.spawns.iter().for_each(|&place| self.add(place));
    }
}

impl Lowered {
    /// The oldest thread of a place goes first. The schedule ends with its first failure.
    pub(crate) fn schedule<'a>(
        &self,
        initial: &[Tokens],
        steps: impl Iterator<Item = &'a Step>,
    ) -> Option<Schedule> {
        let count = |start: &Option<PlaceId>| {
            start.map_or(0, |place| initial[place.index()]).try_into().ok()
        };
        let counts: Vec<u32> = self.starts.iter().map(count).collect::<Option<_>>()?;
        let (mut threads, mut moves) = (Threads::new(self, &counts), Vec::new());
        for step in steps {
            let meaning = &self.meanings[step.transition.index()];
            let thread = *threads.in_place[meaning.from.index()].first()?;
            let (mut choices, mut partner) = (meaning.choices.clone(), None);
            if let Some((choice, from, _)) = meaning.partner {
                let other =
                    *threads.in_place[from.index()].iter().find(|&&other| other != thread)?;
                (choices[choice], partner) = (other as i64, Some(other));
            }
            threads.advance(meaning, thread, partner);
            moves.push(Move { thread, choices });
            if self
                .no_failure
                .is_some_and(|place| self.net.transition(step.transition).consume.get(place) > 0)
            {
                break;
            }
        }
        Some(Schedule { threads: counts, moves })
    }

    /// The initial marking and the transitions that stand for a schedule.
    pub(crate) fn firings(&self, schedule: &Schedule) -> Option<(Marking, Vec<TransitionId>)> {
        let mut initial = self.net.least_initial();
        for (start, &count) in self.starts.iter().zip(&schedule.threads) {
            start.iter().for_each(|place| initial[place.index()] = count.into());
        }
        let (mut threads, mut marking) = (Threads::new(self, &schedule.threads), initial.clone());
        let mut fire = |Move { thread, choices }: &Move| {
            let place = PlaceId::from_index(
                threads.in_place.iter().position(|there| there.contains(thread))?,
            );
            let first = self.meanings.partition_point(|meaning| meaning.from < place);
            let exits = self
                .meanings
                .iter()
                .enumerate()
                .skip(first)
                .take_while(|(_, meaning)| meaning.from == place);
            for (id, meaning) in exits.filter(|(_, meaning)| meaning.choices.len() == choices.len())
            {
                let (id, mut own) = (TransitionId::from_index(id), meaning.choices.clone());
                let partner = meaning.partner.map(|(choice, from, _)| {
                    own[choice] = choices[choice];
                    (choices[choice] as usize, from)
                });
                let is_there = partner.is_none_or(|(partner, from)| {
                    threads.in_place[from.index()].contains(&partner)
                });
                if own == *choices && is_there && self.net.fire(&id.into(), &mut marking).is_ok() {
                    threads.advance(meaning, *thread, partner.map(|(partner, _)| partner));
                    return Some(id);
                }
            }
            None
        };
        let fired = schedule.moves.iter().map(&mut fire).collect::<Option<_>>()?;
        Some((initial, fired))
    }
}
