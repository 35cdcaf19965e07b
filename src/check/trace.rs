//! A trace in the user's own names. Front ends render this, and never look at the net.

use std::fmt;

use crate::base::Span;
use crate::base::text::counted;
use crate::evidence::Witness;
use crate::formats::Model;
use crate::formats::conc::run::{Executed, Run};
use crate::net::{self, Blocked, Cost, Net, Tokens, TransitionId};

/// How many stuck transitions the report of a deadlock explains.
const MOST_WAITING: usize = 10;

/// The places that have tokens, by name, in the order of their declarations.
pub(crate) type Counts = Vec<(String, Tokens)>;

#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) initial: Counts,
    pub(crate) steps: Vec<Step>,
    /// How many steps it has. A preview holds only the first ones.
    pub(crate) length: usize,
    pub(crate) last: Counts,
    pub(crate) cost: Cost,
    /// It is proved that no trace is cheaper.
    pub(crate) shortest: bool,
    /// Present if the property asks for a deadlock and the trace ends in one.
    pub(crate) deadlock: Option<Deadlock>,
    /// For a program, the same steps in its own terms. Then `initial` counts the threads of each
    /// kind, `last` is empty, and no step has `changes`.
    pub(crate) program: Option<Run>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) name: String,
    /// Where the text declares what it runs.
    pub(crate) span: Option<Span>,
    /// What it took comes before what it gave.
    pub(crate) changes: Vec<Change>,
    pub(crate) choices: Vec<Choice>,
    /// For a program, the statement that was run.
    pub(crate) executed: Option<Executed>,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub(crate) place: String,
    pub(crate) before: Tokens,
    pub(crate) after: Tokens,
}

/// Each of `tokens` tokens in `from` became the tokens `to`.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) from: String,
    pub(crate) to: Counts,
    pub(crate) tokens: Tokens,
}

#[derive(Clone, Debug)]
pub(crate) struct Deadlock {
    pub(crate) waiting: Vec<Waiting>,
    /// How many more transitions are stuck.
    pub(crate) unlisted: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Waiting {
    pub(crate) name: String,
    /// Such as `needs 1 in fork, which has 0`.
    pub(crate) need: String,
}

impl Trace {
    pub(crate) fn new(
        model: &Model,
        witness: &Witness,
        asks_for_deadlock: bool,
        most_steps: usize,
    ) -> Self {
        if let Some(program) = &model.program {
            return Self::of_program(program, &model.net, witness, most_steps);
        }
        let net = &model.net;
        let mut marking = witness.initial().clone();
        Self {
            initial: counts(net, witness.initial()),
            steps: witness
                .steps()
                .iter()
                .take(most_steps)
                .map(|step| Step::fire(model, step, &mut marking))
                .collect(),
            length: witness.steps().len(),
            last: counts(net, witness.last()),
            cost: witness.cost(),
            shortest: witness.is_shortest(),
            deadlock: asks_for_deadlock.then(|| Deadlock::at(net, witness.last())).flatten(),
            program: None,
        }
    }

    /// Such as `2 steps, cost 3, proved cheapest`.
    pub(crate) fn summary(&self) -> String {
        let steps = counted(self.length, "step");
        if let Some(run) = &self.program {
            let proved = if self.shortest { ", proved shortest" } else { "" };
            return format!("{}, {steps}{proved}", counted(run.threads.len(), "thread"));
        }
        let cost_is_length = self.cost.millionths() == self.length as u128 * Cost::ONE.millionths();
        match (cost_is_length, self.shortest) {
            (true, true) => format!("{steps}, proved shortest"),
            (true, false) => steps,
            (false, true) => format!("{steps}, cost {}, proved cheapest", self.cost),
            (false, false) => format!("{steps}, cost {}", self.cost),
        }
    }
}

impl Step {
    fn fire(model: &Model, step: &net::Step, marking: &mut [Tokens]) -> Self {
        let net = &model.net;
        let mut changes = Vec::new();
        for (place, after) in net.counts_after(step, marking).expect("a witness was replayed") {
            let before = std::mem::replace(&mut marking[place.index()], after);
            if before != after {
                changes.push(Change { place: net.place(place).name.clone(), before, after });
            }
        }
        changes.sort_by_key(|change| change.after > change.before);
        Self {
            name: net.transition(step.transition).name.clone(),
            span: model.map.transitions.get(step.transition.index()).map(|at| at.name),
            changes,
            choices: Choice::all_of(net, step),
            executed: None,
        }
    }

    /// Such as `lock 2 → 1, busy 0 → 1`.
    pub(crate) fn effect(&self) -> String {
        if let Some(executed) = &self.executed {
            return executed.effect();
        }
        if self.changes.is_empty() {
            return "no change".to_owned();
        }
        self.changes.iter().map(Change::to_string).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} → {}", self.place, self.before, self.after)
    }
}

