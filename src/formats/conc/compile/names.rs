//! Names the places of local states in the program's terms.

use foldhash::{HashMap, HashSet};

use super::explore::Graph;
use super::step::{LocalState, Phase};
use crate::formats::conc::tree::StatementId;

/// Each place has two names. One quotes the statement, and so outlasts edits of other lines,
/// which lets results be reused. The other gives the line, and is what proofs show.
pub(super) struct Names {
    pub(super) lasting: String,
    pub(super) shown: String,
}

pub(super) struct Namer<'a> {
    graph: &'a Graph<'a>,
    /// By statement, how many of its thread's steps up to it read the same.
    repeats: Vec<usize>,
    /// By statement, whether another step starts on its line.
    shares_line: Vec<bool>,
    /// The statements at which threads differ in the mutexes that they hold.
    held_varies: HashSet<StatementId>,
}

impl Names {
    pub(super) fn same(name: String) -> Self {
        Self { lasting: name.clone(), shown: name }
    }
}

impl<'a> Namer<'a> {
    pub(super) fn new(graph: &'a Graph<'a>) -> Self {
        let statements = &graph.tree.statements;
        let mut kinds = vec![None; statements.len()];
        let (mut first_held, mut held_varies) = (HashMap::default(), HashSet::default());
        for state in &graph.states {
            if let Some(at) = state.at {
                kinds[at.index()] = Some(state.kind);
                let first = *first_held.entry((at, state.phase)).or_insert(&state.held);
                held_varies.extend((*first != state.held).then_some(at));
            }
        }
        let (mut texts, mut lines) = (HashMap::default(), HashMap::default());
        let mut repeats = Vec::new();
        for (statement, kind) in statements.iter().zip(&kinds) {
            *lines.entry((kind, statement.line)).or_insert(0) += 1;
            let seen = texts.entry((kind, &statement.text)).or_insert(0);
            *seen += 1;
            repeats.push(*seen);
        }
        let pairs = statements.iter().zip(&kinds);
        let shares_line = pairs.map(|(s, kind)| lines[&(kind, s.line)] > 1).collect();
        Self { graph, repeats, shares_line, held_varies }
    }

    /// Such as ``worker at `n = t + 1` with t = 0 holding m``.
    pub(super) fn state(&self, state: &LocalState) -> Names {
        let (tree, flow) = (self.graph.tree, &self.graph.flow);
        let kind = &tree.kinds[state.kind];
        let thread = &kind.named.name;
        let Some(at) = state.at else { return Names::same(format!("{thread} finished")) };
        let verb = match state.phase {
            Phase::Ready => "at",
            Phase::Asleep(_) => "asleep at",
            Phase::Woken => "woken at",
        };
        let locals = kind.locals.iter().zip(&state.locals).enumerate();
        let locals = locals.filter(|&(local, _)| flow.is_live(state.at, local));
        let locals: Vec<_> = locals.map(|(_, (local, &value))| local.equation(value)).collect();
        let held = state.held.iter().filter(|_| self.held_varies.contains(&at));
        let held: Vec<_> = held.map(|&mutex| &*tree.mutexes[mutex].name).collect();
        let details = clause(" with ", &locals.join(", ")) + &clause(" holding ", &held.join(", "));
        let (line, quote) = (tree.statement(at).line, self.quote(at));
        let on_line =
            if self.shares_line[at.index()] { format!(" {quote}") } else { String::new() };
        Names {
            lasting: format!("{thread} {verb} {quote}{details}"),
            shown: format!("{thread} {verb} line {line}{on_line}{details}"),
        }
    }

    fn quote(&self, at: StatementId) -> String {
        let text = &self.graph.tree.statement(at).text;
        match self.repeats[at.index()] {
            1 => format!("`{text}`"),
            number => format!("`{text}` ({number})"),
        }
    }
}

/// `text` behind its `opening`, or nothing if there is no text.
pub(super) fn clause(opening: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("{opening}{text}") }
}
