//! The view of a run that never ends, and the sentence on what it does for ever.

use std::collections::BTreeSet;

use super::{Trace, Value};
use crate::evidence::{Lasso, Run};
use crate::formats::Model;

/// So many steps, threads or places are named in the sentence.
const MOST_NAMED: usize = 6;

impl Trace {
    pub(in crate::check) fn of_lasso(
        model: &Model,
        lasso: &Lasso,
        most_steps: usize,
    ) -> Option<Self> {
        let cycle = lasso.cycle();
        let trace = match lasso.run() {
            Run::OfNet(witness) => {
                Self::of_net(model, witness, cycle == Some(witness.len() as usize), usize::MAX)
            }
            Run::OfProgram(run) => Self::of_endless(model.program.as_ref()?, run, cycle),
        };
        let mut trace = trace.going_round(cycle, most_steps);
        trace
            .ending
            .forever
            .get_or_insert_with(|| "this breaks the formula, whatever follows".to_owned());
        Some(trace)
    }

    pub(in crate::check) fn of_endless(
        program: &crate::program::Program,
        run: &crate::evidence::Execution,
        cycle: Option<usize>,
    ) -> Self {
        let trace = Self::of_program(program, run.schedule(), None, cycle, usize::MAX);
        Self { cost: run.cost(), shortest: run.is_shortest() && cycle.is_none(), ..trace }
    }

    /// Marks the cycle of a trace that has all its steps, and then keeps the first ones.
    pub(in crate::check) fn going_round(mut self, cycle: Option<usize>, most_steps: usize) -> Self {
        self.cycle = cycle;
        self.ending.forever = cycle.map(|start| match start {
            _ if start == self.length => self.why_it_stops().to_owned(),
            _ if self.threads.is_some() => self.what_threads_do(start),
            _ => self.what_fires(start),
        });
        self.steps.truncate(most_steps);
        self
    }

    fn why_it_stops(&self) -> &'static str {
        match (&self.threads, &self.ending.failure, &self.ending.stuck[..]) {
            (None, ..) => "no transition can fire, so the last marking lasts for ever",
            (_, Some(_), _) => "the last step fails, so the state before it lasts for ever",
            (_, _, []) => "all threads have finished, so the last state lasts for ever",
            _ => "no thread can move, so the last state lasts for ever",
        }
    }

    fn what_fires(&self, start: usize) -> String {
        let (mut names, mut gains) = (Vec::new(), vec![0; self.variables.len()]);
        let mut seen = BTreeSet::new();
        for step in &self.steps[start..] {
            if seen.insert(step.shown()) {
                names.push(step.shown().to_owned());
            }
            for change in &step.changes {
                if let (Value::Tokens(before), Value::Tokens(after)) =
                    (&change.before, &change.after)
                {
                    gains[change.variable] += i128::from(*after) - i128::from(*before);
                }
            }
        }
        let gains = self.variables.iter().zip(gains).filter(|&(_, gain)| gain > 0);
        let gains: Vec<_> =
            gains.map(|(place, gain)| format!("{gain} to {}", place.shown())).collect();
        let growth = if gains.is_empty() {
            String::new()
        } else {
            format!(", and each round adds {}", joined(gains))
        };
        format!(
            "only {} {} from step {} on{growth}",
            joined(names.clone()),
            if names.len() == 1 { "fires" } else { "fire" },
            start + 1
        )
    }

    fn what_threads_do(&self, start: usize) -> String {
        let mut lines = vec![BTreeSet::new(); self.threads.as_ref().map_or(0, Vec::len)];
        for statement in self.steps[start..].iter().flat_map(|step| &step.statements) {
            lines[statement.thread].insert(statement.line);
        }
        let running = lines.iter().enumerate().filter_map(|(thread, lines)| {
            let (name, first, last) = (self.thread(thread), lines.first()?, lines.last()?);
            Some(if first == last {
                format!("{name} repeats line {first}")
            } else {
                format!("{name} goes round lines {first} to {last}")
            })
        });
        let waiting = self.ending.stuck.iter().filter_map(|stuck| {
            Some(format!("{} stays at line {}", stuck.name, stuck.statement.as_ref()?.line))
        });
        match (joined(waiting.collect()), joined(running.collect())) {
            (waiting, running) if waiting.is_empty() => format!("{running} for ever"),
            (waiting, running) => format!("{waiting} for ever, while {running}"),
        }
    }
}

fn joined(items: Vec<String>) -> String {
    crate::base::text::listed(items.into_iter(), MOST_NAMED)
}
