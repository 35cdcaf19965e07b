//! An inductive invariant in SMT-LIB, with the net and three obligations that any solver can check.
//!
//! The net is stated from its definition, not from the normal form that our own checks use.

use std::fmt::Write;

use crate::base::text::printable;
use crate::evidence::{Derivation, Method, Proof};
use crate::net::{Interval, Net, PlaceId, PlaceOrigin, Predicate, Relation, TransitionId};

/// Nothing unless the proof is an invariant over the net's own places.
pub(crate) fn script(
    net: &Net,
    target: &Predicate,
    proof: &Proof,
    derivation: &Derivation,
) -> Option<String> {
    let [before, after] = ["m", "n"].map(|marking| invariant(net, proof, derivation, marking));
    let mut text = String::from(
        "; m is a marking, and n the one after the transition t. Each check gives unsat.\n(set-logic QF_LIA)\n(declare-const t Int)\n",
    );
    for (at, place) in net.places.iter().enumerate() {
        _ = writeln!(
            text,
            "(declare-const m{at} Int) (declare-const n{at} Int) ; {}",
            printable(&place.name)
        );
    }
    let (mut changes, mut steps) = (vec![Vec::new(); net.places.len()], Vec::new());
    for id in net.transition_ids() {
        let (at, transition) = (id.index(), net.transition(id));
        _ = writeln!(
            text,
            "(define-fun enabled{at} () Bool {}) ; {}",
            enabled(net, id),
            printable(&transition.name)
        );
        let mut conditions = vec![format!("(= t {at})"), format!("enabled{at}")];
        for transfer in transition.transfers.iter().filter(|own| own.options.len() > 1) {
            let shares: Vec<_> = (0..transfer.options.len())
                .map(|option| share(id, transfer.from, option))
                .collect();
            shares.iter().for_each(|own| _ = writeln!(text, "(declare-const {own} Int)"));
            conditions.extend(shares.iter().map(|own| format!("(>= {own} 0)")));
            conditions.push(format!(
                "(= {} {})",
                joined("+", shares),
                left(net, id, transfer.from)
            ));
        }
        for place in transition.touched() {
            changes[place.index()]
                .push(format!("(ite (= t {at}) {} 0)", change(net, id, place, true)));
        }
        steps.push(joined("and", conditions));
    }
    let next = changes
        .into_iter()
        .enumerate()
        .map(|(at, all)| format!("(= n{at} (+ m{at} {}))", joined("+", all)));
    let each = |range: fn(&crate::net::Place) -> Interval| {
        joined(
            "and",
            net.place_ids().map(|id| within(&format!("m{}", id.index()), range(net.place(id)))),
        )
    };
    let definitions = [
        ("marking", each(|place| Interval { min: 0, max: place.capacity })),
        ("initial", each(|place| place.start())),
        ("step", format!("(and {} {})", joined("or", steps), joined("and", next))),
        ("target", condition(net, target)),
        ("invariant", before?),
        ("invariant-after", after?),
    ];
    definitions
        .iter()
        .for_each(|(name, body)| _ = writeln!(text, "(define-fun {name} () Bool {body})"));
    for (meaning, obligation) in [
        ("It holds at the start", "initial (not invariant)"),
        ("Each step keeps it", "marking invariant step (not invariant-after)"),
        ("It excludes the target", "marking invariant target"),
    ] {
        _ = writeln!(
            text,
            "; {meaning}.\n(push 1)\n(assert (and {obligation}))\n(check-sat)\n(pop 1)"
        );
    }
    Some(text)
}

fn invariant(net: &Net, proof: &Proof, derivation: &Derivation, marking: &str) -> Option<String> {
    let (premises, empty) = (proof.premises(), derivation.unmarkable());
    (premises.order_lemmas == 0
        && matches!(proof.method(), Method::Relaxation | Method::Backward { .. }))
    .then_some(())?;
    let own = |origin: PlaceOrigin| {
        if let PlaceOrigin::Place(place) = origin { Some(place) } else { None }
    };
    let mut parts: Vec<_> = empty.iter().map(|place| format!("(= {marking}{place} 0)")).collect();
    for fact in &premises.invariants {
        let terms = fact.terms.iter().map(|&(origin, weight)| Some((own(origin)?, weight)));
        let (sum, bound) = (sum(&terms.collect::<Option<Vec<_>>>()?, marking), number(fact.bound));
        parts.push(match fact.modulus {
            Some(modulus) => format!("(= (mod {sum} {modulus}) {bound})"),
            None => format!("({} {sum} {bound})", if fact.equality { "=" } else { "<=" }),
        });
    }
    for trap in &premises.traps {
        parts.push(format!(
            "(>= {} 1)",
            sum(
                &trap.iter().map(|&origin| Some((own(origin)?, 1))).collect::<Option<Vec<_>>>()?,
                marking
            )
        ));
    }
    if let Some(lists) = derivation.basis() {
        let markable: Vec<_> = net
            .place_ids()
            .filter(|place| empty.binary_search(&(place.index() as u32)).is_err())
            .collect();
        let placed = |list: &Vec<(u32, i64)>| {
            list.iter()
                .map(|&(at, count)| Some((*markable.get(at as usize)?, count)))
                .collect::<Option<Vec<_>>>()
        };
        for element in &lists[0] {
            parts.push(joined(
                "or",
                placed(element)?
                    .into_iter()
                    .map(|(place, count)| format!("(< {marking}{} {count})", place.index())),
            ));
        }
        for terms in &lists[1] {
            let terms = placed(terms)?;
            parts.push(format!(
                "(<= {} {})",
                sum(&terms, marking),
                number(crate::net::weighted_sum(&terms, &net.least_initial()))
            ));
        }
    }
    Some(joined("and", parts))
}