impl Choice {
    /// The step's listed choices. Tokens that it does not list take their first option.
    fn all_of(net: &Net, step: &net::Step) -> Vec<Self> {
        let transfers = &net.transition(step.transition).transfers;
        let name = |place| net.place(place).name.clone();
        let describe = |choice: &net::Choice| {
            let transfer = transfers.iter().find(|transfer| transfer.from == choice.from)?;
            let to = transfer.options[choice.option].iter().map(|&(p, n)| (name(p), n)).collect();
            Some(Self { from: name(choice.from), to, tokens: choice.tokens })
        };
        step.choices.iter().filter_map(describe).collect()
    }
}

impl Deadlock {
    fn at(net: &Net, marking: &[Tokens]) -> Option<Self> {
        let obstacles = net.transition_ids().map(|id| Some((id, net.obstacle(id, marking)?)));
        let mut stuck: Vec<_> = obstacles.collect::<Option<_>>()?;
        // Those that have a part of what they need say the most about the cause.
        stuck.sort_by_cached_key(|&(id, _)| {
            net.transition(id).consume.places().all(|place| marking[place.index()] == 0)
        });
        let waiting = stuck.iter().take(MOST_WAITING).map(|&(id, obstacle)| Waiting {
            name: net.transition(id).name.clone(),
            need: need(net, id, obstacle, marking),
        });
        Some(Self {
            waiting: waiting.collect(),
            unlisted: stuck.len().saturating_sub(MOST_WAITING),
        })
    }
}

fn need(net: &Net, id: TransitionId, obstacle: Blocked, marking: &[Tokens]) -> String {
    let (Blocked::Lacks(place) | Blocked::Exceeds(place)) = obstacle else {
        return "cannot fire".to_owned();
    };
    let transition = net.transition(id);
    let count = marking[place.index()];
    let guards = transition.guards.iter().filter(|guard| guard.place == place);
    let least = guards.clone().map(|guard| guard.allowed.min);
    let least = least.fold(transition.consume.get(place), Tokens::max);
    let most = guards.filter_map(|guard| guard.allowed.max).min().filter(|&most| most < count);
    let amount = match (obstacle, most) {
        (Blocked::Lacks(_), _) if count < least => least.to_string(),
        (Blocked::Lacks(_), _) => "more".to_owned(),
        (_, Some(0)) => "no token".to_owned(),
        (_, Some(most)) => format!("at most {most}"),
        (_, None) => "room".to_owned(),
    };
    format!("needs {amount} in {}, which has {count}", net.place(place).name)
}

fn counts(net: &Net, marking: &[Tokens]) -> Counts {
    let marked = net.places.iter().zip(marking).filter(|&(_, &count)| count > 0);
    marked.map(|(place, &count)| (place.name.clone(), count)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::{Guard, Interval, Place, Predicate, Transfer, Transition, Weights};

    fn trace(net: Net, target: &Predicate, steps: Vec<net::Step>) -> Trace {
        let witness = Witness::replay(&net, target, net.least_initial(), steps).unwrap();
        Trace::new(&Model { net, ..Model::default() }, &witness, true, usize::MAX)
    }

    #[test]
    fn a_broadcast_shows_what_was_chosen() {
        let mut net = Net::default();
        let [from, left, right] =
            [("from", 3), ("left", 0), ("right", 0)].map(|(p, n)| net.add_place(Place::new(p, n)));
        let mut split = Transition::plain("split", Weights::default(), Weights::default());
        split
            .transfers
            .push(Transfer { from, options: vec![Weights::of([left]), Weights::of([right])] });
        let transition = net.add_transition(split);
        let choices = vec![net::Choice { from, option: 1, tokens: 2 }];
        let trace = trace(net, &Predicate::Constant(true), vec![net::Step { transition, choices }]);

        assert_eq!(trace.steps[0].effect(), "from 3 → 0, left 0 → 1, right 0 → 2");
        let Choice { from, to, tokens } = &trace.steps[0].choices[0];
        assert_eq!((from.as_str(), &to[..], *tokens), ("from", &[("right".to_owned(), 1)][..], 2));
        assert!(trace.deadlock.is_none());
    }

    #[test]
    fn a_deadlock_explains_each_kind_of_obstacle() {
        let mut net = Net::default();
        let place = net.add_place(Place { capacity: Some(2), ..Place::new("p", 2) });
        let idle = Transition::plain("t", Weights::default(), Weights::default());
        for allowed in [Interval::at_least(3), Interval::at_most(1), Interval::exactly(0)] {
            net.add_transition(Transition {
                guards: vec![Guard { place, allowed }],
                ..idle.clone()
            });
        }
        net.add_transition(Transition { produce: Weights::of([place]), ..idle.clone() });
        net.add_transition(Transition { debit: Weights::of([place; 3]), ..idle });

        let deadlock = trace(net, &Predicate::Deadlock, Vec::new()).deadlock.unwrap();
        let needs: Vec<_> = deadlock.waiting.into_iter().map(|waiting| waiting.need).collect();
        let expected = ["3", "at most 1", "no token", "room", "more"];
        assert_eq!(needs, expected.map(|amount| format!("needs {amount} in p, which has 2")));
    }
}
