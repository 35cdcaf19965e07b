//! A reachability question in normal form, and its translation from a net and a predicate.
//!
//! The extra tokens of a `>=` start come from a generator rule. A late token is as good as an
//! early one while no rule limits or transfers its place. Otherwise the generator works only until a
//! free `start` rule has fired, and every real rule waits for that.

use num_integer::Integer;

use crate::base::{Meter, Stop, checkpoint};
use crate::net::{
    Comparison, Cost, Forms, Formula, Net, PlaceId, Predicate, Relation, Rule, RuleTransfer,
    System, Terms, Tokens, Transition, TransitionId, Weights, collect_terms, lookup,
};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) system: System,
    pub(crate) forms: Forms,
    pub(crate) target: Formula,
    /// By place of the system.
    pub(crate) places: Vec<PlaceOrigin>,
    /// By rule.
    pub(crate) origins: Vec<Origin>,
    /// The two halves of each [`Origin::Sequence`].
    pub(crate) sequences: Vec<[Origin; 2]>,
    /// Whether its runs are those of the net, backward.
    pub(crate) is_reversed: bool,
    /// Its target is a deadlock, before which the net may still have some steps that lead nowhere.
    pub(crate) stops_early: bool,
    /// What a rule's cost of 1 stands for, in millionths.
    pub(crate) cost_unit: u128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PlaceOrigin {
    Place(PlaceId),
    /// How many more initial tokens this place may get.
    Spare(PlaceId),
    Choosing,
    Started,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Transition(TransitionId),
    /// One more token in this place at the start.
    Token(PlaceId),
    Start,
    /// Two rules joined into one: a position in [`Problem::sequences`].
    Sequence(usize),
}

impl PlaceOrigin {
    pub(crate) fn renamed(self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Self> {
        match self {
            Self::Place(place) => new_id(place).map(Self::Place),
            Self::Spare(place) => new_id(place).map(Self::Spare),
            Self::Choosing | Self::Started => Some(self),
        }
    }
}

impl Problem {
    /// Leaves out the places that are not `markable`, and the transitions that need one.
    /// The caller has checked that those places never get a token.
    pub(crate) fn new(
        net: &Net,
        target: &Predicate,
        markable: &[bool],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        Self::of_rules(net, target, markable, meter, |rule| {
            !rule.effect.is_empty() || !rule.transfers.is_empty()
        })
    }

    /// It has all places and also the rules with no effect, and every marking is a target.
    pub(crate) fn with_idle_rules(net: &Net, meter: &Meter) -> Result<Self, Stop> {
        Self::of_rules(
            net,
            &Predicate::Constant(true),
            &vec![true; net.places.len()],
            meter,
            |_| true,
        )
    }

    fn of_rules(
        net: &Net,
        target: &Predicate,
        markable: &[bool],
        meter: &Meter,
        is_kept: fn(&Rule) -> bool,
    ) -> Result<Self, Stop> {
        let mut problem = Self {
            system: System::default(),
            forms: Forms::default(),
            target: Formula::FALSE,
            places: Vec::new(),
            origins: Vec::new(),
            sequences: Vec::new(),
            is_reversed: false,
            stops_early: false,
            cost_unit: 1,
        };
        let mut lowering = Lowering { net, new_places: Vec::new(), rules: Vec::new() };
        for (id, &kept) in net.place_ids().zip(markable) {
            let origin = PlaceOrigin::Place(id);
            lowering
                .new_places
                .push(kept.then(|| problem.add_place(origin, net.place(id).start().min)));
        }
        for transition in &net.transitions {
            meter.spend(100)?;
            lowering.rules.push(lowering.rule(transition));
        }
        let starts = problem.starting_rules(&lowering);
        problem.forms = Forms::of_places(problem.places.len());
        problem.target = lowering.formula(target, &mut problem.forms, meter)?;

        let started = problem.places.iter().position(|&origin| origin == PlaceOrigin::Started);
        for (id, rule) in net.transition_ids().zip(lowering.rules) {
            meter.spend(10)?;
            if let Some(mut rule) = rule.filter(is_kept) {
                rule.lower_guards.extend(started.map(|place| (PlaceId::from_index(place), 1)));
                problem.add_rule(Origin::Transition(id), rule);
            }
        }
        starts.into_iter().for_each(|(origin, rule)| problem.add_rule(origin, rule));
        let unit = problem.system.rules.iter().fold(0, |unit, rule| rule.cost.gcd(&unit)).max(1);
        problem.system.rules.iter_mut().for_each(|rule| rule.cost /= unit);
        problem.cost_unit = unit.into();
        Ok(problem)
    }

