//! Writes the moves of a program as a net.
//!
//! A place counts the threads in one local state, or holds one token while a shared variable has
//! one value. A failing step takes all that it read and the token of `no failure`, and marks the
//! place of its fault. So the place invariants of the program bear on that place.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::explore::{Graph, Move};
use super::names::{Namer, Names, clause};
use super::step::{Resource, Signal};
use crate::base::{Declaration, Span};
use crate::formats::SourceMap;
use crate::formats::conc::replay::Meaning;
use crate::formats::conc::tree::{Fault, Label, StatementId};
use crate::net::{
    Guard, Interval, Net, Place, PlaceId, Transfer, Transition, TransitionId, Weights,
};

#[derive(Default)]
pub(super) struct Emitted {
    pub(super) net: Net,
    pub(super) map: SourceMap,
    /// By place, what proofs call it.
    pub(super) shown: Vec<String>,
    /// By transition.
    pub(super) meanings: Vec<Meaning>,
    /// By local state. Threads that have finished are kept only if a label counts them.
    pub(super) states: Vec<Option<PlaceId>>,
    /// By local state, the transitions of a thread in it.
    pub(super) exits: Vec<Vec<TransitionId>>,
    /// By shared variable, the place of each value that can occur.
    pub(super) values: Vec<BTreeMap<i64, PlaceId>>,
    resources: BTreeMap<Resource, PlaceId>,
    /// Each with the first statement that may raise it.
    pub(super) faults: FxHashMap<Fault, (PlaceId, StatementId)>,
    /// How many asserts with each text have a place so far.
    failed_texts: FxHashMap<String, usize>,
    /// It holds a token until a step fails. A program that cannot fail has no such place.
    pub(super) no_failure: Option<PlaceId>,
}

impl Emitted {
    pub(super) fn new(graph: &Graph) -> Self {
        let mut emitted = Self { exits: vec![Vec::new(); graph.states.len()], ..Self::default() };
        let namer = Namer::new(graph);
        emitted.add_shared_places(graph);
        emitted.add_state_places(graph, &namer);
        let mut moves: Vec<&Move> = graph.moves.iter().collect();
        moves.sort_by_key(|m| (emitted.states[m.from], &m.case.reads, &m.case.choices));
        for found in moves {
            emitted.add_move(graph, found);
        }
        emitted
    }

    fn add_place(&mut self, names: Names, initial: Interval, declaration: Declaration) -> PlaceId {
        self.shown.push(format!("[{}]", names.shown));
        self.map.places.push(declaration);
        self.net.add_place(Place { initial, ..Place::new(names.lasting, 0) })
    }

    fn add_shared_places(&mut self, graph: &Graph) {
        let tree = graph.tree;
        for (variable, values) in tree.shared.iter().zip(&graph.values) {
            let places = values.iter().map(|&value| {
                let names = Names::same(variable.equation(value));
                let tokens = Interval::exactly((value == variable.initial).into());
                (value, self.add_place(names, tokens, variable.named.declaration))
            });
            let places = places.collect();
            self.values.push(places);
        }
        let mutexes = tree.mutexes.iter().enumerate();
        let mutexes = mutexes.map(|(at, named)| (Resource::Mutex(at), named, "is free", 1));
        let semaphores = tree.semaphores.iter().enumerate();
        let semaphores = semaphores.map(|(at, s)| (Resource::Semaphore(at), &s.0, "permits", s.1));
        for (resource, named, words, tokens) in mutexes.chain(semaphores) {
            let names = Names::same(format!("{} {words}", named.name));
            let place = self.add_place(names, Interval::exactly(tokens), named.declaration);
            self.resources.insert(resource, place);
        }
    }

    fn add_state_places(&mut self, graph: &Graph, namer: &Namer) {
        let tree = graph.tree;
        let labels: FxHashSet<&Label> = tree.labels.iter().map(|label| &label.1).collect();
        let mut in_order: Vec<_> = graph.states.iter().enumerate().collect();
        in_order.sort_by_key(|(_, s)| (s.kind, s.at.is_none(), s.at, &s.locals, &s.held));
        self.states = vec![None; graph.states.len()];
        for (id, state) in in_order {
            let kind = &tree.kinds[state.kind];
            let is_start = graph.starts[state.kind] == Some(id);
            let declaration = match state.at {
                Some(at) => lone(tree.statement(at).span),
                None if is_start || labels.contains(&Label { kind: state.kind, at: None }) => {
                    kind.named.declaration
                }
                None => continue,
            };
            let initial = if is_start { kind.count } else { Interval::exactly(0) };
            self.states[id] = Some(self.add_place(namer.state(state), initial, declaration));
        }
    }

