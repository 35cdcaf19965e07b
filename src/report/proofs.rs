//! Words the evidence for a verdict that has no trace.

use super::invariants;
use crate::base::text::{counted, grouped};
use crate::check::{Answer, Evidence, Verdict};
use crate::evidence::{
    Amount, Ground, Invariant, Method, Premises, ProgramProof, Proof, RunsProof,
};
use crate::formats::pn::lexer::spell;
use crate::formats::{Model, Node};
use crate::net::{PlaceId, PlaceOrigin};
use crate::program::Program;

const MOST_FACTS: usize = 4;
const MOST_TERMS: usize = 24;

/// A proof in the model's own terms.
#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub(crate) kind: &'static str,
    pub(crate) text: String,
    /// For a program, the sums that the text is drawn from.
    pub(crate) detail: Option<String>,
    /// The techniques that it relies on and that are not checked.
    pub(crate) trusts: Vec<&'static str>,
}

/// Whether a node that has a caption is called by it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Naming {
    Captions,
    Ids,
}

/// What the parts of a net are called.
struct Vocabulary<'a> {
    place: &'a dyn Fn(PlaceId) -> String,
    state: &'static str,
    target: &'static str,
    reduced: &'static str,
    nothing: &'static str,
    fire: &'static str,
}

/// Everything but traces that the verdict rests on, as one argument.
pub(crate) fn argument(model: &Model, answer: &Answer, naming: Naming) -> Option<Argument> {
    let (is_unfolded, model) = (answer.unfolded(model).is_some(), answer.subject(model));
    let arguments = answer.evidence.iter().filter_map(|evidence| match evidence {
        Evidence::Proof(proof) => Some(of_net(model, proof, naming)),
        Evidence::ProgramProof(proof) => Some(of_program(model.program.as_ref()?, proof)),
        Evidence::Initially(value) => Some(Argument::plain(
            "initial",
            format!("the condition is {value} in the initial marking"),
        )),
        Evidence::RunsProof(proof) => {
            Some(of_runs(model, proof, naming, answer.evidence.len() > 1))
        }
        Evidence::Conclusion(conclusion) => conclusion
            .grounds
            .iter()
            .map(|ground| of_ground(model, ground, naming))
            .reduce(Argument::and),
        Evidence::Amount(Amount::Unbounded) => Some(Argument::plain(
            "pump",
            "more threads, or steps that repeat, raise it without end".to_owned(),
        )),
        Evidence::Trace { .. }
        | Evidence::Branch { .. }
        | Evidence::Amount(_)
        | Evidence::Execution(..)
        | Evidence::Lasso(_)
        | Evidence::IdlePremise { .. }
        | Evidence::Erased
        | Evidence::CheckedThreads(_) => None,
    });
    let mut argument = arguments.reduce(Argument::and)?;
    if answer.is_of_erased_net() {
        argument.text.insert_str(0, "with the colours erased, ");
    } else if is_unfolded {
        argument.trusts.push("unfolding");
    }
    let is_general = answer.evidence.iter().any(|own| {
        matches!(own, Evidence::ProgramProof(ProgramProof::OfNet(..)) | Evidence::RunsProof(_))
    }) || !answer
        .evidence
        .iter()
        .any(|own| matches!(own, Evidence::Branch { .. } | Evidence::Amount(_)));
    if let Some(threads) = model.program.as_deref().and_then(generality).filter(|_| is_general) {
        let claim = if answer.verdict() == Verdict::Holds { "holds" } else { "out of reach" };
        argument.text = format!("{claim} for {threads}: {}", argument.text);
    }
    Some(argument)
}

fn of_net(model: &Model, proof: &Proof, naming: Naming) -> Argument {
    let text = Vocabulary::of_net(&|place| place_name(model, place, naming)).proof(proof);
    Argument { kind: proof.kind(), text, detail: None, trusts: proof.trusts() }
}

fn of_ground(model: &Model, ground: &Ground, naming: Naming) -> Argument {
    let (kind, text, trusted) = match ground {
        Ground::Proof(proof) => return of_net(model, proof, naming),
        Ground::Listed(1) => {
            ("exhaustive", "there is only the initial marking".to_owned(), Some("listing"))
        }
        Ground::Listed(count) => (
            "exhaustive",
            format!("all {} markings were listed", grouped(*count as u64)),
            Some("listing"),
        ),
        Ground::Terminal => {
            ("exhaustive", "all markings that can follow were listed".to_owned(), Some("listing"))
        }
        Ground::Diagrams(count) => {
            let count = super::findings::rounded(&count.to_string());
            (
                "diagrams",
                format!("a decision diagram holds all markings, {count} of them"),
                Some("decision diagrams"),
            )
        }
        Ground::Searched(count) => (
            "exhaustive",
            format!("a search of {} settles it", counted(*count, "marking")),
            Some("CTL search"),
        ),
        Ground::Logic => {
            ("logic", "the rest of the formula cannot change that".to_owned(), Some("CTL search"))
        }
        Ground::Traces(count) => {
            ("traces", format!("each case comes up in {}", counted(*count, "replayed trace")), None)
        }
        Ground::Dominoes => (
            "structure",
            "there is no deadlock, and by the arcs no transition can die without all".to_owned(),
            Some("net structure"),
        ),
    };
    Argument { trusts: Vec::from_iter(trusted), ..Argument::plain(kind, text) }
}

