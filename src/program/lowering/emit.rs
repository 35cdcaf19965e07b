//! Writes the moves of a program as a net.
//!
//! A place counts the threads in one local state, or holds one token while a shared cell has one
//! value. A failing step takes all that it read and the token of `no failure`, and marks the place of
//! its fault. So the place invariants of the program bear on that place.

use super::explore::{Graph, Move, WORK_OF_CASE};
use super::way::{Halt, Way};
use super::{Lowered, Meaning, Refusal, Role, Touch};
use crate::net::{
    Guard, Interval, Place, PlaceId, Predicate, Relation, Transfer, Transition, Weights,
};
use crate::program::ir::Fault;

struct Emitter<'g, 'a> {
    graph: &'g mut Graph<'a>,
    lowered: Lowered,
    /// By state. Threads that have finished are kept only if a property may count them.
    places: Vec<Option<PlaceId>>,
}

pub(super) fn emit(graph: &mut Graph) -> Result<Lowered, Refusal> {
    let mut emitter =
        Emitter { places: vec![None; graph.states.len()], graph, lowered: Lowered::default() };
    emitter.add_shared_places();
    emitter.add_state_places();
    let mut moves = std::mem::take(&mut emitter.graph.moves);
    moves.sort_by_cached_key(|one| {
        (emitter.places[one.from], one.way.reads.clone(), one.way.choices.clone())
    });
    moves.iter().try_for_each(|one| emitter.add_move(one))?;
    for (from, way) in std::mem::take(&mut emitter.graph.stalls) {
        emitter.add_stall(from, &way);
    }
    Ok(emitter.lowered)
}

impl Emitter<'_, '_> {
    fn add_place(&mut self, role: Role, initial: Interval) -> PlaceId {
        self.lowered.roles.push(role);
        self.lowered.net.add_place(Place { initial, ..Place::new("", 0) })
    }

    fn add_shared_places(&mut self) {
        let code = self.graph.facts.code;
        self.lowered.values.resize(code.shared.len(), Default::default());
        for cell in
            self.graph.facts.changing.clone().difference(&self.graph.facts.resources.clone())
        {
            for value in self.graph.values[cell].clone() {
                let tokens = Interval::exactly((value == code.shared[cell].initial).into());
                let place = self.add_place(Role::Value { cell, value }, tokens);
                self.lowered.values[cell].insert(value, place);
            }
        }
        for cell in self.graph.facts.resources.clone().ones() {
            let place = self.add_place(
                Role::Permits { cell },
                Interval::exactly(code.shared[cell].initial as u64),
            );
            self.lowered.permits.insert(cell, place);
        }
    }

    fn add_state_places(&mut self) {
        let code = self.graph.facts.code;
        let mut in_order: Vec<_> = self.graph.states.iter().cloned().zip(0..).collect();
        in_order.sort();
        for (state, id) in in_order {
            let location = code.location(state.at);
            let (kind, is_start) =
                (code.kind(location.kind), self.graph.starts[location.kind.index()] == Some(id));
            let is_over =
                location.is_end && location.entry.is_none() && location.listeners.is_empty();
            let is_watched =
                location.is_watched || !self.graph.facts.live[state.at.index()].is_clear();
            if is_over && !is_start && !is_watched {
                self.lowered.unplaced.push(state);
                continue;
            }
            let count = u64::from(kind.count);
            let initial = if is_start {
                Interval { min: count, max: (!kind.is_open).then_some(count) }
            } else {
                Interval::exactly(0)
            };
            let may_block = self.graph.may_block[id] || location.entry.is_none();
            self.places[id] = Some(self.add_place(Role::Threads { state, may_block }, initial));
        }
        self.lowered.starts =
            self.graph.starts.iter().map(|start| self.places[(*start)?]).collect();
    }

    fn add_move(&mut self, Move { from, to, way }: &Move) -> Result<(), Refusal> {
        let blind = way.writes.keys().filter(|cell| !way.reads.contains_key(cell));
        let transfers: usize = blind.map(|&cell| self.graph.values[cell].len()).sum();
        self.graph.spend(
            *from,
            transfers * WORK_OF_CASE + 8 * (way.reads.len() + way.thread.locals.len()),
        )?;
        let (place, partner) = (self.place_of(*from), way.partner.as_ref());
        let mut consume = self.needs(*from, way);
        consume.extend(partner.map(|partner| (self.place_of(partner.from), 1)));
        let (mut produce, mut transfers) = (Vec::new(), Vec::new());
        let placed = |state| self.places[self.graph.ids[state]];
        let mut meaning = Meaning {
            from: place,
            to: None,
            choices: way.choices.clone(),
            partner: partner.map(|partner| (partner.choice, self.place_of(partner.from), None)),
            spawns: Vec::new(),
            moved: Vec::new(),
        };
        match *to {
            Err(fault) => {
                produce.push((self.fault_place(fault), 1));
                consume.extend(self.lowered.no_failure.map(|place| (place, 1)));
            }
            Ok(to) => {
                let unchanged = way.reads.iter().filter(|(cell, _)| !way.writes.contains_key(cell));
                for (&cell, value) in unchanged.chain(&way.writes) {
                    let new = self.lowered.values[cell][value];
                    if way.reads.contains_key(&cell) {
                        produce.push((new, 1));
                    } else {
                        let others = self.lowered.values[cell].values().filter(|&&old| old != new);
                        transfers.extend(others.map(|&old| transfer(old, Some(new))));
                    }
                }
                produce.extend(
                    way.permits
                        .iter()
                        .map(|(cell, permits)| (self.lowered.permits[cell], permits.left)),
                );
                let heard = partner.and_then(|partner| placed(partner.to.as_ref()?));
                meaning.partner.iter_mut().for_each(|(_, _, to)| *to = heard);
                (meaning.to, meaning.spawns) =
                    (self.places[to], way.spawns.iter().map(placed).collect());
                produce.extend(
                    meaning
                        .spawns
                        .iter()
                        .chain([&meaning.to, &heard])
                        .flatten()
                        .map(|&place| (place, 1)),
                );
                meaning.moved = self.broadcast(*from, way)?;
                transfers.extend(meaning.moved.iter().map(|&(from, to)| transfer(from, to)));
            }
        }
        let guards = self.guards(*from, way)?;
        let plain = Transition::plain("", weights(consume), weights(produce));
        let id = self.lowered.net.add_transition(Transition { guards, transfers, ..plain });
        self.lowered.meanings.push(meaning);
        let writes = way.writes.keys().copied().filter(|_| to.is_ok()).collect();
        let loads = way.loaded.iter().copied().collect();
        let when = (!way.may_stall_after_load).then_some(Predicate::Enabled(id));
        self.lowered.touches.push(Touch { place, when, loads, writes });
        Ok(())
    }

