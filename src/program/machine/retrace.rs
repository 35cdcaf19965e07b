//! Turns a path of stored states into a schedule.

use super::Machine;
use super::run::{NEXT_STEP, Runner};
use crate::program::ir::{Fault, Move, Schedule};
use crate::space::TransitionSystem;

impl Machine {
    /// A run through states like those of `path`, whose start has this cost. If the goal at the
    /// position `goal` is a fault, the run ends with the step that fails.
    ///
    /// Stored states have lost the order of their threads, so the run is made again with them in it.
    pub(crate) fn schedule(
        &self,
        cost: u32,
        path: &[&[u8]],
        goal: Option<usize>,
    ) -> Option<Schedule> {
        let runner = &mut self.scratch();
        let (first, rest) = path.split_first()?;
        let is_first = |counts: &Vec<u32>| {
            self.start(counts, runner).is_ok() && self.stands_for(first, &runner.frame.words)
        };
        let threads = self.starts(cost).into_iter().find(is_first)?;
        runner.source.clone_from(&runner.frame.words);
        let mut schedule = Schedule { threads, moves: Vec::new() };
        for state in rest {
            self.take(runner, &mut schedule, |fault, words| {
                fault.is_none() && self.stands_for(state, words)
            })?;
        }
        if let Some(&(_, wanted)) =
            self.faults.iter().find(|&&(position, _)| Some(position) == goal)
        {
            self.take(runner, &mut schedule, |fault, _| fault == Some(wanted))?;
        }
        Some(schedule)
    }

    fn take(
        &self,
        runner: &mut Runner,
        schedule: &mut Schedule,
        is_wanted: impl Fn(Option<Fault>, &[u64]) -> bool,
    ) -> Option<()> {
        runner.records = Some(Vec::new());
        self.steps(runner, false);
        let mut results = runner.results.iter().zip(runner.records.take()?);
        let (result, record) = results.find(|(result, _)| {
            is_wanted(result.fault, &runner.result_words[result.start..result.end])
        })?;
        let moves = record.split(|&choice| choice == NEXT_STEP);
        schedule
            .moves
            .extend(moves.map(|choices| Move { thread: result.thread, choices: choices.to_vec() }));
        runner.source = runner.result_words[result.start..result.end].to_vec();
        Some(())
    }

    fn stands_for(&self, state: &[u8], words: &[u64]) -> bool {
        let (mut words, mut packed) = (words.to_vec(), Vec::new());
        self.normalise(&mut words);
        self.layout.pack(&words, &mut packed);
        packed == state
    }
}