fn of_runs(model: &Model, proof: &RunsProof, naming: Naming, has_lemmas: bool) -> Argument {
    let (kind, text, trusts) = match proof {
        RunsProof::Logic if has_lemmas => {
            ("logic", "so no run can violate the formula".to_owned(), &[][..])
        }
        RunsProof::Logic => {
            ("logic", "the formula holds of any sequence of states".to_owned(), &[][..])
        }
        RunsProof::Exhaustive { states, trusts } => {
            let states = counted(*states, "state");
            (
                "exhaustive",
                format!(
                    "no violation runs through the {states} of the model and the formula together"
                ),
                &trusts[..],
            )
        }
        RunsProof::Termination { falling } => {
            let terms =
                falling.iter().filter(|_| model.program.is_none()).map(|&(place, weight)| {
                    match weight {
                        1 => place_name(model, place, naming),
                        _ => format!("{weight}*{}", place_name(model, place, naming)),
                    }
                });
            let cause = match shortened(terms, MOST_TERMS, " + ") {
                sum if sum.is_empty() => "the number of its steps is bounded".to_owned(),
                sum => format!("each step lowers {sum}"),
            };
            (
                "termination",
                format!(
                    "so the formula is met wherever a run stops, and each run does, since {cause}"
                ),
                &[][..],
            )
        }
    };
    Argument { trusts: [&["automaton"], trusts].concat(), ..Argument::plain(kind, text) }
}

/// Such as `lock + busy = 2`.
pub(crate) fn invariant(model: &Model, fact: &Invariant, naming: Naming) -> String {
    Vocabulary::of_net(&|place| place_name(model, place, naming)).invariant(fact)
}

fn place_name(model: &Model, place: PlaceId, naming: Naming) -> String {
    node_name(model, Node::Place(place), naming)
}

pub(super) fn node_name(model: &Model, node: Node, naming: Naming) -> String {
    let caption = model.caption(node).filter(|_| naming == Naming::Captions);
    caption.map_or_else(|| model.name(node).to_owned(), |caption| spell(&caption).into_owned())
}

fn of_program(program: &Program, proof: &ProgramProof) -> Argument {
    match proof {
        ProgramProof::Exhaustive { states, trusts } => {
            let text = match states {
                0 => "no thread can get to a statement that could bring it about".to_owned(),
                1 => "only the initial state could matter, and it was checked".to_owned(),
                _ => {
                    format!("all {} states that could matter were checked", grouped(*states as u64))
                }
            };
            Argument { trusts: trusts.clone(), ..Argument::plain("exhaustive", text) }
        }
        ProgramProof::OfNet(proof, lowered) => {
            let names = lowered.names(program);
            let sums = Vocabulary::of_program(&|place| format!("[{}]", names[place.index()].shown))
                .proof(proof);
            let Premises { invariants, traps, order_lemmas, .. } = proof.premises();
            let has_sums = matches!(proof.method(), Method::Relaxation)
                && *order_lemmas == 0
                && invariants.len() + traps.len() > 0;
            let text = has_sums.then(|| invariants::in_sentences(program, lowered, proof));
            Argument {
                kind: proof.kind(),
                detail: has_sums.then(|| sums.clone()),
                text: text.unwrap_or(sums),
                trusts: proof.trusts(),
            }
        }
    }
}

/// Such as `any number of threads`, if some kind of thread has `[*]`.
fn generality(program: &Program) -> Option<String> {
    let kinds = program.code.kinds.iter().zip(&program.source.kinds);
    let open: Vec<&str> =
        kinds.filter(|(kind, _)| kind.is_open).map(|(_, kind)| &*kind.name).collect();
    match open.len() {
        0 => None,
        all if all == program.code.kinds.len() => Some("any number of threads".to_owned()),
        _ => Some(format!("any number of threads running {}", open.join(", "))),
    }
}

impl Argument {
    fn plain(kind: &'static str, text: String) -> Self {
        Self { kind, text, detail: None, trusts: Vec::new() }
    }