fn condition(net: &Net, predicate: &Predicate) -> String {
    let each = |operator, parts: &[Predicate]| {
        joined(operator, parts.iter().map(|part| condition(net, part)))
    };
    match predicate {
        Predicate::Constant(value) => value.to_string(),
        Predicate::Compare(own) => {
            let operator =
                if own.relation == Relation::NotEqual { "distinct" } else { own.relation.symbol() };
            format!("({operator} {} {})", sum(&own.terms, "m"), number(own.bound.into()))
        }
        Predicate::Enabled(id) => format!("enabled{}", id.index()),
        Predicate::Deadlock => {
            joined("and", (0..net.transitions.len()).map(|at| format!("(not enabled{at})")))
        }
        Predicate::Not(inner) => format!("(not {})", condition(net, inner)),
        Predicate::And(parts) => each("and", parts),
        Predicate::Or(parts) => each("or", parts),
    }
}

fn enabled(net: &Net, id: TransitionId) -> String {
    let transition = net.transition(id);
    let taken =
        transition.consume.iter().map(|&(place, weight)| (place, Interval::at_least(weight)));
    let tests = taken.chain(transition.guards.iter().map(|own| (own.place, own.allowed)));
    let tests = tests.map(|(place, range)| within(&format!("m{}", place.index()), range));
    let limited = transition
        .touched()
        .into_iter()
        .filter(|&place| net.place(place).capacity.is_some() || transition.debit.get(place) > 0);
    let results = limited.map(|place| {
        within(
            &format!("(+ m{} {})", place.index(), change(net, id, place, false)),
            Interval { min: 0, max: net.place(place).capacity },
        )
    });
    joined("and", tests.chain(results))
}

/// What a step adds to the place. Unless the tokens of a transfer choose, they take its first option.
fn change(net: &Net, id: TransitionId, place: PlaceId, chooses: bool) -> String {
    let transition = net.transition(id);
    let [given, taken, debited] = [&transition.produce, &transition.consume, &transition.debit]
        .map(|arcs| i128::from(arcs.get(place)));
    let mut parts = vec![number(given - taken - debited)];
    for transfer in &transition.transfers {
        let (all, is_shared) =
            (left(net, id, transfer.from), chooses && transfer.options.len() > 1);
        parts.extend((transfer.from == place).then(|| format!("(- {all})")));
        for (at, option) in transfer
            .options
            .iter()
            .enumerate()
            .filter(|&(at, own)| (is_shared || at == 0) && own.get(place) > 0)
        {
            parts.push(format!(
                "(* {} {})",
                option.get(place),
                if is_shared { share(id, transfer.from, at) } else { all.clone() }
            ));
        }
    }
    joined("+", parts)
}

fn left(net: &Net, id: TransitionId, place: PlaceId) -> String {
    format!("(- m{} {})", place.index(), net.transition(id).consume.get(place))
}

fn share(id: TransitionId, from: PlaceId, option: usize) -> String {
    format!("share{}-{}-{option}", id.index(), from.index())
}

fn within(value: &str, Interval { min, max }: Interval) -> String {
    max.map_or_else(|| format!("(<= {min} {value})"), |max| format!("(<= {min} {value} {max})"))
}

fn sum(terms: &[(PlaceId, i64)], marking: &str) -> String {
    joined(
        "+",
        terms.iter().map(|&(place, weight)| match weight {
            1 => format!("{marking}{}", place.index()),
            _ => format!("(* {} {marking}{})", number(weight.into()), place.index()),
        }),
    )
}

fn number(value: i128) -> String {
    if value < 0 { format!("(- {})", value.unsigned_abs()) } else { value.to_string() }
}

/// The standard wants two operands at least.
fn joined(operator: &str, parts: impl IntoIterator<Item = String>) -> String {
    match (operator, &parts.into_iter().collect::<Vec<_>>()[..]) {
        ("and", []) => "true".to_owned(),
        ("or", []) => "false".to_owned(),
        (_, []) => "0".to_owned(),
        (_, [only]) => only.clone(),
        (_, parts) => format!("({operator} {})", parts.join(" ")),
    }
}
