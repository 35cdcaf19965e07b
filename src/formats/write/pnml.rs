//! Writes a P/T net in PNML. Its properties go into a `toolspecific` element, as contest XML,
//! unless `finalmarkings` can say them.

use quick_xml::escape::escape;

use super::names::{Names, Rules, Scope};
use super::ordinary::{self, Abilities};
use super::{claims, without_controls};
use crate::formats::diagnostics::Diagnostics;
use crate::formats::{Model, pnml};
use crate::net::{Claim, Comparison, Net, PlaceId, Predicate, Relation, Tokens};

const ABILITIES: Abilities = Abilities { name: "PNML", inhibitors_and_resets: true };
const NAMES: Rules = Rules { allows_char, allows_word, one_scope: true };
const GRAMMAR: &str = "http://www.pnml.org/version-2009/grammar";

pub(super) fn write(model: &Model, log: &mut Diagnostics) -> String {
    let net = ordinary::rewrite(model, &ABILITIES, log);
    let names = &NAMES.apply(&net, model, log);
    let mut transitions = net.transitions.iter().zip(&model.map.transitions);
    if let Some((_, declaration)) =
        transitions.find(|(t, _)| t.guards.len() + t.transfers.len() > 0)
    {
        let message = "standard PNML has no inhibitor or reset arcs: they are written as TAPAAL \
                       and ProM write them, and other tools may take them for ordinary arcs";
        log.warn(declaration.name, message);
    }
    let mut ids = Scope::of(names.places.iter().chain(&names.transitions).cloned());
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml xmlns=\"{GRAMMAR}/pnml\">\n  \
         <net id=\"{}\" type=\"{GRAMMAR}/ptnet\">\n    <page id=\"{}\">\n",
        ids.fresh("net"),
        ids.fresh("page"),
    );
    for line in nodes(&net, names).chain(arcs(&net, names, &mut ids)) {
        text += &format!("      {line}\n");
    }
    text += "    </page>\n";
    let mut claims = claims(model, log);
    // `finalmarkings` has no name, so it reads back as the first unnamed property.
    if let Some((property, Claim::Reachable(target))) = claims.first()
        && property.name == "property1"
        && let Some(markings) = markings(target, names)
    {
        text += &format!("    {}\n", element("finalmarkings", &markings));
        claims.remove(0);
    }
    if !claims.is_empty() {
        text += &format!("    <toolspecific tool=\"{}\" version=\"1\">\n", pnml::TOOL);
        text += "      <property-set xmlns=\"http://mcc.lip6.fr/\">\n";
        for (property, whole) in claims {
            let id = element("id", &escape(without_controls(&property.name)));
            let formula = element("formula", &claim(whole, names));
            text += &format!("        <property>{id}<description/>{formula}</property>\n");
        }
        text += "      </property-set>\n    </toolspecific>\n";
    }
    text + "  </net>\n</pnml>\n"
}

fn nodes(net: &Net, names: &Names) -> impl Iterator<Item = String> {
    let caption = |name| label("name", &escape(without_controls(name)));
    let places = net.places.iter().zip(&names.places).map(move |(place, id)| {
        let tokens = place.initial.min;
        let marking =
            if tokens > 0 { label("initialMarking", &tokens.to_string()) } else { String::new() };
        format!("<place id=\"{id}\">{}{marking}</place>", caption(&place.name))
    });
    places.chain(net.transitions.iter().zip(&names.transitions).map(move |(transition, id)| {
        format!("<transition id=\"{id}\">{}</transition>", caption(&transition.name))
    }))
}

fn arcs(net: &Net, names: &Names, ids: &mut Scope) -> Vec<String> {
    let mut lines = Vec::new();
    let mut arc = |source: &str, target: &str, weight: Tokens, attribute: &str, inner: &str| {
        let id = ids.fresh(&format!("arc{}", lines.len() + 1));
        let start = format!("<arc id=\"{id}\" source=\"{source}\" target=\"{target}\"{attribute}");
        lines.push(match (weight, inner) {
            (1, "") => format!("{start}/>"),
            (1, _) => format!("{start}>{inner}</arc>"),
            _ => format!("{start}>{}{inner}</arc>", label("inscription", &weight.to_string())),
        });
    };
    let name = |place: PlaceId| &names.places[place.index()];
    for (transition, id) in net.transitions.iter().zip(&names.transitions) {
        transition.consume.iter().for_each(|&(place, weight)| arc(name(place), id, weight, "", ""));
        transition.produce.iter().for_each(|&(place, weight)| arc(id, name(place), weight, "", ""));
        for guard in &transition.guards {
            let weight = guard.allowed.max.unwrap_or_default() + 1;
            arc(
                name(guard.place),
                id,
                weight,
                " type=\"inhibitor\"",
                "<type value=\"inhibitor\"/>",
            );
        }
        for transfer in &transition.transfers {
            arc(name(transfer.from), id, 1, "", &label("arctype", "reset"));
        }
    }
    lines
}