    /// A clone that can be interrupted.
    pub(crate) fn copied(&self, meter: &Meter) -> Result<Self, Stop> {
        let copy = |rule: &Rule| meter.spend(100).map(|()| rule.clone());
        let rules = self.system.rules.iter().map(copy).collect::<Result<_, _>>()?;
        Ok(Self {
            system: System { rules, initial: self.system.initial.clone() },
            forms: self.forms.clone(),
            target: self.target.clone(),
            places: self.places.clone(),
            origins: self.origins.clone(),
            sequences: self.sequences.clone(),
            ..*self
        })
    }

    pub(crate) fn is_target(&self, marking: &[Tokens]) -> bool {
        self.target.holds(&self.forms, marking)
    }

    pub(crate) fn retain_rules(&mut self, keep: &[bool]) {
        let (mut for_rules, mut for_origins) = (keep.iter(), keep.iter());
        self.system.rules.retain(|_| for_rules.next() == Some(&true));
        self.origins.retain(|_| for_origins.next() == Some(&true));
    }

    fn add_place(&mut self, origin: PlaceOrigin, tokens: Tokens) -> PlaceId {
        self.places.push(origin);
        self.system.initial.push(tokens);
        PlaceId::from_index(self.places.len() - 1)
    }

    fn add_rule(&mut self, origin: Origin, rule: Rule) {
        self.origins.push(origin);
        self.system.rules.push(rule);
    }

    /// The generators, and the start rule if one is needed.
    fn starting_rules(&mut self, lowering: &Lowering) -> Vec<(Origin, Rule)> {
        let mut order_matters = vec![false; self.places.len()];
        for rule in lowering.rules.iter().flatten() {
            let summed = rule.sums.iter().flat_map(|sum| &sum.0).map(|term| term.0);
            let limited = rule.upper_guards.iter().map(|limit| limit.0).chain(summed);
            for place in limited.chain(rule.transfers.iter().map(|transfer| transfer.from)) {
                order_matters[place.index()] = true;
            }
        }
        let mut rules = Vec::new();
        let mut early = Vec::new();
        for (id, place) in lowering.net.place_ids().zip(&lowering.new_places) {
            let start = lowering.net.place(id).start();
            let Some(place) = place.filter(|_| !start.is_exact()) else { continue };
            let cost = Cost::ONE.millionths() as u64;
            let mut rule = Rule { cost, effect: vec![(place, 1)], ..Rule::default() };
            if let Some(max) = start.max {
                let spare = self.add_place(PlaceOrigin::Spare(id), max - start.min);
                rule.lower_guards.push((spare, 1));
                rule.effect.push((spare, -1));
            }
            early.extend(order_matters[place.index()].then_some(rules.len()));
            rules.push((Origin::Token(id), rule));
        }
        if !early.is_empty() {
            let choosing = self.add_place(PlaceOrigin::Choosing, 1);
            let started = self.add_place(PlaceOrigin::Started, 0);
            early.into_iter().for_each(|index| rules[index].1.lower_guards.push((choosing, 1)));
            let (lower_guards, effect) = (vec![(choosing, 1)], vec![(choosing, -1), (started, 1)]);
            rules.push((Origin::Start, Rule { lower_guards, effect, ..Rule::default() }));
        }
        rules
    }
}

impl System {
    /// A rule for each transition that could ever be enabled, even one with no effect, and with
    /// it that transition. It starts in the net's least initial marking.
    pub(crate) fn with_all_steps(
        net: &Net,
        meter: &Meter,
    ) -> Result<(Self, Vec<TransitionId>), Stop> {
        let new_places = net.place_ids().map(Some).collect();
        let lowering = Lowering { net, new_places, rules: Vec::new() };
        let (mut rules, mut transitions) = (Vec::new(), Vec::new());
        for id in net.transition_ids() {
            meter.spend(200)?;
            if let Some(rule) = lowering.rule(net.transition(id)) {
                rules.push(rule);
                transitions.push(id);
            }
        }
        Ok((Self { initial: net.least_initial(), rules }, transitions))
    }
}

impl Net {
    /// The predicates in normal form, over the places of [`System::with_all_steps`].
    pub(crate) fn normal_forms(
        &self,
        predicates: &[Predicate],
        meter: &Meter,
    ) -> Result<(Forms, Vec<Formula>), Stop> {
        let mut lowering = Lowering {
            net: self,
            new_places: self.place_ids().map(Some).collect(),
            rules: Vec::new(),
        };
        meter.spend(200 * self.transitions.len())?;
        lowering.rules =
            self.transitions.iter().map(|transition| lowering.rule(transition)).collect();
        let mut forms = Forms::of_places(self.places.len());
        let each =
            predicates.iter().map(|predicate| lowering.formula(predicate, &mut forms, meter));
        each.collect::<Result<_, _>>().map(|formulas| (forms, formulas))
    }
}

struct Lowering<'a> {
    net: &'a Net,
    new_places: Vec<Option<PlaceId>>,
    /// By transition. Nothing for one that is never enabled.
    rules: Vec<Option<Rule>>,
}

