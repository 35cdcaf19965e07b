//! What the arcs of a net alone tell: its classes, and where a workflow begins and ends.

use super::{Counts, Interval, Net, PlaceId, Predicate, Relation, Tokens, Transition, lookup};

/// A net seen as a process that starts with one token and should come to an end. Places with no
/// arc do not count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Workflow {
    /// The places that no transition gives to, and those that none takes from.
    pub(crate) sources: Vec<PlaceId>,
    pub(crate) sinks: Vec<PlaceId>,
    /// All that count.
    places: Vec<PlaceId>,
    /// With none, the end is any marking with tokens only in sinks, at most one in each.
    finals: Vec<Counts>,
}

impl Workflow {
    pub(crate) fn of(net: &Net, finals: &[Counts]) -> Self {
        let (mut gets, mut gives) = (vec![false; net.places.len()], vec![false; net.places.len()]);
        for transition in &net.transitions {
            transition.inputs().for_each(|place| gives[place.index()] = true);
            transition.outputs().for_each(|place| gets[place.index()] = true);
        }
        let those = |test: fn(bool, bool) -> bool| {
            net.place_ids()
                .filter(|place| test(gets[place.index()], gives[place.index()]))
                .collect()
        };
        Self {
            sources: those(|gets, gives| gives && !gets),
            sinks: those(|gets, gives| gets && !gives),
            places: those(|gets, gives| gets || gives),
            finals: finals.to_vec(),
        }
    }

    /// The source, if there is just one and the net has an end.
    pub(crate) fn source(&self) -> Option<PlaceId> {
        let has_end = !self.sinks.is_empty() || !self.finals.is_empty();
        self.sources.first().copied().filter(|_| self.sources.len() == 1 && has_end)
    }

    /// A place that does not start as it should: the first source with one token, the rest empty.
    pub(crate) fn misplaced(&self, net: &Net) -> Option<PlaceId> {
        let wanted = |place| Interval::exactly((self.sources.first() == Some(place)).into());
        self.places.iter().find(|&place| net.place(*place).start() != wanted(place)).copied()
    }

    pub(crate) fn end(&self) -> Predicate {
        let at_most =
            |&place: &PlaceId| Predicate::count(place, Relation::AtMost, self.room(place));
        let exactly = |counts: &Counts| {
            let equal = |&place| Predicate::count(place, Relation::Equal, lookup(counts, place));
            Predicate::And(self.places.iter().map(equal).collect())
        };
        match &self.finals[..] {
            [] => Predicate::And(self.places.iter().map(at_most).collect()),
            finals => Predicate::Or(finals.iter().map(exactly).collect()),
        }
    }

    /// The most tokens that the place has at any end.
    pub(crate) fn room(&self, place: PlaceId) -> Tokens {
        let in_finals = self.finals.iter().map(|counts| lookup(counts, place)).max();
        in_finals.unwrap_or(self.sinks.binary_search(&place).is_ok().into())
    }

    /// The places that have more tokens than any end leaves there.
    pub(crate) fn surplus(&self, marking: &[Tokens]) -> impl Iterator<Item = PlaceId> {
        self.places.iter().copied().filter(|&place| marking[place.index()] > self.room(place))
    }

    /// Whether the end is in sight, with tokens in some place where it leaves them.
    pub(crate) fn has_arrived(&self, marking: &[Tokens]) -> bool {
        self.places.iter().any(|&place| marking[place.index()] > 0 && self.room(place) > 0)
    }

    /// The markings that show at a glance that no end can follow: the net is stuck, or a sink has
    /// too many tokens.
    pub(crate) fn hopeless(&self) -> Predicate {
        let stuck = Predicate::And(vec![self.end().negated(), Predicate::Deadlock]);
        let overfull = |&sink: &PlaceId| Predicate::count(sink, Relation::Greater, self.room(sink));
        Predicate::Or(self.sinks.iter().map(overfull).chain([stuck]).collect())
    }
}

impl Transition {
    /// A read arc is both an input and an output.
    fn read(&self) -> impl Iterator<Item = PlaceId> {
        self.guards.iter().filter(|guard| guard.allowed.min > 0).map(|guard| guard.place)
    }

    fn inputs(&self) -> impl Iterator<Item = PlaceId> {
        let moved = self.transfers.iter().map(|transfer| transfer.from);
        self.consume.places().chain(self.debit.places()).chain(moved).chain(self.read())
    }

    pub(crate) fn outputs(&self) -> impl Iterator<Item = PlaceId> {
        let options = self.transfers.iter().flat_map(|transfer| &transfer.options);
        options.chain([&self.produce]).flat_map(|arcs| arcs.places()).chain(self.read())
    }
}

impl Net {
    /// Such as `free-choice`. A class is left out if another in the list implies it.
    pub(crate) fn classes(&self) -> Vec<&'static str> {
        let all = |test: &dyn Fn(&Transition) -> bool| self.transitions.iter().all(test);
        let arcs =
            || self.transitions.iter().flat_map(|own| own.consume.iter().chain(&*own.produce));
        let mut classes: Vec<_> = [
            ("weighted", arcs().any(|arc| arc.1 > 1)),
            ("with tests", !all(&|own| own.guards.is_empty())),
            ("with transfers", !all(&|own| own.transfers.is_empty() && own.debit.is_empty())),
            ("with capacities", self.places.iter().any(|place| place.capacity.is_some())),
        ]
        .into_iter()
        .filter_map(|(class, applies)| applies.then_some(class))
        .collect();
        if classes.is_empty() && !self.transitions.is_empty() {
            classes.push(self.ordinary_class());
        }
        let total =
            |arcs: &[(PlaceId, Tokens)]| arcs.iter().map(|arc| u128::from(arc.1)).sum::<u128>();
        let keeps_tokens = |own: &Transition| {
            own.transfers.is_empty()
                && total(&own.consume) + total(&own.debit) == total(&own.produce)
        };
        let is_told = classes.contains(&"state machine") || self.transitions.is_empty();
        classes.extend((all(&keeps_tokens) && !is_told).then_some("conservative"));
        classes
    }

    fn ordinary_class(&self) -> &'static str {
        let (mut takers, mut givers) =
            (vec![Vec::new(); self.places.len()], vec![0; self.places.len()]);
        for transition in &self.transitions {
            transition
                .consume
                .places()
                .for_each(|place| takers[place.index()].push(&transition.consume));
            transition.produce.places().for_each(|place| givers[place.index()] += 1);
        }
        if self.transitions.iter().all(|own| own.consume.len() == 1 && own.produce.len() == 1) {
            "state machine"
        } else if takers
            .iter()
            .zip(&givers)
            .all(|(takers, &givers)| takers.len() == 1 && givers == 1)
        {
            "marked graph"
        } else if takers.iter().all(|all| all.len() < 2 || all.iter().all(|arcs| arcs.len() == 1)) {
            "free-choice"
        } else if takers.iter().all(|all| all.iter().all(|arcs| *arcs == all[0])) {
            "extended free-choice"
        } else {
            "ordinary"
        }
    }
}