/// The target as `marking` elements, if it is a choice of exact markings.
fn markings(target: &Predicate, names: &Names) -> Option<String> {
    let entry = |(index, part): (usize, &Predicate)| match part {
        Predicate::Compare(Comparison { terms, relation: Relation::Equal, bound })
            if *terms == [(PlaceId::from_index(index), 1)] && *bound >= 0 =>
        {
            let id = &names.places[index];
            Some(if *bound > 0 {
                format!("<place idref=\"{id}\"><text>{bound}</text></place>")
            } else {
                String::new()
            })
        }
        _ => None,
    };
    match target {
        Predicate::Or(parts) if !parts.is_empty() => {
            parts.iter().map(|part| markings(part, names)).collect()
        }
        Predicate::And(parts) if parts.len() == names.places.len() => {
            let entries: String = parts.iter().enumerate().map(entry).collect::<Option<_>>()?;
            // A marking with no entry means that there is none.
            (!entries.is_empty()).then(|| element("marking", &entries))
        }
        _ => None,
    }
}

fn claim(whole: &Claim, names: &Names) -> String {
    let all = |parts: &[Claim]| parts.iter().map(|part| claim(part, names)).collect::<String>();
    let temporal = |path, time, inner| element(path, &element(time, &predicate(inner, names)));
    match whole {
        Claim::Reachable(target) => temporal("exists-path", "finally", target),
        Claim::Initially(condition) => predicate(condition, names),
        Claim::Not(inner) => match &**inner {
            Claim::Reachable(Predicate::Not(good)) => temporal("all-paths", "globally", good),
            other => element("negation", &claim(other, names)),
        },
        Claim::And(parts) => element("conjunction", &all(parts)),
        Claim::Or(parts) => element("disjunction", &all(parts)),
    }
}

fn predicate(whole: &Predicate, names: &Names) -> String {
    let chain = |parts: &[Predicate], operator, of_none| match parts {
        [] => format!("<{of_none}/>"),
        [only] => predicate(only, names),
        _ => {
            element(operator, &parts.iter().map(|part| predicate(part, names)).collect::<String>())
        }
    };
    match whole {
        Predicate::Constant(value) => format!("<{value}/>"),
        Predicate::Deadlock => "<deadlock/>".to_owned(),
        Predicate::Enabled(id) => {
            element("is-fireable", &element("transition", &names.transitions[id.index()]))
        }
        Predicate::Compare(inner) => comparison(inner, names),
        Predicate::Not(inner) => element("negation", &predicate(inner, names)),
        Predicate::And(parts) => chain(parts, "conjunction", true),
        Predicate::Or(parts) => chain(parts, "disjunction", false),
    }
}

fn comparison(Comparison { terms, relation, bound }: &Comparison, names: &Names) -> String {
    let constant = |number: i64| element("integer-constant", &number.to_string());
    let place = |&(place, _): &(PlaceId, i64)| element("place", &names.places[place.index()]);
    let product = |term: &(PlaceId, i64)| {
        element("integer-product", &(constant(term.1) + &element("tokens-count", &place(term))))
    };
    let sum = match terms {
        _ if terms.is_empty() => constant(0),
        _ if terms.iter().all(|term| term.1 == 1) => {
            element("tokens-count", &terms.iter().map(place).collect::<String>())
        }
        _ => element("integer-sum", &terms.iter().map(product).collect::<String>()),
    };
    let operator = match relation {
        Relation::Equal => "integer-eq",
        Relation::NotEqual => "integer-ne",
        Relation::Less => "integer-lt",
        Relation::AtMost => "integer-le",
        Relation::Greater => "integer-gt",
        Relation::AtLeast => "integer-ge",
    };
    element(operator, &(sum + &constant(*bound)))
}

fn label(name: &str, text: &str) -> String {
    element(name, &element("text", text))
}

fn element(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>")
}

/// Those of XML's names, which need no escape.
fn allows_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_-.".contains(c) || (c >= 'À' && c.is_alphabetic())
}

fn allows_word(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_')
}
