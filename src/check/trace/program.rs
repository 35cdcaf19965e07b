//! The view of a program's run.

use rustc_hash::FxHashMap;

use super::{Change, Ending, Failure, Statement, Step, Stuck, Trace, Value, Variable};
use crate::base::Span;
use crate::evidence::Witness;
use crate::formats::conc::Program;
use crate::net::{Cost, Net};

impl Trace {
    pub(in crate::check) fn of_program(
        program: &Program,
        net: &Net,
        witness: &Witness,
        most_steps: usize,
    ) -> Self {
        let run =
            program.replay(net, witness.initial(), &witness.steps().cloned().collect::<Vec<_>>());
        let run = run.expect("the interpreter has confirmed every trace in an answer");
        let declaration = |name: &str, before: u32| program.declaration(name, before);
        let text = |text: &String| Value::Text(text.clone());
        let variable = |name: &String, owner, span: Option<Span>, first, last| Variable {
            name: name.clone(),
            caption: None,
            owner,
            span,
            first: text(first),
            last: text(last),
        };
        let (mut variables, mut positions) = (Vec::new(), FxHashMap::default());
        for ((name, first), (_, last)) in run.start.iter().zip(&run.end) {
            positions.insert((None, name), variables.len());
            variables.push(variable(name, None, declaration(name, 0), first, last));
        }
        let mut steps = Vec::new();
        for executed in run.steps.iter().take(most_steps) {
            let (thread, span, line) = (executed.thread, executed.span, executed.line);
            let changes = executed.updates.iter().map(|update| {
                let owner = update.is_local.then_some(thread);
                let position = *positions.entry((owner, &update.name)).or_insert_with(|| {
                    let at = declaration(&update.name, span.end);
                    variables.push(variable(
                        &update.name,
                        owner,
                        at,
                        &update.before,
                        &update.after,
                    ));
                    variables.len() - 1
                });
                Change {
                    variable: position,
                    before: text(&update.before),
                    after: text(&update.after),
                }
            });
            steps.push(Step {
                name: format!("{}@{line}", run.threads[thread]),
                span: Some(span),
                statements: vec![Statement { thread, span, line, text: executed.text.clone() }],
                changes: changes.collect(),
                remarks: executed.remarks.clone(),
                ..Step::default()
            });
        }
        let stuck = run.stuck.iter().map(|stuck| Stuck {
            name: run.threads[stuck.thread].clone(),
            statement: Some(Statement {
                thread: stuck.thread,
                span: stuck.span,
                line: stuck.line,
                text: stuck.text.clone(),
            }),
            need: stuck.need.clone(),
        });
        let failure =
            run.failure.as_ref().map(|f| Failure { span: f.span, cause: f.cause.clone() });
        let cost = run.steps.len() as u128 + u128::from(run.extra_threads);
        Self {
            initial: run.initial.clone(),
            threads: Some(run.threads.clone()),
            variables,
            steps,
            length: run.steps.len(),
            cost: Cost::from_millionths(cost * Cost::ONE.millionths()),
            shortest: witness.is_shortest(),
            ending: Ending {
                failure,
                stuck: stuck.collect(),
                unlisted: 0,
                labels: run.labels.clone(),
            },
            ..Self::default()
        }
    }
}
