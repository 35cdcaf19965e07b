//! Writes a LoLA 2 net, and its properties as the text of a `.formula` file.

use super::names::{Names, Rules};
use super::ordinary::{self, Abilities};
use super::predicate::{Infix, any_atom};
use super::{Written, cannot_write, claims, join, start, without_controls};
use crate::base::text::{is_control, quoted};
use crate::formats::Model;
use crate::formats::diagnostics::Diagnostics;
use crate::net::{Claim, Net, PlaceId, Predicate, Tokens};

/// The first line of the formulas. It tells a file that may be replaced from a user's own.
pub(crate) const FORMULAS_HEADING: &str = "/* Written by petrilens convert */\n";

/// LoLA computes in 32 bits, and a larger number silently becomes another one.
const LARGEST: Tokens = i32::MAX as Tokens;

const ABILITIES: Abilities = Abilities { name: "LoLA", inhibitors_and_resets: false };
const NAMES: Rules = Rules { allows_char, allows_word, one_scope: false };
const RESERVED: &str = "PLACE SAFE MARKING TRANSITION CONSUME PRODUCE STRONG WEAK FAIR FORMULA \
    ANALYSE AND OR XOR NOT TRUE FALSE DEADLOCK INITIAL FIREABLE MAX oo REACHABLE INVARIANT \
    IMPOSSIBLE EXPATH ALLPATH EVENTUALLY ALWAYS NEXTSTATE NEXTSTEP UNTIL RELEASE";

pub(super) fn write(model: &Model, log: &mut Diagnostics) -> Written {
    let net = ordinary::rewrite(model, &ABILITIES, log);
    if net.places.is_empty() || net.transitions.is_empty() {
        log.error(start(), "cannot write this net: LoLA needs a place and a transition");
    }
    refuse_large_counts(&net, model, log);
    let names = &NAMES.apply(&net, model, log);
    let marked = net.place_ids().zip(net.least_initial()).filter(|entry| entry.1 > 0);
    let marking = list(&marked.collect::<Vec<_>>(), names);
    let mut text = format!("PLACE\n  {};\n\nMARKING{marking};\n", names.places.join(",\n  "));
    for (transition, name) in net.transitions.iter().zip(&names.transitions) {
        let (consume, produce) =
            (list(&transition.consume, names), list(&transition.produce, names));
        text += &format!("\nTRANSITION {name}\n  CONSUME{consume};\n  PRODUCE{produce};\n");
    }
    let infix = Infix { names, is_lola: true };
    let formulas = claims(model, log).into_iter().map(|(property, claim)| {
        if claim_is_too_large(claim) {
            cannot_write(property, &too_large(), log);
        }
        let name = without_controls(&property.name).replace("*/", "* /");
        format!("/* {name} */\n{}\n", formula(claim, &infix))
    });
    let formulas = join(formulas, ":\n");
    Written {
        net: text,
        formulas: (!formulas.is_empty()).then(|| format!("{FORMULAS_HEADING}{formulas}")),
    }
}

fn too_large() -> String {
    format!("LoLA has no numbers above {LARGEST}")
}

fn refuse_large_counts(net: &Net, model: &Model, log: &mut Diagnostics) {
    let places = net.places.iter().map(|place| (&place.name, place.initial.min));
    let transitions = net.transitions.iter().map(|transition| {
        let weights = transition.consume.iter().chain(transition.produce.iter());
        (&transition.name, weights.map(|arc| arc.1).max().unwrap_or(0))
    });
    let mut nodes = places.zip(&model.map.places).chain(transitions.zip(&model.map.transitions));
    if let Some(((name, _), declaration)) = nodes.find(|((_, count), _)| *count > LARGEST) {
        log.error(declaration.name, format!("cannot write {}: {}", quoted(name), too_large()));
    }
}

fn claim_is_too_large(claim: &Claim) -> bool {
    any_atom(claim, |atom| {
        let Predicate::Compare(comparison) = atom else { return false };
        let mut numbers = comparison.terms.iter().map(|term| term.1).chain([comparison.bound]);
        numbers.any(|number| number.unsigned_abs() > LARGEST)
    })
}

fn list(entries: &[(PlaceId, Tokens)], names: &Names) -> String {
    join(
        entries.iter().map(|(place, count)| format!(" {}: {count}", names.places[place.index()])),
        ",",
    )
}

fn formula(claim: &Claim, infix: &Infix) -> String {
    let chain = |parts: &[Claim], operator| {
        format!("({})", join(parts.iter().map(|part| formula(part, infix)), operator))
    };
    match claim {
        Claim::Reachable(target) => format!("EF ({})", infix.predicate(target)),
        Claim::Initially(condition) => format!("({})", infix.predicate(condition)),
        Claim::Not(inner) => match &**inner {
            Claim::Reachable(Predicate::Not(good)) => format!("AG ({})", infix.predicate(good)),
            other => format!("NOT {}", formula(other, infix)),
        },
        Claim::And(parts) => chain(parts, " AND "),
        Claim::Or(parts) => chain(parts, " OR "),
    }
}

fn allows_char(c: char) -> bool {
    !c.is_whitespace() && !is_control(c) && !",;:(){}".contains(c)
}

/// Whatever a formula could take for a number, an operator or a comment is out.
fn allows_word(name: &str) -> bool {
    !name.chars().all(|c| c.is_ascii_digit() || "+-*<>=!#".contains(c))
        && !name.chars().all(|c| "AGEFXUR".contains(c))
        && !name.starts_with("/*")
        && !RESERVED.split(' ').any(|word| word == name)
}
