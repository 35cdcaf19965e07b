//! LoLA 1's tasks, in a `.task` file or behind the net.

use super::formula::{self, Version};
use super::lexer::Cursor;
use crate::base::Declaration;
use crate::formats::Question;
use crate::formats::diagnostics::Parsed;
use crate::net::{Claim, Predicate};

/// The words that LoLA 1 does not know, besides joined letters such as `EF`.
const ONLY_IN_SECOND: [&str; 12] = [
    ";",
    ":",
    "REACHABLE",
    "INVARIANT",
    "IMPOSSIBLE",
    "DEADLOCK",
    "FIREABLE",
    "INITIAL",
    "XOR",
    "NEXTSTATE",
    "+",
    "*",
];

/// Both versions use the extension `.task`. It is LoLA 1's if that version could have read it.
pub(super) fn version(cursor: &mut Cursor) -> Version {
    let mut is_first = cursor.at("FORMULA");
    while is_first && !cursor.at_end() {
        let word = cursor.take().text;
        let is_operator = word.bytes().all(|letter| b"AEFGX".contains(&letter))
            && formula::relation(cursor.token.text).is_none();
        is_first = !is_operator && !ONLY_IN_SECOND.contains(&word);
    }
    if is_first { Version::First } else { Version::Second }
}

pub(super) fn read(cursor: &mut Cursor, version: Version) {
    let name = cursor.token.span;
    if !cursor.eat("ANALYSE") {
        return formula::read(cursor, version);
    }
    let question = analysis(cursor);
    let whole = name.to(cursor.previous);
    cursor.eat(";");
    if question.is_ok() && !cursor.at_end() {
        cursor.expected("the end of the task");
    }
    cursor.builder.add_property(None, Declaration { name, whole }, question);
}

fn analysis(cursor: &mut Cursor) -> Parsed<Question> {
    let start = cursor.previous;
    if cursor.eat("TRANSITION") {
        let name = cursor.name("a transition's name")?;
        return Ok(Claim::never(Predicate::Enabled(cursor.builder.transition(&name)?)).into());
    }
    if cursor.eat("PLACE") {
        let name = cursor.name("a place's name")?;
        let sum = crate::net::Sum { terms: vec![(cursor.builder.place(&name)?, 1)], constant: 0 };
        return Ok(Question::Whole(crate::net::Whole::Bounded { sum, is_expected: true }));
    }
    if !cursor.eat("MARKING") {
        return Err(cursor.expected("`MARKING`, `PLACE` or `TRANSITION`"));
    }
    let mut counts = Vec::new();
    let mut more = cursor.token.is_word();
    while more {
        let name = cursor.name("a place's name")?;
        let mut count = 1;
        if cursor.eat(":") {
            let number = cursor.name("a number")?;
            count = cursor.builder.diagnostics.count(&number.text, number.span)?;
        }
        counts.push((cursor.builder.place(&name)?, count));
        more = cursor.eat(",");
    }
    let marking = cursor.builder.exact_marking(counts, start.to(cursor.previous))?;
    Ok(Claim::Reachable(marking).into())
}
