//! Turns a path of stored states into a schedule.

use std::ops::Range;

use super::Machine;
use super::run::{NEXT_STEP, Runner, Stepped};
use crate::program::ir::{Move, Schedule};
use crate::space::{Path, TransitionSystem};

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
        let mut schedule = self.begin(cost, path.first()?, runner)?;
        for state in &path[1..] {
            self.take(runner, &mut schedule, |result, runner| {
                self.load_successor(result, runner) && self.stands_for(state, &runner.frame.words)
            })?;
        }
        if let Some(&(_, wanted)) =
            self.faults.iter().find(|&&(position, _)| Some(position) == goal)
        {
            self.take(runner, &mut schedule, |result, _| result.fault == Some(wanted))?;
        }
        Some(schedule)
    }

    /// A schedule that goes round the path's cycle twice, and the moves of the first round.
    pub(crate) fn schedule_of_run(&self, path: &Path) -> Option<(Schedule, Option<Range<usize>>)> {
        let (runner, length) = (&mut self.scratch(), path.actions.len());
        let (mut schedule, start) =
            (self.begin(path.cost, &path.states[0], runner)?, path.cycle.unwrap_or(length));
        let mut ends = Vec::new();
        for part in [0..start, start..length, start..length] {
            for at in part {
                self.take(runner, &mut schedule, |result, runner| {
                    self.load_successor(result, runner)
                        && self.action(result, runner) == path.actions[at]
                        && self.stands_for(&path.states[at + 1], &runner.frame.words)
                })?;
            }
            ends.push(schedule.moves.len());
        }
        Some((schedule, path.cycle.map(|_| ends[0]..ends[1])))
    }

    fn begin(&self, cost: u32, first: &[u8], runner: &mut Runner) -> Option<Schedule> {
        let is_first = |counts: &Vec<u32>| {
            self.start(counts, runner).is_ok() && self.stands_for(first, &runner.frame.words)
        };
        let threads = self.starts(cost).into_iter().find(is_first)?;
        runner.source.clone_from(&runner.frame.words);
        Some(Schedule { threads, moves: Vec::new() })
    }

    fn take(
        &self,
        runner: &mut Runner,
        schedule: &mut Schedule,
        is_wanted: impl Fn(&Stepped, &mut Runner) -> bool,
    ) -> Option<()> {
        runner.records = Some(Vec::new());
        self.steps(runner, false);
        let mut results = runner.results.clone().into_iter().zip(runner.records.take()?);
        let (result, record) = results.find(|(result, _)| is_wanted(result, runner))?;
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
