//! Words what a conclusion about a whole net blames, and what explains a verdict of CTL.

use super::proofs::{Naming, node_name};
use crate::base::text::{counted, grouped_digits, listed};
use crate::check::{Answer, Evidence};
use crate::evidence::{Amount, Conclusion, Finding, Home, Witness};
use crate::formats::{Model, Node, Property, Question, write};
use crate::net::{Figure, PlaceId, Predicate, Whole, Workflow};

const MOST_NAMED: usize = 8;

/// The value of a bound or a count, as programs get it.
pub(crate) fn value(answer: &Answer) -> Option<String> {
    answer.amount().map(|amount| match amount {
        Amount::Exactly(number) => number.to_string(),
        Amount::Unbounded => "unbounded".to_owned(),
    })
}

/// One sentence, if the answer has more to say than its trace or proof.
pub(crate) fn sentence(model: &Model, answer: &Answer, naming: Naming) -> Option<String> {
    let model = answer.subject(model);
    answer.evidence.iter().find_map(|evidence| match evidence {
        Evidence::Conclusion(conclusion) => Wording { model, naming }.conclusion(conclusion),
        Evidence::Branch { cycle, lasting, .. } => {
            let atom = |atom: &_| match model.condition_text(atom).unwrap_or_default() {
                text if [" and ", " or ", " implies ", ":"]
                    .iter()
                    .any(|word| text.contains(word)) =>
                {
                    format!("({text})")
                }
                text => text,
            };
            Some(lasts(&write::formula(lasting, &atom), *cycle))
        }
        _ => None,
    })
}

/// The places and transitions that the sentence blames, the one most to blame first.
pub(crate) fn culprits(answer: &Answer, model: &Model) -> Vec<Node> {
    let (mut nodes, unfolded) = (blamed(answer, answer.subject(model)), answer.unfolded(model));
    nodes.iter_mut().for_each(|node| *node = unfolded.map_or(*node, |own| own.origin(*node)));
    nodes.dedup();
    nodes
}

fn blamed(answer: &Answer, model: &Model) -> Vec<Node> {
    let Some(conclusion) = answer.conclusion() else { return Vec::new() };
    let last_step = || {
        conclusion
            .run
            .iter()
            .filter_map(|run| Some(Node::Transition(run.written_steps().last()?.transition)))
    };
    match (&conclusion.finding, &conclusion.run) {
        (Some(Finding::Dead { transitions, .. }), _) => {
            transitions.iter().copied().map(Node::Transition).collect()
        }
        (Some(Finding::Unsafe(place) | Finding::Grows(place) | Finding::Stable(place)), _) => {
            vec![Node::Place(*place)]
        }
        (Some(Finding::BadStart(workflow)), _) => {
            let places = match &workflow.sources[..] {
                [_] => Vec::from_iter(workflow.misplaced(&model.net)),
                sources => sources.to_vec(),
            };
            places.into_iter().map(Node::Place).collect()
        }
        (Some(Finding::Lost { goal, by_last_step }), Some(run)) => {
            let (dying, places) = match goal {
                Home::Firing(transition) => (Some(Node::Transition(*transition)), Vec::new()),
                Home::End(workflow) if !by_last_step => (None, at_fault(workflow, run)),
                _ => (None, Vec::new()),
            };
            let nodes = dying
                .into_iter()
                .chain(last_step().filter(|&node| *by_last_step && Some(node) != dying));
            nodes.chain(places.into_iter().map(Node::Place)).collect()
        }
        _ => Vec::new(),
    }
}

/// A line of the report on a net in a few words, such as `not live` or `1,024 markings`.
pub(crate) fn brief(property: &Property, answer: &Answer) -> String {
    let word = property.name.replace('_', "-");
    match (&answer.truth, answer.amount(), &property.question) {
        (Err(_), ..) => format!("{word}: unknown"),
        (_, Some(Amount::Exactly(count)), Question::Whole(Whole::Count(Figure::Markings))) => {
            format!(
                "{} marking{}",
                rounded(&count.to_string()),
                if *count == 1.into() { "" } else { "s" }
            )
        }
        (_, Some(_), _) => "endless markings".to_owned(),
        (Ok(true), ..) if word == "deadlock" => "no deadlock".to_owned(),
        (Ok(false), ..) if word != "deadlock" => format!("not {word}"),
        (Ok(_), ..) => word,
    }
}

/// Such as `1,024`, or `about 2.6e43`.
pub(crate) fn rounded(digits: &str) -> String {
    match digits.len() {
        ..=15 => grouped_digits(digits),
        length => format!("about {}.{}e{}", &digits[..1], &digits[1..2], length - 1),
    }
}

