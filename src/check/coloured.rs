//! Questions about a coloured net. The net with its colours erased has more runs, so what it cannot
//! reach is out of reach. It is asked first, and the unfolded net then.

use std::time::Duration;

use super::attempt::{Attempt, Audience, Commons};
use super::inquiry::{self, Inquiry};
use super::{Answer, Evidence, UnknownReason};
use crate::base::{Meter, Stop};
use crate::engine::{Options, Reason};
use crate::evidence::coloured::is_coloured_run;
use crate::formats::{Model, Question, Unfolded};
use crate::net::coloured::Colours;
use crate::net::{Claim, Predicate, Whole};

/// The erased net is small, so it answers at once or seldom at all.
const EFFORT_ON_ERASED: Duration = Duration::from_millis(15);
/// For each node of the unfolded net, beside the effort of an attempt.
const SET_UP: Duration = Duration::from_micros(3);

type Boxed<'a> = Box<dyn Inquiry + 'a>;

self_cell::self_cell!(
    struct OfUnfolded<'a> {
        owner: (&'a Unfolded, Question),
        #[not_covariant]
        dependent: Boxed,
    }
);

pub(super) struct OfColoured<'a> {
    model: &'a Model,
    colours: &'a Colours,
    question: &'a Question,
    stage: Stage<'a>,
}

enum Stage<'a> {
    Erasing,
    Unfolding,
    Searching(OfUnfolded<'a>),
    Ended(Result<bool, UnknownReason>, Vec<Evidence>),
}

impl<'a> OfColoured<'a> {
    pub(super) fn new(model: &'a Model, colours: &'a Colours, question: &'a Question) -> Self {
        let stage = if colours.can_be_erased() { Stage::Erasing } else { Stage::Unfolding };
        Self { model, colours, question, stage }
    }

    /// The truth, if the erased net shows it.
    fn ask_erased(&self, attempt: &mut Attempt) -> Option<(bool, Vec<Evidence>)> {
        let mut ask = |question: &Question, wanted: bool| {
            let mut inquiry = inquiry::open_plain(self.model, question, &[]);
            let options = Options {
                effort: Some(EFFORT_ON_ERASED),
                shortest: false,
                ..attempt.options.clone()
            };
            let (commons, audience) =
                (&mut Commons::default(), Audience { listener: None, ..attempt.audience });
            inquiry.advance(&mut Attempt {
                options,
                commons,
                audience,
                stats: attempt.stats,
                reused: &mut false,
                ..*attempt
            });
            (inquiry.truth() == Ok(wanted)).then(|| (wanted, inquiry.evidence()))
        };
        match self.question {
            Question::Reachability(claim) | Question::Ctl { claim: Some(claim), .. } => {
                [true, false].into_iter().find_map(|truth| ask(&self.claim(claim, !truth).into(), truth))
            }
            Question::Whole(Whole::Bounded { is_expected, .. }) => ask(self.question, *is_expected),
            // A bound counts only if the start reaches it, since no other run need be a real one.
            Question::Whole(Whole::Bound(_)) => ask(self.question, true).filter(|(_, evidence)| {
                matches!(&evidence[..], [Evidence::Conclusion(own)] if own.cycle.is_none() && own.finding.is_none() && own.run.as_ref().is_some_and(|run| run.len() == 0))
            }),
            _ => None,
        }
    }

    /// A claim about the erased net that follows from this one, or else one that implies it.
    fn claim(&self, claim: &Claim, is_weaker: bool) -> Claim {
        let each = |parts: &[Claim]| parts.iter().map(|part| self.claim(part, is_weaker)).collect();
        match claim {
            Claim::Reachable(target) if is_weaker => Claim::Reachable(self.predicate(target, true)),
            Claim::Reachable(_) => Claim::Or(Vec::new()),
            Claim::Initially(condition) => Claim::Initially(self.predicate(condition, is_weaker)),
            Claim::Not(inner) => Claim::Not(self.claim(inner, !is_weaker).into()),
            Claim::And(parts) => Claim::And(each(parts)),
            Claim::Or(parts) => Claim::Or(each(parts)),
        }
    }

    /// A transition that is enabled there may lack the colours, unless it takes only black tokens.
    fn predicate(&self, predicate: &Predicate, is_weaker: bool) -> Predicate {
        let each = |parts: &[Predicate]| {
            parts.iter().map(|part| self.predicate(part, is_weaker)).collect()
        };
        match predicate {
            Predicate::Enabled(id) if !is_weaker => {
                let own = &self.colours.transitions[id.index()];
                let is_black =
                    own.inputs.iter().all(|arc| self.colours.places[arc.0.index()].sort.is_empty());
                if is_black && own.guards.is_empty() {
                    predicate.clone()
                } else {
                    Predicate::Constant(false)
                }
            }
            Predicate::Deadlock if is_weaker => self
                .predicate(&Predicate::any_enabled(0..self.colours.transitions.len()), false)
                .negated(),
            Predicate::Not(inner) => self.predicate(inner, !is_weaker).negated(),
            Predicate::And(parts) => Predicate::And(each(parts)),
            Predicate::Or(parts) => Predicate::Or(each(parts)),
            _ => predicate.clone(),
        }
    }

