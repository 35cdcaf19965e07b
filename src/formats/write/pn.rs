//! Writes `.pn`, which can say all that a net can be.

use super::names::Names;
use super::predicate::Infix;
use super::{cannot_write, join};
use crate::formats::diagnostics::Diagnostics;
use crate::formats::pn::lexer::spell;
use crate::formats::{Model, Question};
use crate::logic::{Fairness, Formula};
use crate::net::{Claim, Cost, Guard, Interval, Place, Predicate, Transfer, Transition, Weights};

pub(super) fn write(model: &Model, log: &mut Diagnostics) -> String {
    let net = &model.net;
    let names = &Names {
        places: net.places.iter().map(|place| spell(&place.name).into()).collect(),
        transitions: net.transitions.iter().map(|t| spell(&t.name).into()).collect(),
    };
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
            Question::Ltl(ltl) => Some(("ltl", formula(&ltl.formula, &infix))),
            other => other
                .claim()
                .and_then(question)
                .map(|(kind, predicate)| (kind, infix.predicate(predicate))),
        };
        match written {
            Some((kind, text)) => {
                properties += &format!("{kind} {}: {text}\n", spell(&property.name))
            }
            None => cannot_write(
                property,
                "a property of `.pn` is one `never`, `always`, `reach` or `ltl`",
                log,
            ),
        }
    }
    let places = net.places.iter().map(place).collect();
    let transitions = net.transitions.iter().map(|t| transition(t, names)).collect();
    join([places, transitions, properties].into_iter().filter(|part| !part.is_empty()), "\n")
}

fn formula(whole: &Formula<Predicate>, infix: &Infix) -> String {
    let parts = |between: &str| {
        join(whole.parts().iter().map(|part| format!("({})", formula(part, infix))), between)
    };
    match whole {
        Formula::Constant(value) => value.to_string(),
        Formula::Atom(condition) => infix.predicate(condition),
        Formula::Not(_) => format!("not {}", parts("")),
        Formula::Next(_) => format!("next {}", parts("")),
        Formula::Eventually(_) => format!("eventually {}", parts("")),
        Formula::Always(_) => format!("always {}", parts("")),
        Formula::And(_) => parts(" and "),
        Formula::Or(_) => parts(" or "),
        Formula::Implies(_) => parts(" implies "),
        Formula::Until(_) => parts(" until "),
        Formula::Release(pair) => {
            formula(&pair[0].clone().negated().until(pair[1].clone().negated()).negated(), infix)
        }
        Formula::Xor(parts) => formula(&Formula::without_xor(parts), infix),
        Formula::SomePath(_) | Formula::AllPaths(_) | Formula::Accepted(..) => {
            unreachable!("a net's LTL has none")
        }
    }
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