fn lasts(formula: &str, cycle: Option<usize>) -> String {
    match cycle {
        Some(_) => format!("on this run {formula} comes to hold for ever"),
        None => format!("at the end of this run, {formula} holds"),
    }
}

/// A sink with too many tokens, or else all places that should have fewer.
fn at_fault(workflow: &Workflow, run: &Witness) -> Vec<PlaceId> {
    let surplus: Vec<_> = workflow.surplus(run.last()).collect();
    surplus
        .iter()
        .find(|place| workflow.sinks.contains(place))
        .map_or(surplus.clone(), |&sink| vec![sink])
}

struct Wording<'a> {
    model: &'a Model,
    naming: Naming,
}

impl Wording<'_> {
    fn conclusion(&self, conclusion: &Conclusion) -> Option<String> {
        let (net, run) = (&self.model.net, conclusion.run.as_ref());
        Some(match conclusion.finding.as_ref()? {
            Finding::Dead { transitions, is_complete } => {
                let names = self.names(transitions.iter().copied().map(Node::Transition));
                format!(
                    "{names} can never fire{}",
                    if *is_complete { "" } else { ", and perhaps others" }
                )
            }
            Finding::Lost { goal, by_last_step } => self.loss(goal, *by_last_step, run?),
            Finding::Unsafe(place) => {
                format!("{} gets {} tokens", self.place(*place), run?.last()[place.index()])
            }
            Finding::Grows(place) => {
                let place = self.place(*place);
                match (conclusion.cycle, run.map(Witness::len)) {
                    (Some(_), _) => {
                        format!("{place} can be filled without end, by steps that can be repeated")
                    }
                    (None, Some(0)) => format!("{place} may start with any number of tokens"),
                    (None, _) => format!(
                        "{place} can get any number of tokens, by more rounds of the steps that repeat"
                    ),
                }
            }
            Finding::Stable(place) => {
                format!(
                    "{} always has {}",
                    self.place(*place),
                    counted(net.place(*place).initial.min as usize, "token")
                )
            }
            Finding::BadStart(workflow) => match (&workflow.sources[..], workflow.misplaced(net)) {
                (&[source], Some(place)) if place == source => {
                    format!("the source {} does not start with one token", self.place(source))
                }
                (&[_], Some(place)) => {
                    format!("{} starts with tokens, and is not the source", self.place(place))
                }
                ([], _) => "there is no source: some transition gives to each place".to_owned(),
                (all, _) => format!("there are {} sources: {}", all.len(), self.places(all)),
            },
            Finding::Holds(formula) => {
                lasts(&write::formula(formula, &self.model.condition_writer()), conclusion.cycle)
            }
        })
    }

    fn loss(&self, goal: &Home, by_last_step: bool, run: &Witness) -> String {
        let when = match run.written_steps().last() {
            None => "from the start".to_owned(),
            Some(step) if by_last_step => format!(
                "after step {} ({}),",
                run.len(),
                self.name(Node::Transition(step.transition))
            ),
            Some(_) => "after this run".to_owned(),
        };
        let workflow = match goal {
            Home::Firing(dead) => {
                return format!(
                    "{when} {} can never fire again",
                    self.name(Node::Transition(*dead))
                );
            }
            Home::Start => return format!("{when} the initial marking cannot be reached again"),
            Home::End(workflow) => workflow,
        };
        let (last, places) = (run.last(), at_fault(workflow, run));
        let tokens = if places.iter().map(|place| last[place.index()]).sum::<u64>() == 1 {
            "a token"
        } else {
            "tokens"
        };
        match places[..] {
            [sink] if workflow.sinks.contains(&sink) => {
                format!(
                    "the sink {} gets {}, more than the end has there",
                    self.place(sink),
                    counted(last[sink.index()] as usize, "token")
                )
            }
            _ if !Predicate::Deadlock.holds(&self.model.net, last) => {
                format!("{when} the end cannot be reached")
            }
            [] => "the process stops short of its end".to_owned(),
            _ if workflow.has_arrived(last) => {
                format!("the process ends with {tokens} left behind in {}", self.places(&places))
            }
            _ => format!("the process is stuck, with {tokens} in {}", self.places(&places)),
        }
    }

    fn name(&self, node: Node) -> String {
        node_name(self.model, node, self.naming)
    }

    fn place(&self, place: PlaceId) -> String {
        self.name(Node::Place(place))
    }

    fn places(&self, places: &[PlaceId]) -> String {
        self.names(places.iter().copied().map(Node::Place))
    }

    fn names(&self, nodes: impl ExactSizeIterator<Item = Node>) -> String {
        listed(nodes.map(|node| self.name(node)), MOST_NAMED)
    }
}