    fn add_stall(&mut self, from: usize, way: &Way) {
        let needs = self.needs(from, way).into_iter();
        let needs = needs.map(|(place, tokens)| Predicate::count(place, Relation::AtLeast, tokens));
        let is_exact = way.partner.is_none()
            && way.unheard.is_empty()
            && way.vacancies.is_empty()
            && !way.may_stall_after_load;
        let (when, loads) = (
            is_exact.then(|| Predicate::And(needs.collect())),
            way.loaded.iter().copied().collect(),
        );
        self.lowered.touches.push(Touch {
            place: self.place_of(from),
            when,
            loads,
            writes: Vec::new(),
        });
    }

    /// The thread, the values that it has read and the permits that it has taken.
    fn needs(&self, from: usize, way: &Way) -> Vec<(PlaceId, u64)> {
        let reads = way.reads.iter().map(|(&cell, value)| (self.lowered.values[cell][value], 1));
        let permits =
            way.permits.iter().map(|(cell, permits)| (self.lowered.permits[cell], permits.taken));
        reads.chain(permits).chain([(self.place_of(from), 1)]).collect()
    }

    /// Tests that no thread hears a signal, or counts in a total.
    fn guards(&mut self, from: usize, way: &Way) -> Result<Vec<Guard>, Refusal> {
        let mut guards = Vec::new();
        for signal in &way.unheard {
            for (other, _) in self.hearers(from, signal)? {
                guards.push(Guard {
                    place: self.place_of(other),
                    allowed: Interval::at_most((other == from).into()),
                });
            }
        }
        for (kind, counted) in &way.vacancies {
            self.graph.spend(from, 4 * self.graph.states.len())?;
            let states = self.graph.states.iter().zip(&self.places);
            for (state, place) in
                states.filter(|(state, _)| self.graph.facts.code.location(state.at).kind == *kind)
            {
                match (state.value(counted), place) {
                    (Some(0), _) => {}
                    (Some(1..), &Some(place)) => {
                        guards.push(Guard { place, allowed: Interval::exactly(0) })
                    }
                    _ => return Err(self.graph.unsupported(from)),
                }
            }
        }
        Ok(guards)
    }

    fn broadcast(
        &mut self,
        from: usize,
        way: &Way,
    ) -> Result<Vec<(PlaceId, Option<PlaceId>)>, Refusal> {
        let mut moved = Vec::new();
        for signal in &way.broadcasts {
            for (other, to) in self.hearers(from, signal)? {
                let to = to.ok_or_else(|| self.graph.unsupported(from))?;
                moved.extend((to != other).then(|| (self.place_of(other), self.places[to])));
            }
        }
        Ok(moved)
    }

    /// The states in which a thread hears the signal, each with the one that it surely comes to.
    fn hearers(
        &mut self,
        from: usize,
        signal: &Way,
    ) -> Result<Vec<(usize, Option<usize>)>, Refusal> {
        let port = signal.port(&self.graph.facts).expect("the way stands at a signal");
        let listeners = self.graph.listeners.get(&port).cloned().unwrap_or_default();
        self.graph.spend(from, listeners.len() * WORK_OF_CASE)?;
        let (graph, mut found) = (&*self.graph, Vec::new());
        for (other, position) in listeners {
            let state = &graph.states[other];
            match signal.overhear(
                &graph.facts,
                state,
                graph.facts.code.location(state.at).listeners[position].entry,
            ) {
                (Halt::Blocked, _) => {}
                (Halt::Done, to) => found.push((other, graph.ids.get(&to).copied())),
                (Halt::Failed(_), _) => found.push((other, None)),
                _ => return Err(graph.unsupported(from)),
            }
        }
        Ok(found)
    }

    fn fault_place(&mut self, fault: Fault) -> PlaceId {
        if self.lowered.no_failure.is_none() {
            self.lowered.no_failure = Some(self.add_place(Role::NoFailure, Interval::exactly(1)));
        }
        if !self.lowered.faults.contains_key(&fault) {
            let place = self
                .add_place(Role::Failed(fault, self.graph.faults[&fault]), Interval::exactly(0));
            self.lowered.faults.insert(fault, place);
        }
        self.lowered.faults[&fault]
    }

    fn place_of(&self, state: usize) -> PlaceId {
        self.places[state].expect("every state that can move or listen has a place")
    }
}

fn transfer(from: PlaceId, to: Option<PlaceId>) -> Transfer {
    Transfer { from, options: vec![Weights::of(to)] }
}

fn weights(arcs: Vec<(PlaceId, u64)>) -> Weights {
    Weights::new(arcs).expect("a weight counts instructions, and so is small")
}