    fn unfold(&self, attempt: &Attempt) -> Stage<'a> {
        let (before, most) = (crate::base::heap::balance(), attempt.options.memory_bytes);
        let is_full =
            || usize::try_from(crate::base::heap::balance() - before).is_ok_and(|used| used > most);
        let has_filled = std::cell::Cell::new(false);
        let owner = |_| {
            has_filled.set(is_full());
            attempt.guarded(|_| ()).ok().filter(|()| !has_filled.get()).ok_or(Stop::Interrupted)
        };
        let unfolding = || self.model.unfolded(&Meter::new(&owner));
        match attempt.cancel.unless_over(attempt.options.deadline, unfolding).flatten() {
            None if has_filled.get() => {
                Stage::Ended(Err(UnknownReason::Stopped(Reason::Memory)), Vec::new())
            }
            None => Stage::Ended(Err(UnknownReason::Stopped(Reason::Timeout)), Vec::new()),
            Some(Err(refusal)) => {
                Stage::Ended(Err(UnknownReason::Unsupported(refusal.message.clone())), Vec::new())
            }
            Some(Ok(unfolded)) => Stage::Searching(OfUnfolded::new(
                (unfolded, unfolded.question(self.question)),
                |(own, question)| inquiry::open_plain(&own.model, question, &[]),
            )),
        }
    }
}

