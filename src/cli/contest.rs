//! Answers as the Model Checking Contest wants them printed.

use crate::base::text::printable;
use crate::check::Answer;
use crate::formats::{Model, Question, Whole};
use crate::report::findings;
use crate::report::proofs::{self, Naming};

pub(super) fn line(model: &Model, property: usize, answer: &Answer) -> String {
    // The contest's scripts split the line at blanks.
    let name = printable(&model.properties[property].name).replace(char::is_whitespace, "_");
    let is_count = matches!(model.properties[property].question, Question::Whole(Whole::Count(_)));
    let subject = format!("{} {name}", if is_count { "STATE_SPACE" } else { "FORMULA" });
    let Ok(truth) = answer.truth else { return format!("{subject} CANNOT_COMPUTE\n") };
    let techniques =
        match proofs::argument(model, answer, Naming::Ids).map(|argument| argument.kind) {
            None | Some("exhaustive" | "initial" | "traces") => "EXPLICIT",
            Some("diagrams") => "DECISION_DIAGRAMS",
            Some("combination") => "EXPLICIT TOPOLOGICAL",
            Some(_) => "TOPOLOGICAL",
        };
    let value = findings::value(answer).map(|value| value.replace("unbounded", "+inf"));
    let truth = value.unwrap_or(if truth { "TRUE" } else { "FALSE" }.to_owned());
    let scope = if model.ignored.is_empty() { "" } else { " SKELETON" };
    format!("{subject} {truth} TECHNIQUES {techniques}{scope}\n")
}
