//! Tests of the writers: what they write means the same when it is read back.

use fastrand::Rng;

use super::{Target, Written, start, write};
use crate::base::Declaration;
use crate::formats::testing::{claims, model, net};
use crate::formats::{Model, Property, Query};
use crate::net::testing::{Arcs, Truth, explore, random_net, random_predicate};
use crate::net::{Claim, Cost, Net, Predicate};

/// Each is a trap in some format.
const NAMES: [&str; 18] = [
    "a b",
    "a_b",
    "PLACE",
    "7",
    "EF",
    "->",
    "/*",
    "",
    "and",
    "reset",
    "x\"\\<&>",
    "é\u{1b}\u{9b}",
    "net",
    "arc1",
    "oo",
    "t0",
    "add_p0",
    "each",
];

fn read_back(written: &Written, target: Target) -> Model {
    let path = match target {
        Target::Lola => "m.lola",
        Target::Pnml => "m.pnml",
        _ => "m.pn",
    };
    model(&[(path, &written.net), ("m.formula", written.formulas.as_deref().unwrap_or(""))], &[])
}

fn model_of(net: Net, claim: Claim) -> Model {
    let declaration = Declaration { name: start(), whole: start() };
    let mut model = Model::default();
    model.map.places = vec![declaration; net.places.len()];
    model.map.transitions = vec![declaration; net.transitions.len()];
    model.properties.push(Property {
        is_in_report: false,
        name: "it */".into(),
        declaration,
        question: claim.into(),
    });
    Model { net, ..model }
}

/// The marking sought, and whether the claim denies that it is reachable.
fn question(claim: &Claim) -> (&Predicate, bool) {
    match claim {
        Claim::Reachable(target) => (target, false),
        Claim::Not(inner) => (question(inner).0, !question(inner).1),
        _ => panic!("{claim:?} is not one question"),
    }
}

fn random_model(random: &mut Rng) -> Model {
    let arcs = [Arcs::Plain, Arcs::All, Arcs::All, Arcs::Huge][random.usize(..4)];
    let mut net = random_net(random, arcs);
    if random.u8(..4) > 0 {
        net.transitions.iter_mut().for_each(|transition| transition.cost = Cost::ONE);
    }
    let mut names = NAMES;
    random.shuffle(&mut names);
    net.places.iter_mut().zip(names).for_each(|(place, name)| place.name = name.into());
    random.shuffle(&mut names);
    net.transitions.iter_mut().zip(names).for_each(|(t, name)| t.name = name.into());
    let claim = [Claim::Reachable, Claim::never, Claim::always][random.usize(..3)];
    let claim = claim(random_predicate(random, &net, 2));
    model_of(net, claim)
}

#[test]
fn a_random_net_keeps_its_verdict_and_cheapest_cost_in_each_format() {
    let (mut random, mut decided) = (Rng::with_seed(3), [0; 3]);
    for _ in 0..1500 {
        let original = random_model(&mut random);
        let (sought, denied) = question(original.properties[0].question.claim().unwrap());
        let truth = explore(&original.net, sought, 150);
        for target in [Target::Pn, Target::Lola, Target::Pnml] {
            let (written, remarks) = write(&original, target);
            let Some(written) = written else {
                assert_ne!(target, Target::Pn, "{remarks:?}");
                assert!(
                    remarks.iter().any(|remark| remark.message.contains(" has no ")),
                    "{remarks:?}"
                );
                continue;
            };
            let copy = read_back(&written, target);
            let mut remarks = copy.diagnostics.iter();
            assert!(
                remarks.all(|remark| remark.message.contains("no initial marking")),
                "{written:?}"
            );
            assert!(target != Target::Pn || copy.net == original.net, "{}", written.net);
            let (copy_sought, copy_denied) = question(copy.properties[0].question.claim().unwrap());
            assert_eq!(copy_denied, denied);
            match (truth, explore(&copy.net, copy_sought, 150)) {
                (Truth::NotBelow(least), Truth::Cheapest(cost))
                | (Truth::Cheapest(cost), Truth::NotBelow(least)) => {
                    assert!(least <= cost, "{written:?}");
                }
                (Truth::NotBelow(_), _) | (_, Truth::NotBelow(_)) => {}
                (truth, copy_truth) => {
                    assert_eq!(truth, copy_truth, "{written:?}");
                    decided[target as usize] += 1;
                }
            }
        }
    }
    assert!(decided.iter().all(|&count| count > 300), "{decided:?}");
}

#[test]
fn pn_is_written_as_people_write_it() {
    let text = "place a >= 1\nplace b = 1..3 capacity 4\nplace c\n\n\
                transition t cost 2.5: 2*a, b = 0, c <= 2 -> c; reset a; each b -> b, c; take c\n\
                transition u: ->; each a -> c or (a, 2*c) or ()\n\n\
                always p: a - 2*b > -1 and (deadlock or not enabled(t))\nreach q: exactly(b = 2)\n";
    assert_eq!(write(&model(&[("m.pn", text)], &[]), Target::Pn).0.unwrap().net, text);
}

#[test]
fn combinations_of_questions_survive_where_the_format_has_them() {
    let query = Query::Formula("EF a = 0 AND NOT (EF a > 1 OR AG a = 1) AND a = 1".into());
    let original = model(&[("m.pn", "place a = 1\ntransition t: a ->")], &[query]);
    for target in [Target::Lola, Target::Pnml] {
        let copy = read_back(&write(&original, target).0.unwrap(), target);
        assert_eq!((net(&copy), claims(&copy)), (net(&original), claims(&original)));
    }
    assert!(write(&original, Target::Pn).0.is_none());
}

#[test]
fn an_unnamed_exact_marking_is_a_final_marking_in_pnml() {
    let original = model(&[("m.pn", "place a, b\nreach exactly(b = 2)\nnever a = 1")], &[]);
    let written = write(&original, Target::Pnml).0.unwrap();
    assert!(written.net.contains("<marking><place idref=\"b\"><text>2</text></place></marking>"));
    let copy = read_back(&written, Target::Pnml);
    assert_eq!(claims(&copy), "EF ((a=0 & b=2)); !EF a=1");
    assert_eq!(copy.properties[0].name, "property1");
}

#[test]
fn what_a_format_lacks_is_named() {
    for (text, cause) in [
        ("place a\ntransition t cost 2: ->", "`t`: LoLA has no costs"),
        ("place a\ntransition t: a = 0 ->", "inhibitor arcs"),
        ("place a\ntransition t: ->; reset a", "resets"),
        ("place a, b\ntransition t: ->; each a -> b", "transfers"),
        ("place a capacity 1\ntransition t: ->", "`a`: LoLA has no capacities"),
        ("place a = 1..2\ntransition t: ->", "ranges"),
        ("place a >= 1\ntransition t: a ->\nnever deadlock", "deadlock"),
        ("place a", "needs a place and a transition"),
    ] {
        let (written, remarks) = write(&model(&[("m.pn", text)], &[]), Target::Lola);
        assert!(written.is_none() && remarks[0].message.contains(cause), "{remarks:?}");
    }
}

#[test]
fn a_name_cannot_leave_its_label_in_dot() {
    let original = model(&[("m.pn", r#"place "a\\\"];&lt;\n" = 2"#)], &[]);
    let drawing = write(&original, Target::Dot).0.unwrap().net;
    assert!(drawing.contains(r#"label="a\\\"];&amp;lt;�\n= 2"];"#), "{drawing}");
}
