//! The operations of play and their result, as the line protocol and the debugger both spell them.
//! Each field is a promise: add fields, never change one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{MOST_STEPS, Offer, Outcome, Outlook, Search, Session, State, Watches};
use crate::base::Span;
use crate::base::text::{counted, quoted};
use crate::formats::Node;

/// Each list of a result has at most so many entries.
pub(crate) const MOST_LISTED: usize = 1000;

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(tag = "do", rename_all = "snake_case")]
pub(crate) enum Order {
    /// Changes nothing.
    Look,
    /// Takes an enabled step.
    Take { step: Pick },
    /// Takes random steps.
    Random {
        /// The default is 1.
        steps: Option<usize>,
        /// The same seed gives the same steps from the same state.
        seed: Option<u64>,
    },
    /// Goes to a position of the run.
    Seek { position: usize },
    /// Takes back the last `take`, `random` or `check_from_here`, or else one step.
    Undo,
    /// Checks from the present state, and puts the trace ahead, if there is one.
    CheckFromHere {
        /// With none, all.
        property: Option<String>,
    },
    /// Gives the value of an expression, in the model's own language.
    Evaluate { expression: String },
}

/// A position in `enabled`, or the `name`, the `node` or the thread of the first step that has it.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a step is a number or a name")]
pub(crate) enum Pick {
    Position(usize),
    Name(String),
}

/// Where play stands.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Standing {
    /// How many steps have been taken.
    position: usize,
    /// How many steps the run has, with those ahead.
    length: usize,
    /// The position from which they repeat.
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    cycle: Option<usize>,
    /// It is still the run that play began with.
    original: bool,
    /// The step that has led here.
    #[serde(skip_serializing_if = "Option::is_none")]
    last: Option<Entry>,
    /// The places that have tokens, or the shared variables, as text.
    #[schemars(with = "std::collections::BTreeMap<String, String>")]
    state: Map<String, Value>,
    /// For a net, the tokens of each node of its picture that has any.
    #[schemars(with = "std::collections::BTreeMap<String, u64>")]
    tokens: Map<String, Value>,
    pub(crate) enabled: Vec<Entry>,
    pub(crate) blocked: Vec<Entry>,
    /// After `check_from_here`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) verdicts: Vec<Prospect>,
    /// After `evaluate`.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Entry {
    /// A transition, a step such as `worker#2@4`, or a blocked thread.
    name: String,
    /// What to show for it.
    pub(crate) text: String,
    /// What it changes, or why it is blocked.
    pub(crate) detail: String,
    /// For an enabled transition, its node in the picture.
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    /// From 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Prospect {
    property: String,
    #[schemars(extend("enum" = ["holds", "violated", "unknown"]))]
    verdict: &'static str,
    /// The length of its trace from here.
    #[serde(skip_serializing_if = "Option::is_none")]
    steps: Option<usize>,
    /// Why it is unknown, as in a result.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    /// All this in words.
    pub(crate) text: String,
}

impl Session {
    pub(crate) fn obey(
        &mut self,
        order: Order,
        watches: &mut Watches,
        search: Search,
    ) -> Outcome<Standing> {
        let (mut outlooks, mut value) = (Vec::new(), None);
        match order {
            Order::Look => {}
            Order::Take { step } => self.pick(&step)?,
            Order::Random { steps, seed } => {
                let mut random = seed.map_or_else(fastrand::Rng::new, fastrand::Rng::with_seed);
                self.wander(steps.unwrap_or(1).max(1), &mut random, search.cancel)?;
            }
            Order::Seek { position } => self.seek(position.min(MOST_STEPS)),
            Order::Undo => self.undo(),
            Order::CheckFromHere { property } => {
                outlooks = self.check_from_here(property.as_deref(), search)?
            }
            Order::Evaluate { expression } => {
                let item = self.game.find(&self.state, self.game.globals(), expression.trim());
                value = Some(match item {
                    Some(item) => self.game.value(&self.state, &item),
                    None => watches.evaluate(&self.game, &self.state, &expression, None)?,
                });
            }
        }
        Ok(Standing {
            verdicts: outlooks.into_iter().map(Prospect::new).collect(),
            value,
            ..self.standing()
        })
    }

    pub(crate) fn pick(&mut self, pick: &Pick) -> Outcome<()> {
        let mut moves = self.game.moves(&self.state).into_iter();
        let chosen = match pick {
            Pick::Position(position) => moves
                .nth(*position)
                .ok_or_else(|| format!("no enabled step has the number {position}")),
            Pick::Name(name) => {
                let has_name = |own: Offer| {
                    own.name == *name
                        || own.node.as_ref().map_or(own.name.split('@').next(), |node| Some(node))
                            == Some(name)
                };
                moves
                    .find(|own| self.game.offer(&self.state, own).is_some_and(has_name))
                    .ok_or_else(|| {
                        let mut blocked = self.game.blocked(&self.state, usize::MAX).into_iter();
                        let cause = blocked.find(|(own, _)| own.name == *name);
                        cause.map_or_else(
                            || format!("{} is no enabled step", quoted(name)),
                            |(own, _)| own.to_string(),
                        )
                    })
            }
        };
        self.take(chosen?)
    }

    pub(crate) fn standing(&mut self) -> Standing {
        let last = self.last_step();
        let (game, state) = (&self.game, &self.state);
        let entry = |name, text, detail, node, span: Option<Span>| Entry {
            name,
            text,
            detail,
            node,
            file: span.map(|at| game.snapshot.source(at.source).path.display().to_string()),
            line: span.map(|at| game.snapshot.line_col(at.source, at.start).line + 1),
        };
        let of_offer = |own: Offer| entry(own.name, own.text, own.effect, own.node, own.span);
        let enabled = game
            .moves(state)
            .into_iter()
            .take(MOST_LISTED)
            .filter_map(|own| game.offer(state, &own));
        let blocked = game.blocked(state, MOST_LISTED).into_iter().map(|(own, span)| {
            let text = own.statement.map_or_else(
                || own.name.clone(),
                |at| format!("{} line {}: {}", own.name, at.line, at.text),
            );
            entry(own.name, text, own.need, None, span)
        });
        let has_value = |item: &super::Item| {
            state.scene().is_some()
                || item.cells.read(state).is_some_and(|cells| cells.iter().any(|&count| count > 0))
        };
        let values = game.globals().into_iter().filter(has_value).take(MOST_LISTED);
        let mut tokens = Map::new();
        if let State::OfNet(marking) = state {
            for (place, &count) in
                game.model().net.place_ids().zip(marking).filter(|&(_, &count)| count > 0)
            {
                let total =
                    tokens.entry(game.model().folded_name(Node::Place(place))).or_insert(0.into());
                *total = total.as_u64().unwrap_or(0).saturating_add(count).into();
            }
        }
        Standing {
            position: self.position,
            length: self.length(),
            cycle: self.cycle(),
            original: self.is_on_first_line(),
            last: last.map(of_offer),
            state: values
                .map(|item| (item.name.clone(), game.value(state, &item).into()))
                .collect(),
            tokens,
            enabled: enabled.map(of_offer).collect(),
            blocked: blocked.collect(),
            verdicts: Vec::new(),
            value: None,
        }
    }
}

impl Prospect {
    fn new(Outlook { property, verdict, steps, reason }: Outlook) -> Self {
        let detail = steps.map(|steps| counted(steps, "step")).or(reason.map(str::to_owned));
        let text = format!(
            "{property}: {verdict} from here{}",
            detail.map_or(String::new(), |own| format!(" ({own})"))
        );
        Self { property, verdict: verdict.word(), steps, reason, text }
    }
}