    fn add_move(&mut self, graph: &Graph, found: &Move) {
        let Move { from, case, effect, to } = found;
        let place = self.place_of(*from);
        let reads = case.reads.iter().map(|(&variable, value)| self.values[variable][value]);
        let reads: Vec<PlaceId> = reads.collect();
        let read_names: Vec<_> = reads.iter().map(|&read| &*self.net.place(read).name).collect();
        let choices: Vec<_> = case.choices.iter().map(i64::to_string).collect();
        let name = self.net.place(place).name.clone()
            + &clause(" when ", &read_names.join(", "))
            + &clause(" choosing ", &choices.join(", "));
        let mut consume: Vec<_> = reads.iter().chain([&place]).map(|&input| (input, 1)).collect();
        consume.extend(effect.resources.iter().map(|(key, n)| (self.resources[key], n.0)));
        let (mut produce, mut transfers) = (Vec::new(), Vec::new());
        match *to {
            Err((fault, statement)) => {
                produce.push((self.fault_place(graph, fault, statement), 1));
                consume.extend(self.no_failure.map(|place| (place, 1)));
            }
            Ok(to) => {
                let unchanged = case.reads.iter().filter(|(v, _)| !effect.writes.contains_key(v));
                for (&variable, value) in unchanged.chain(&effect.writes) {
                    let new = self.values[variable][value];
                    if case.reads.contains_key(&variable) {
                        produce.push((new, 1));
                    } else {
                        let others = self.values[variable].values().filter(|&&old| old != new);
                        transfers.extend(others.map(|&old| transfer(old, new)));
                    }
                }
                produce.extend(effect.resources.iter().map(|(key, n)| (self.resources[key], n.1)));
                let spawned = effect.spawns.iter().filter_map(|&kind| graph.starts[kind]);
                produce.extend(spawned.chain([to]).filter_map(|s| Some((self.states[s]?, 1))));
            }
        }
        let plain = Transition::plain(name, weights(consume), weights(produce));
        let to = to.ok().and_then(|to| self.states[to]);
        let meaning = Meaning { from: place, to, choices: case.choices.clone(), wakes: None };
        self.add_signalling(graph, found, Transition { transfers, ..plain }, meaning);
    }

    /// Adds the transition, or for `notify` one for each state that it may wake, and one for none.
    fn add_signalling(
        &mut self,
        graph: &Graph,
        found: &Move,
        mut base: Transition,
        meaning: Meaning,
    ) {
        let places = |condition| -> Vec<(PlaceId, PlaceId)> {
            let pairs = graph.sleepers(condition).iter();
            pairs.map(|&(asleep, woken)| (self.place_of(asleep), self.place_of(woken))).collect()
        };
        match found.effect.signal {
            None => {}
            Some(Signal::All(condition)) => {
                base.transfers.extend(places(condition).iter().map(|p| transfer(p.0, p.1)));
            }
            Some(Signal::One(condition)) => {
                let pairs = places(condition);
                for &(asleep, woken) in &pairs {
                    let with = |arcs: &Weights, place| weights([arcs, &[(place, 1)][..]].concat());
                    let name = format!("{} waking {}", base.name, self.net.place(asleep).name);
                    let (consume, produce) =
                        (with(&base.consume, asleep), with(&base.produce, woken));
                    let meaning = Meaning { wakes: Some((asleep, woken)), ..meaning.clone() };
                    self.add(found.from, Transition::plain(name, consume, produce), meaning);
                }
                let empty = |&(place, _): &_| Guard { place, allowed: Interval::exactly(0) };
                base.guards = pairs.iter().map(empty).collect();
            }
        }
        self.add(found.from, base, meaning);
    }

    fn add(&mut self, state: usize, transition: Transition, meaning: Meaning) {
        self.exits[state].push(self.net.add_transition(transition));
        self.map.transitions.push(self.map.places[meaning.from.index()]);
        self.meanings.push(meaning);
    }

    /// The place that marks `fault`, which `statement` may raise.
    fn fault_place(&mut self, graph: &Graph, fault: Fault, statement: StatementId) -> PlaceId {
        if let Some(&(place, _)) = self.faults.get(&fault) {
            return place;
        }
        let written = graph.tree.statement(statement);
        let at = lone(written.span);
        if self.no_failure.is_none() {
            let names =
                Names { lasting: "no failure".to_owned(), shown: "no step has failed".to_owned() };
            self.no_failure = Some(self.add_place(names, Interval::exactly(1), at));
        }
        let names = match fault {
            Fault::Assertion(_) => {
                let seen = self.failed_texts.entry(written.text.clone()).or_insert(0);
                *seen += 1;
                let number = if *seen == 1 { String::new() } else { format!(" ({seen})") };
                Names {
                    lasting: format!("`{}`{number} failed", written.text),
                    shown: format!("assert at line {} failed", written.line),
                }
            }
            Fault::Range => Names::same("a value left its range".to_owned()),
            Fault::Misuse => Names::same("a mutex was misused".to_owned()),
        };
        let place = self.add_place(names, Interval::exactly(0), at);
        self.faults.insert(fault, (place, statement));
        place
    }

    pub(super) fn place_of(&self, state: usize) -> PlaceId {
        self.states[state].expect("every state with a step to take has a place")
    }
}

pub(super) fn lone(span: Span) -> Declaration {
    Declaration { name: span, whole: span }
}

fn transfer(from: PlaceId, to: PlaceId) -> Transfer {
    Transfer { from, options: vec![Weights::of([to])] }
}

fn weights(arcs: Vec<(PlaceId, u64)>) -> Weights {
    Weights::new(arcs).expect("a weight counts statements, and so is small")
}
