//! Writes `.pn`, which can say all that a net can be.

use super::names::Names;
use super::predicate::Infix;
use super::{cannot_write, join};
use crate::formats::diagnostics::Diagnostics;
use crate::formats::pn::lexer::spell;
use crate::formats::{Model, Question};
use crate::logic::Fairness;
use crate::net::{
    Claim, Cost, Guard, Interval, Net, Place, Predicate, Sum, Transfer, Transition, Weights, Whole,
};

pub(super) fn write(model: &Model, log: &mut Diagnostics) -> String {
    let net = &model.net;
    let names = &spelt(net);
    let (mut properties, infix) = (String::new(), Infix { names, is_lola: false });
    for fairness in [Fairness::Weak, Fairness::Strong] {
        let fair = names
            .transitions
            .iter()
            .enumerate()
            .filter(|&(id, _)| model.fairness.of(id) == fairness);
        let fair = join(fair.map(|(_, name)| name.clone()), ", ");
        properties.extend((!fair.is_empty()).then(|| format!("fair {} {fair}\n", fairness.word())));
    }
    for property in &model.properties {
        let written = match &property.question {
            Question::Ltl(ltl) => {
                Some(("ltl", super::formula(&ltl.formula, &|atom| infix.operand(atom))))
            }
            Question::Ctl { formula, .. } => {
                Some(("ctl", super::formula(formula, &|atom| infix.operand(atom))))
            }
            Question::Whole(Whole::Bound(Sum { terms, constant: 0 })) => {
                Some(("bound", infix.sum(terms)))
            }
            Question::Whole(Whole::Bound(sum)) => {
                Some(("bound", format!("{} + {}", infix.sum(&sum.terms), sum.constant)))
            }
            Question::Whole(whole) => {
                expectation(net, whole).map(|word| ("expect", word.to_owned()))
            }
            other => other
                .claim()
                .and_then(question)
                .map(|(kind, predicate)| (kind, infix.predicate(predicate))),
        };
        match written {
            Some((kind, text)) => {
                properties += &format!("{kind} {}: {text}\n", spell(&property.name))
            }
            None => cannot_write(property, "`.pn` has no such property", log),
        }
    }
    let places = net.places.iter().map(place).collect();
    let transitions = net.transitions.iter().map(|t| transition(t, names)).collect();
    join([places, transitions, properties].into_iter().filter(|part| !part.is_empty()), "\n")
}

fn spelt(net: &Net) -> Names {
    Names {
        places: net.places.iter().map(|place| spell(&place.name).into()).collect(),
        transitions: net.transitions.iter().map(|t| spell(&t.name).into()).collect(),
    }
}

impl Model {
    /// Writes a condition on the net as an operand in `.pn`.
    pub(crate) fn condition_writer(&self) -> impl Fn(&Predicate) -> String + use<> {
        let names = spelt(&self.net);
        move |condition| Infix { names: &names, is_lola: false }.operand(condition)
    }
}

/// `.pn` cannot name a final marking.
fn expectation(net: &Net, question: &Whole) -> Option<&'static str> {
    Some(match question {
        Whole::Bounded { sum, is_expected: true } if *sum == Sum::of_all(net) => "bounded",
        Whole::Safe => "safe",
        Whole::QuasiLive => "quasi_live",
        Whole::Live => "live",
        Whole::Reversible => "reversible",
        Whole::Sound(finals) if finals.is_empty() => "sound",
        _ => return None,
    })
}

fn question(claim: &Claim) -> Option<(&'static str, &Predicate)> {
    match claim {
        Claim::Reachable(target) => Some(("reach", target)),
        Claim::Not(inner) => match &**inner {
            Claim::Reachable(Predicate::Not(good)) => Some(("always", good)),
            Claim::Reachable(bad) => Some(("never", bad)),
            _ => None,
        },
        _ => None,
    }
}

fn place(place: &Place) -> String {
    let mut line = format!("place {}", spell(&place.name));
    if place.initial != Interval::exactly(0) {
        line += &format!(" {}", range(place.initial));
    }
    line.extend(place.capacity.map(|capacity| format!(" capacity {capacity}")));
    line + "\n"
}

pub(super) fn range(Interval { min, max }: Interval) -> String {
    match max {
        None => format!(">= {min}"),
        Some(max) if max == min => format!("= {min}"),
        Some(max) => format!("= {min}..{max}"),
    }
}

fn transition(transition: &Transition, names: &Names) -> String {
    let mut line = format!("transition {}", spell(&transition.name));
    if transition.cost != Cost::ONE {
        line += &format!(" cost {}", transition.cost);
    }
    let tests = transition.guards.iter().map(|guard| test(guard, names));
    let inputs = join(arcs(&transition.consume, names).chain(tests), ", ");
    line += ": ";
    line += format!("{inputs} -> {}", list(&transition.produce, names)).trim_matches(' ');
    for transfer in &transition.transfers {
        line += &clause(transfer, names);
    }
    if !transition.debit.is_empty() {
        line += &format!("; take {}", list(&transition.debit, names));
    }
    line + "\n"
}

fn test(&Guard { place, allowed }: &Guard, names: &Names) -> String {
    let name = &names.places[place.index()];
    match (allowed.min, allowed.max) {
        (0, Some(max @ 1..)) => format!("{name} <= {max}"),
        (min, Some(max)) if max < min => format!("{name} >= {min}, {name} <= {max}"),
        _ => format!("{name} {}", range(allowed)),
    }
}

fn clause(Transfer { from, options }: &Transfer, names: &Names) -> String {
    let from = &names.places[from.index()];
    let option = |option: &Weights| match list(option, names) {
        places if options.len() == 1 || option.len() == 1 => places,
        places => format!("({places})"),
    };
    match &options[..] {
        [only] if only.is_empty() => format!("; reset {from}"),
        _ => format!("; each {from} -> {}", join(options.iter().map(option), " or ")),
    }
}

fn list(weights: &Weights, names: &Names) -> String {
    join(arcs(weights, names), ", ")
}

fn arcs(weights: &Weights, names: &Names) -> impl Iterator<Item = String> {
    weights.iter().map(|&(place, weight)| match &names.places[place.index()] {
        name if weight == 1 => name.clone(),
        name => format!("{weight}*{name}"),
    })
}
