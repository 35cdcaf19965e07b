//! Answers about a `.conc` program, in its own terms.

#[cfg(test)]
mod tests;

use super::answer::Evidence;
use super::trace::Step;
use super::{Answer, Trace, UnknownReason, Verdict};
use crate::base::Declaration;
use crate::engine::Reason;
use crate::evidence::{Proof, Witness};
use crate::formats::conc::Program;
use crate::formats::conc::run::Executed;
use crate::formats::{Model, Property};
use crate::net::{Cost, Net};

/// What proofs say of nets, and what that means for a program.
const WORDS: [(&str, &str); 5] = [
    ("marking", "state"),
    ("no token", "no run"),
    ("fire", "run"),
    ("reduced net", "simplified program"),
    ("the target", "such a state"),
];

impl Answer {
    /// The same answer if the interpreter can follow its traces, and else an internal error.
    /// Every answer about a program passes through here before anyone sees it.
    pub(crate) fn confirmed(self, model: &Model, property: usize) -> Self {
        let Some(program) = &model.program else { return self };
        let is_confirmed = self.evidence.iter().all(|evidence| match evidence {
            Evidence::Trace { witness, .. } => {
                program.confirms(&model.net, property, witness.initial(), witness.steps())
            }
            _ => true,
        });
        if is_confirmed { self } else { Self::unknown(UnknownReason::Stopped(Reason::Internal)) }
    }
}

impl Trace {
    /// Where to report a property that has this trace. One that a program gets unasked has no text
    /// of its own, and is reported where the trace breaks it.
    pub(crate) fn site(&self, property: &Property) -> Declaration {
        let culprit = self.program.as_ref().and_then(|run| run.culprit(&property.name));
        culprit.map_or(property.declaration, |span| Declaration { name: span, whole: span })
    }

    pub(crate) fn of_program(
        program: &Program,
        net: &Net,
        witness: &Witness,
        most_steps: usize,
    ) -> Self {
        let run = program.replay(net, witness.initial(), witness.steps());
        let run = run.expect("the interpreter has confirmed every trace in an answer");
        let step = |executed: &Executed| Step {
            name: format!("{}@{}", run.threads[executed.thread], executed.line),
            span: Some(executed.span),
            changes: Vec::new(),
            choices: Vec::new(),
            executed: Some(executed.clone()),
        };
        let cost = run.steps.len() as u128 + u128::from(run.extra_threads);
        Self {
            initial: run.initial.clone(),
            steps: run.steps.iter().take(most_steps).map(step).collect(),
            length: run.steps.len(),
            last: Vec::new(),
            cost: Cost::from_millionths(cost * Cost::ONE.millionths()),
            shortest: witness.is_shortest(),
            deadlock: None,
            program: Some(run),
        }
    }
}

pub(crate) fn proof_text(program: &Program, net: &Net, proof: &Proof, verdict: Verdict) -> String {
    let reason = in_program_words(&proof.describe(program.net_for_proofs(net)));
    match (program.generality(), verdict) {
        (None, _) => reason,
        (Some(threads), Verdict::Holds) => format!("holds for {threads}: {reason}"),
        (Some(threads), _) => format!("out of reach for {threads}: {reason}"),
    }
}

/// The user's own names are all in square brackets, and stay as they are.
fn in_program_words(reason: &str) -> String {
    let pieces = reason.split_inclusive(']').map(|piece| {
        let (ours, theirs) = piece.split_at(piece.find('[').unwrap_or(piece.len()));
        WORDS.iter().fold(ours.to_owned(), |text, (net, program)| text.replace(net, program))
            + theirs
    });
    pieces.collect()
}