impl Inquiry for OfColoured<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        *attempt.reused = false;
        if let Stage::Erasing = self.stage {
            self.stage = self.ask_erased(attempt).map_or(Stage::Unfolding, |(truth, evidence)| {
                Stage::Ended(Ok(truth), [evidence, vec![Evidence::Erased]].concat())
            });
        }
        if let Stage::Unfolding = self.stage {
            self.stage = self.unfold(attempt);
        }
        let Stage::Searching(search) = &mut self.stage else { return };
        let Unfolded { model, unfolding } = search.borrow_owner().0;
        let set_up = SET_UP * (model.net.places.len() + model.net.transitions.len()) as u32;
        let options = Options {
            effort: attempt.options.effort.map(|effort| effort + set_up),
            ..attempt.options.clone()
        };
        // A trace is shown only once it is replayed on the coloured net.
        let audience = Audience { listener: None, ..attempt.audience };
        let attempt = &mut Attempt {
            model,
            options,
            audience,
            commons: attempt.commons,
            stats: attempt.stats,
            reused: &mut false,
            ..*attempt
        };
        let answer = search.with_dependent_mut(|_, inner| {
            inner.advance(attempt);
            Answer::of(inner.truth(), inner.evidence())
        });
        if !answer
            .witnesses()
            .all(|witness| is_coloured_run(self.colours, &model.net, unfolding, witness))
        {
            self.stage = Stage::Ended(Err(UnknownReason::Stopped(Reason::Internal)), Vec::new());
        }
    }

    fn open_searches(&mut self, shortest: bool) -> usize {
        match &mut self.stage {
            Stage::Erasing | Stage::Unfolding => {
                inquiry::open_plain(self.model, self.question, &[]).open_searches(shortest).max(1)
            }
            Stage::Searching(search) => {
                search.with_dependent_mut(|_, inner| inner.open_searches(shortest))
            }
            Stage::Ended(..) => 0,
        }
    }

    fn takes_turns(&self) -> bool {
        matches!(&self.stage, Stage::Searching(search) if search.with_dependent(|_, inner| inner.takes_turns()))
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        match &self.stage {
            Stage::Erasing | Stage::Unfolding => Err(UnknownReason::Stopped(Reason::Timeout)),
            Stage::Searching(search) => search.with_dependent(|_, inner| inner.truth()),
            Stage::Ended(truth, _) => truth.clone(),
        }
    }

    fn evidence(&self) -> Vec<Evidence> {
        match &self.stage {
            Stage::Erasing | Stage::Unfolding => Vec::new(),
            Stage::Searching(search) => search.with_dependent(|_, inner| inner.evidence()),
            Stage::Ended(_, evidence) => evidence.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::check::testing::answer;
    use crate::evidence::Amount;
    use crate::evidence::coloured::{ColouredMarking, allows, marking, start};
    use crate::logic::testing::{Graph, random_ctl};
    use crate::net::coloured::Bag;
    use crate::net::coloured::testing::random_colours;
    use crate::net::testing::{random_predicate, seeds_or};
    use crate::net::{Figure, Guard, Interval, Net, Place, PlaceId, Transition, Weights};

    fn model_of(colours: &Colours) -> Model {
        let places =
            colours.places.iter().map(|own| Place::new("p", own.initial.tokens().unwrap() as u64));
        let size = |bag: &Bag| bag.size().unwrap_or(bag.most()) as u64;
        let weights = |arcs: &[(PlaceId, Bag)]| {
            Weights::new(arcs.iter().map(|arc| (arc.0, size(&arc.1))).collect()).unwrap()
        };
        let transitions = colours.transitions.iter().map(|own| Transition {
            guards: own
                .inhibitors
                .iter()
                .map(|arc| Guard { place: arc.0, allowed: Interval::at_most(0) })
                .collect(),
            ..Transition::plain("t", weights(&own.inputs), weights(&own.outputs))
        });
        let net = Net { places: places.collect(), transitions: transitions.collect() };
        let mut model = crate::formats::testing::model(
            &[("m.pn", "place a, b, c\ntransition t: ->\ntransition u: ->\ntransition v: ->")],
            &[],
        );
        (model.net, model.coloured) = (net, Some(Arc::new(colours.clone().into())));
        model
    }

    /// Tries every binding of every transition.
    fn steps(colours: &Colours, before: &ColouredMarking) -> Vec<(usize, ColouredMarking)> {
        let mut steps = Vec::new();
        for (position, own) in colours.transitions.iter().enumerate() {
            let count = own.variables.len() as u32;
            for number in 0..3_i64.pow(count) {
                let binding: Vec<_> = (0..count).map(|at| number / 3_i64.pow(at) % 3).collect();
                let (taken, mut after) = (marking(&own.inputs, &binding), before.clone());
                let is_inhibited = own
                    .inhibitors
                    .iter()
                    .any(|arc| before.keys().any(|key| key.0 == arc.0.index()));
                if allows(colours, own, &binding)
                    && !is_inhibited
                    && taken.iter().all(|(key, count)| before.get(key) >= Some(count))
                {
                    taken
                        .into_iter()
                        .for_each(|(key, count)| *after.entry(key).or_default() -= count);
                    marking(&own.outputs, &binding)
                        .into_iter()
                        .for_each(|(key, count)| *after.entry(key).or_default() += count);
                    after.retain(|_, count| *count > 0);
                    steps.push((position, after));
                }
            }
        }
        steps
    }

    fn holds(colours: &Colours, predicate: &Predicate, state: &ColouredMarking) -> bool {
        let total = |place| {
            state.iter().filter(|entry| entry.0.0 == place).map(|entry| *entry.1 as u64).sum()
        };
        match predicate {
            Predicate::Constant(value) => *value,
            Predicate::Compare(own) => {
                own.holds(&Vec::from_iter((0..colours.places.len()).map(total)))
            }
            Predicate::Enabled(id) => steps(colours, state).iter().any(|step| step.0 == id.index()),
            Predicate::Deadlock => steps(colours, state).is_empty(),
            Predicate::Not(inner) => !holds(colours, inner, state),
            Predicate::And(parts) => parts.iter().all(|part| holds(colours, part, state)),
            Predicate::Or(parts) => parts.iter().any(|part| holds(colours, part, state)),
        }
    }

    #[test]
    fn random_coloured_nets_agree_with_trying_every_binding() {
        let (mut by_erasing, mut with_steps) = (0, 0);
        for seed in seeds_or(0..600) {
            let random = &mut fastrand::Rng::with_seed(seed);
            let colours = &random_colours(random);
            let Some(graph) =
                Graph::of(vec![start(colours)], 100, |state| Some(steps(colours, state)))
            else {
                continue;
            };
            let model = &model_of(colours);
            let ask = |question| answer(model, question, Duration::from_secs(60));
            let count = |figure| ask(Question::Whole(Whole::Count(figure))).amount().cloned();
            let all_steps: usize = graph.steps.iter().map(Vec::len).sum();
            assert_eq!(
                count(Figure::Markings),
                Some(Amount::Exactly(graph.states.len().into())),
                "seed {seed}"
            );
            assert_eq!(
                count(Figure::Steps),
                Some(Amount::Exactly(all_steps.into())),
                "seed {seed}"
            );
            with_steps += usize::from(graph.states.len() > 2);

            let target = random_predicate(random, &model.net, 2);
            let is_reached = graph.states.iter().any(|state| holds(colours, &target, state));
            let found = ask(Claim::Reachable(target).into());
            assert_eq!(found.truth, Ok(is_reached), "seed {seed}");
            by_erasing += usize::from(found.is_of_erased_net());

            let formula = random_ctl(random, 2, &|random| random_predicate(random, &model.net, 1));
            let truth = graph.satisfying(&formula, &|atom, state| holds(colours, atom, state))[0];
            assert_eq!(ask(Question::ctl(formula, true)).truth, Ok(truth), "seed {seed}");
        }
        assert!(
            by_erasing.min(with_steps) >= seeds_or(0..600).count() / 15,
            "{by_erasing}, {with_steps}"
        );
    }
}
