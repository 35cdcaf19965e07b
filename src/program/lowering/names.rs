//! Names the nodes of a lowered net in the program's terms.

use foldhash::{HashMap, HashSet};

use super::{LocalState, Lowered, Role};
use crate::base::{Declaration, Span};
use crate::net::{Net, PlaceId};
use crate::program::Program;
use crate::program::flow::Flow;
use crate::program::ir::{Fault, LocationId, Shape, Statement, Variable};

/// Each place has two names. One quotes the statement, and so outlasts edits of other lines, which
/// lets results be reused. The other gives the line, and is what proofs show.
pub(crate) struct Names {
    pub(crate) lasting: String,
    pub(crate) shown: String,
    pub(crate) declaration: Declaration,
}

struct Namer<'a> {
    program: &'a Program,
    live: Vec<fixedbitset::FixedBitSet>,
    /// By location: its statement, with a number if the thread has several that read the same.
    quotes: Vec<String>,
    /// By location, whether another step starts on its line.
    shares_line: Vec<bool>,
    /// Each location and local cell in which the threads there differ.
    varying: HashSet<(LocationId, usize)>,
    failed_texts: HashMap<&'a str, usize>,
}

impl Lowered {
    /// By place.
    pub(crate) fn names(&self, program: &Program) -> Vec<Names> {
        let mut namer = Namer::new(program, self);
        self.roles.iter().map(|role| namer.place(role)).collect()
    }

    /// The net with the lasting names, and transitions that are named after their cases.
    pub(crate) fn named_net(&self, names: &[Names]) -> Net {
        let mut net = self.net.clone();
        net.places
            .iter_mut()
            .zip(names)
            .for_each(|(place, names)| place.name.clone_from(&names.lasting));
        let name = |place: PlaceId| &*names[place.index()].lasting;
        for (transition, meaning) in net.transitions.iter_mut().zip(&self.meanings) {
            let reads = transition
                .consume
                .places()
                .filter(|place| matches!(self.roles[place.index()], Role::Value { .. }));
            let is_own = |at: &usize| {
                meaning.partner.is_none_or(|(choice, ..)| {
                    *at != choice && (*at != choice + 1 || meaning.choices[*at] > 0)
                })
            };
            let choices =
                (0..meaning.choices.len()).filter(is_own).map(|at| meaning.choices[at].to_string());
            transition.name = name(meaning.from).to_owned()
                + &clause(" when ", &reads.map(name).collect::<Vec<_>>().join(", "))
                + &clause(" choosing ", &choices.collect::<Vec<_>>().join(", "))
                + &clause(" waking ", meaning.partner.map_or("", |(_, from, _)| name(from)));
        }
        net
    }
}

impl<'a> Namer<'a> {
    fn new(program: &'a Program, lowered: &Lowered) -> Self {
        let (code, source) = (&program.code, &program.source);
        let (mut texts, mut lines) = (HashMap::default(), HashMap::<_, HashSet<_>>::default());
        let mut quotes = Vec::new();
        for (at, location) in code.location_ids().zip(&code.locations) {
            let statement = source.statement_at(at);
            let (text, phase) = (
                statement.map_or("", |statement| &*statement.text),
                source.locations[at.index()].phase,
            );
            lines
                .entry((location.kind, statement.map(|statement| statement.line)))
                .or_default()
                .insert(source.locations[at.index()].statement);
            let seen = texts.entry((location.kind, text, phase)).or_insert(0);
            *seen += 1;
            quotes.push(numbered(format!("`{text}`"), *seen));
        }
        let line_of = |at: LocationId| {
            (code.location(at).kind, source.statement_at(at).map(|statement| statement.line))
        };
        let shares_line = code.location_ids().map(|at| lines[&line_of(at)].len() > 1).collect();
        let (mut first, mut varying) = (HashMap::default(), HashSet::default());
        for role in &lowered.roles {
            if let Role::Threads { state: LocalState { at, locals }, .. } = role {
                let other = *first.entry(*at).or_insert(locals);
                varying.extend(
                    (0..locals.len())
                        .filter(|&cell| locals[cell] != other[cell])
                        .map(|cell| (*at, cell)),
                );
            }
        }
        Self {
            program,
            live: Flow::new(code).live(),
            quotes,
            shares_line,
            varying,
            failed_texts: HashMap::default(),
        }
    }

