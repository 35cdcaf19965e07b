//! Answers as the Model Checking Contest wants them printed.

use crate::base::text::printable;
use crate::check::Answer;
use crate::formats::Model;
use crate::report::proofs::{self, Naming};

pub(super) fn line(model: &Model, property: usize, answer: &Answer) -> String {
    // The contest's scripts split the line at blanks.
    let name = printable(&model.properties[property].name).replace(char::is_whitespace, "_");
    let Ok(truth) = answer.truth else { return format!("FORMULA {name} CANNOT_COMPUTE\n") };
    let techniques =
        match proofs::argument(model, answer, Naming::Ids).map(|argument| argument.kind) {
            None | Some("exhaustive" | "initial") => "EXPLICIT",
            Some("combination") => "EXPLICIT TOPOLOGICAL",
            Some(_) => "TOPOLOGICAL",
        };
    let truth = if truth { "TRUE" } else { "FALSE" };
    let scope = if model.ignored.is_empty() { "" } else { " SKELETON" };
    format!("FORMULA {name} {truth} TECHNIQUES {techniques}{scope}\n")
}