    fn and(mut self, other: Self) -> Self {
        self.kind = "combination";
        self.text.push_str("; ");
        self.text.push_str(&other.text);
        self.trusts.extend(other.trusts);
        self.trusts.sort_unstable();
        self.trusts.dedup();
        self
    }
}

impl<'a> Vocabulary<'a> {
    fn of_net(place: &'a dyn Fn(PlaceId) -> String) -> Self {
        Self {
            place,
            state: "marking",
            target: "the target",
            reduced: "reduced net",
            nothing: "no token",
            fire: "fire",
        }
    }

    fn of_program(place: &'a dyn Fn(PlaceId) -> String) -> Self {
        Self {
            place,
            state: "state",
            target: "such a state",
            reduced: "simplified program",
            nothing: "no run",
            fire: "run",
        }
    }

    fn proof(&self, proof: &Proof) -> String {
        let Self { state, target, .. } = self;
        match proof.method() {
            Method::Exhaustive { markings: 1 } => {
                format!("only the initial {state} could matter, and it was checked")
            }
            Method::Exhaustive { markings } => {
                format!("all {markings} {state}s that could matter were checked")
            }
            Method::Diagrams => format!(
                "a decision diagram of all {state}s that could matter has none that is {target}"
            ),
            Method::Backward { basis } => format!(
                "searching backward, no way to {target} begins at the start (basis of {basis})"
            ),
            Method::Counters { markings } => format!(
                "with large counts taken together as \"many\", all {markings} {state}s were checked"
            ),
            Method::Relaxation => self.premises(proof.premises(), !proof.trusts().is_empty()),
        }
    }

    fn premises(&self, premises: &Premises, is_reduced: bool) -> String {
        let Self { state, target, reduced, nothing, fire, .. } = self;
        let traps = premises.traps.iter().map(|trap| {
            format!(
                "{} >= 1",
                shortened(trap.iter().map(|&place| self.name(place)), MOST_TERMS, " + ")
            )
        });
        let facts = shortened(
            traps.chain(premises.invariants.iter().map(|fact| self.invariant(fact))),
            MOST_FACTS,
            "; ",
        );
        match shortened(
            premises.unmarkable.iter().map(|&place| (self.place)(place)),
            MOST_FACTS,
            ", ",
        ) {
            _ if premises.order_lemmas > 0 => {
                format!("no set of steps that adds up to {target} can {fire} in any order")
            }
            _ if !facts.is_empty() && !is_reduced => facts,
            _ if !facts.is_empty() => format!("in the {reduced}, {facts}"),
            names if !names.is_empty() => format!("{nothing} ever reaches {names}"),
            _ if !is_reduced => {
                format!("the condition has the same value in every reachable {state}")
            }
            _ => format!("no step that can {fire} brings {target} nearer"),
        }
    }

    /// Negative terms go to the right, so that it reads `a + b <= c + 1`.
    fn invariant(&self, fact: &Invariant) -> String {
        let side = |sign: i64| {
            let terms = fact.terms.iter().filter(|(_, weight)| weight.signum() == sign);
            let terms = terms.map(|&(place, weight)| match weight.abs() {
                1 => self.name(place),
                weight => format!("{weight}*{}", self.name(place)),
            });
            shortened(terms, MOST_TERMS, " + ")
        };
        let (left, right, bound) = (side(1), side(-1), fact.bound);
        let (at_most, at_least) = if fact.equality { ("=", "=") } else { ("<=", ">=") };
        if let Some(modulus) = fact.modulus {
            return format!("{left} = {bound} (mod {modulus})");
        }
        match bound {
            _ if left.is_empty() => format!("{right} {at_least} {}", -bound),
            _ if right.is_empty() => format!("{left} {at_most} {bound}"),
            0 => format!("{left} {at_most} {right}"),
            1.. => format!("{left} {at_most} {right} + {bound}"),
            _ => format!("{left} + {} {at_most} {right}", -bound),
        }
    }

    fn name(&self, place: PlaceOrigin) -> String {
        match place {
            PlaceOrigin::Place(place) => (self.place)(place),
            PlaceOrigin::Spare(place) => {
                format!("(tokens that {} started without)", (self.place)(place))
            }
            PlaceOrigin::Choosing => "(1 before the run starts)".to_owned(),
            PlaceOrigin::Started => "(1 once the run has started)".to_owned(),
        }
    }
}

fn shortened(items: impl Iterator<Item = String>, most: usize, separator: &str) -> String {
    let mut items = items.fuse();
    let mut shown: Vec<String> = items.by_ref().take(most).collect();
    match items.count() {
        0 => {}
        more => shown.push(format!("… ({more} more)")),
    }
    shown.join(separator)
}