    fn place(&mut self, role: &Role) -> Names {
        let source = &self.program.source;
        let same =
            |name: String, declaration| Names { lasting: name.clone(), shown: name, declaration };
        let whole = source.kinds.first().expect("only threads give a net its places").declaration;
        match *role {
            Role::Value { cell, value } => {
                let part = Variable::part_with(&source.shared, cell)
                    .expect("each shared cell has a variable");
                same(equation(&part, cell, value), part.declaration)
            }
            Role::Permits { cell } => {
                let part = Variable::part_with(&source.shared, cell)
                    .expect("each shared cell has a variable");
                let words = if matches!(part.shape, Shape::Mutex) { "is free" } else { "permits" };
                same(format!("{} {words}", part.name), part.declaration)
            }
            Role::Threads { ref state, .. } => self.threads(state),
            Role::NoFailure => Names {
                lasting: "no failure".into(),
                shown: "no step has failed".into(),
                declaration: whole,
            },
            Role::Failed(fault, pc) => {
                let origin = source.origin(pc);
                let declaration = origin.map_or(whole, |statement| lone(statement.span));
                match (fault, origin) {
                    (Fault::Assertion(_), Some(Statement { text, line, .. })) => {
                        let seen = self.failed_texts.entry(text).or_insert(0);
                        *seen += 1;
                        let lasting = numbered(format!("`{text}`"), *seen) + " failed";
                        Names {
                            lasting,
                            shown: format!("assert at line {line} failed"),
                            declaration,
                        }
                    }
                    (Fault::Misuse, _) => same("a mutex was misused".into(), declaration),
                    _ => same("a value left its range".into(), declaration),
                }
            }
        }
    }

    /// Such as ``worker at `n = t + 1` with t = 0 holding m``.
    fn threads(&self, state: &LocalState) -> Names {
        let (source, at) = (&self.program.source, state.at.index());
        let kind = &source.kinds[self.program.code.location(state.at).kind.index()];
        let (mut values, mut held) = (Vec::new(), Vec::new());
        for cell in self.live[at].ones() {
            let Some(part) = Variable::part_with(&kind.locals, cell) else { continue };
            let (value, varies) = (state.locals[cell], self.varying.contains(&(state.at, cell)));
            match part.shape {
                Shape::Mutex => held.extend((varies && value == 1).then_some(part.name)),
                Shape::Hidden if !varies => {}
                _ => values.push(equation(&part, cell, value)),
            }
        }
        let (thread, details) = (
            &kind.name,
            clause(" with ", &values.join(", ")) + &clause(" holding ", &held.join(", ")),
        );
        let Some(statement) = source.statement_at(state.at) else {
            let name = format!("{thread} finished{details}");
            return Names { lasting: name.clone(), shown: name, declaration: kind.declaration };
        };
        let verb =
            source.locations[at].phase.map_or("at".to_owned(), |phase| format!("{phase} at"));
        let on_line =
            if self.shares_line[at] { clause(" ", &self.quotes[at]) } else { String::new() };
        Names {
            lasting: format!("{thread} {verb} {}{details}", self.quotes[at]),
            shown: format!("{thread} {verb} line {}{on_line}{details}", statement.line),
            declaration: lone(statement.span),
        }
    }
}

/// Such as `ready = true`, for a cell of this part of a variable.
fn equation(part: &Variable, cell: usize, value: i64) -> String {
    let name = &part.name;
    match (&part.shape, cell - part.cell) {
        (Shape::Channel { .. }, 0) => format!("len({name}) = {value}"),
        (Shape::Channel { .. }, 1) => format!("closed({name}) = {}", value == 1),
        (Shape::Channel { .. }, slot) => format!("slot {} of {name} = {value}", slot - 2),
        (Shape::Mutex, _) => format!("{name} is {}", if value == 1 { "free" } else { "taken" }),
        (shape, _) => format!("{name} = {}", shape.show(&[value])),
    }
}

fn numbered(text: String, number: usize) -> String {
    if number == 1 { text } else { format!("{text} ({number})") }
}

/// `text` behind its `opening`, or nothing if there is no text.
fn clause(opening: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("{opening}{text}") }
}

fn lone(span: Span) -> Declaration {
    Declaration { name: span, whole: span }
}
