//! Counter abstraction: a count at its place's cap stands for that count or any greater one.

use crate::base::Stop;
use crate::net::{Counts, PlaceId, Problem, Rule, System, Tokens, View, lookup};

/// Each cap is high enough that a capped marking enables the same rules as those it stands for.
#[derive(Clone, Debug)]
pub(crate) struct Caps(Vec<Tokens>);

impl Caps {
    /// Caps no lower than `wanted`, and `margin` above what the rules ask for.
    /// Nothing if a rule tests a sum, which a cap would blur.
    pub(crate) fn new(system: &System, mut wanted: Vec<Tokens>, margin: Tokens) -> Option<Self> {
        for rule in &system.rules {
            rule.sums.is_empty().then_some(())?;
            let upper_guards = rule.upper_guards.iter().map(|&(place, most)| (place, most + 1));
            for (place, least) in rule.lower_guards.iter().copied().chain(upper_guards) {
                wanted[place.index()] = wanted[place.index()].max(least);
            }
        }
        Some(Self(wanted.into_iter().map(|cap| cap.max(1) + margin).collect()))
    }

    pub(crate) fn all(&self) -> &[Tokens] {
        &self.0
    }

    pub(crate) fn apply(&self, marking: &Counts, capped: &mut Counts) {
        capped.clear();
        capped.extend(marking.iter().map(|&(p, count)| (p, count.min(self.0[p.index()]))));
    }

    pub(crate) fn may_be_target(&self, problem: &Problem, marking: &[Tokens]) -> bool {
        problem.target.evaluate(&|atom| {
            let mut helpful = problem.forms.get(atom.form).terms().iter();
            atom.shortfall(problem.forms.value(atom.form, marking)) <= 0
                || helpful
                    .any(|&(p, weight)| (weight < 0) == atom.upper && self.is_open(p, marking))
        })
    }

    /// Visits the capped successors, by the enabled `rule`, of all that `from` stands for.
    /// `concrete` is scratch space.
    pub(crate) fn successors(
        &self,
        rule: &Rule,
        from: &View,
        concrete: &mut View,
        visit: &mut dyn FnMut(&Counts) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        // Beyond this many extra tokens in a place, one more changes no capped successor.
        let loss = |place: PlaceId| lookup(&rule.effect, place).min(0).unsigned_abs();
        let spread = |place: PlaceId| {
            let options =
                rule.transfers.iter().filter(|s| s.from == place).flat_map(|s| &s.options);
            let to_fill = options.flat_map(|o| o.places()).map(|p| self.0[p.index()] + loss(p));
            to_fill.fold(loss(place), Tokens::saturating_add)
        };
        let open =
            from.counts().iter().enumerate().filter(|(_, e)| self.is_open(e.0, from.dense()));
        // Each is a position in the marking, its extra tokens, and the most of those.
        let open = open.map(|(at, entry)| (at, 0, spread(entry.0))).filter(|dial| dial.2 > 0);
        let mut dials: Vec<(usize, Tokens, Tokens)> = open.collect();
        let (mut scratch, mut capped) = (Counts::new(), Counts::new());
        loop {
            concrete.load(|counts| {
                counts.extend(from.counts());
                dials.iter().for_each(|&(at, extra, _)| counts[at].1 += extra);
            });
            rule.fire(concrete, &mut scratch, &mut |next, _| {
                self.apply(next, &mut capped);
                visit(&capped)
            })?;
            let Some(turned) = dials.iter().position(|dial| dial.1 < dial.2) else { return Ok(()) };
            dials[..turned].iter_mut().for_each(|dial| dial.1 = 0);
            dials[turned].1 += 1;
        }
    }

    fn is_open(&self, place: PlaceId, marking: &[Tokens]) -> bool {
        marking[place.index()] >= self.0[place.index()]
    }
}
