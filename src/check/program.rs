//! Answers about a `.conc` program, in its own terms.

#[cfg(test)]
mod tests;

use super::answer::Evidence;
use super::{Answer, UnknownReason, Verdict};
use crate::engine::Reason;
use crate::evidence::Proof;
use crate::formats::Model;
use crate::formats::conc::Program;
use crate::net::Net;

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
            Evidence::Trace { witness, .. } => program.confirms(
                &model.net,
                property,
                witness.initial(),
                &witness.steps().cloned().collect::<Vec<_>>(),
            ),
            _ => true,
        });
        if is_confirmed { self } else { Self::unknown(UnknownReason::Stopped(Reason::Internal)) }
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
