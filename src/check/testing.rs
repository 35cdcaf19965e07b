//! For tests: one question, checked on one thread.

use std::time::Duration;

use super::{Answer, Run, Settings};
use crate::base::{Cancel, Declaration, SourceId, Span};
use crate::formats::{Model, Property, Question};

pub(crate) fn answer(model: &Model, question: Question, timeout: Duration) -> Answer {
    let span = Span::new(SourceId::from_index(0), 0..0);
    let property = Property {
        is_in_report: false,
        name: "p".to_owned(),
        declaration: Declaration { name: span, whole: span },
        question,
    };
    let model = &Model { properties: vec![property], ..model.clone() };
    let settings = &Settings {
        threads: Some(1),
        memory_megabytes: Some(500),
        timeout: Some(timeout),
        ..Settings::default()
    };
    let mut answers = Vec::new();
    Run { model, settings, deadline: None, cancel: &Cancel::default(), progress: &|_| {} }
        .check(&[0], &mut |_, answer| answers.push(answer));
    assert!(
        answers[0].traces(model).all(|trace| trace.cycle.is_none_or(|start| start <= trace.length))
    );
    answers.remove(0)
}