impl Lowering<'_> {
    fn place(&self, place: PlaceId) -> Option<PlaceId> {
        self.new_places[place.index()]
    }

    fn rule(&self, transition: &Transition) -> Option<Rule> {
        checkpoint(200);
        let mut rule = Rule { cost: transition.cost.millionths() as u64, ..Rule::default() };
        for &(place, weight) in transition.consume.iter() {
            rule.lower_guards.push((self.place(place)?, weight));
        }
        for guard in &transition.guards {
            if guard.allowed.min > 0 {
                rule.lower_guards.push((self.place(guard.place)?, guard.allowed.min));
            }
            rule.upper_guards.extend(self.place(guard.place).zip(guard.allowed.max));
        }
        for transfer in &transition.transfers {
            let Some(from) = self.place(transfer.from) else { continue };
            let option = |option: &Weights| {
                let arcs = option.iter().map(|&(p, weight)| Some((self.place(p)?, weight)));
                Weights::new(arcs.collect::<Option<_>>()?).ok()
            };
            let options = transfer.options.iter().map(option).collect::<Option<_>>()?;
            rule.transfers.push(RuleTransfer {
                from,
                taken: transition.consume.get(transfer.from),
                options,
            });
        }
        let lists = [(&transition.consume, -1), (&transition.produce, 1), (&transition.debit, -1)];
        for (list, sign) in lists {
            for &(place, weight) in list.iter() {
                rule.effect.push((self.place(place)?, sign * weight as i64));
            }
        }
        rule.effect = collect_terms(rule.effect);
        self.require_legal_result(transition, &mut rule)?;
        let rule = rule.with_sorted_tests();
        let possible = rule
            .upper_guards
            .iter()
            .all(|&(place, most)| lookup(&rule.lower_guards, place) <= most);
        possible.then_some(rule)
    }

    /// Turns debits and capacities into conditions on the marking before the step.
    fn require_legal_result(&self, transition: &Transition, rule: &mut Rule) -> Option<()> {
        let options = transition.transfers.iter().flat_map(|transfer| &transfer.options);
        let gaining = options.chain([&transition.produce]).flat_map(Weights::places);
        let capped = gaining.filter_map(|p| Some((p, -1, self.net.place(p).capacity?)));
        for (place, sign, end) in capped.chain(transition.debit.places().map(|p| (p, 1, 0))) {
            let Some(place) = self.place(place) else { continue };
            // The count after the step is `terms + constant`.
            let mut terms: Terms = vec![(place, 1)];
            let mut constant = i128::from(lookup(&rule.effect, place));
            for transfer in &rule.transfers {
                let weight =
                    transfer.options[0].get(place) as i64 - i64::from(transfer.from == place);
                terms.push((transfer.from, weight));
                constant -= i128::from(weight) * i128::from(transfer.taken);
            }
            let least = i128::from(sign) * (i128::from(end) - constant);
            let terms = collect_terms(terms.into_iter().map(|(p, w)| (p, w * sign)).collect());
            let count = |number: i128| Tokens::try_from(number).ok();
            match terms[..] {
                _ if sign > 0 && least <= 0 => {}
                [] if least <= 0 => {}
                [] => return None,
                [(p, 1)] if count(least).is_some() => rule.lower_guards.push((p, count(least)?)),
                [(p, -1)] if count(least.abs()).is_some() => {
                    rule.upper_guards.push((p, count(-least)?))
                }
                _ => rule.sums.push((terms, least)),
            }
        }
        Some(())
    }

    fn formula(&self, of: &Predicate, forms: &mut Forms, meter: &Meter) -> Result<Formula, Stop> {
        let mut each = |parts: &[Predicate]| -> Result<Vec<Formula>, Stop> {
            parts.iter().map(|part| self.formula(part, forms, meter)).collect()
        };
        Ok(match of {
            Predicate::Constant(value) => Formula::constant(*value),
            Predicate::Compare(comparison) => {
                meter.spend(100 + 10 * comparison.terms.len())?;
                self.comparison(comparison, forms)
            }
            Predicate::Enabled(id) => match &self.rules[id.index()] {
                Some(rule) => enabling(rule, forms, meter)?,
                None => Formula::FALSE,
            },
            Predicate::Deadlock => {
                let disabled = |rule| Ok(enabling(rule, forms, meter)?.negated());
                let parts = self.rules.iter().flatten().map(disabled);
                Formula::all(parts.collect::<Result<Vec<_>, Stop>>()?)
            }
            Predicate::Not(inner) => self.formula(inner, forms, meter)?.negated(),
            Predicate::And(parts) => Formula::all(each(parts)?),
            Predicate::Or(parts) => Formula::any(each(parts)?),
        })
    }

    fn comparison(&self, comparison: &Comparison, forms: &mut Forms) -> Formula {
        let kept =
            comparison.terms.iter().filter_map(|&(p, weight)| Some((self.place(p)?, weight)));
        let terms: Terms = kept.collect();
        let bound = i128::from(comparison.bound);
        let at_least = forms.at_least(terms.clone(), bound);
        let greater = forms.at_least(terms, bound + 1);
        match comparison.relation {
            Relation::AtLeast => at_least,
            Relation::Greater => greater,
            Relation::Less => at_least.negated(),
            Relation::AtMost => greater.negated(),
            Relation::Equal => Formula::all([at_least, greater.negated()]),
            Relation::NotEqual => Formula::any([at_least.negated(), greater]),
        }
    }
}

/// The markings in which `rule` is enabled.
fn enabling(rule: &Rule, forms: &mut Forms, meter: &Meter) -> Result<Formula, Stop> {
    meter.spend(100 * (1 + rule.lower_guards.len() + rule.upper_guards.len() + rule.sums.len()))?;
    let lower_guards =
        rule.lower_guards.iter().map(|&(place, least)| (vec![(place, 1)], i128::from(least)));
    let upper_guards =
        rule.upper_guards.iter().map(|&(place, most)| (vec![(place, -1)], -i128::from(most)));
    let conditions = lower_guards.chain(upper_guards).chain(rule.sums.iter().cloned());
    Ok(Formula::all(conditions.map(|(terms, least)| forms.at_least(terms, least))))
}
