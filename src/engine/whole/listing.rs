//! Answers a question about a whole net by listing all its markings.

use fixedbitset::FixedBitSet;

use super::Outcome;
use super::survey::Survey;
use crate::base::Stop;
use crate::engine::explicit::components::{Inspector, inspect};
use crate::evidence::{Conclusion, Ground, Home};
use crate::net::{Counts, Figure, Markings, Tokens, TransitionId, Whole};
use crate::space::Expansion;

struct Census<'a> {
    markings: &'a Markings<'a>,
    question: &'a Whole,
    goal: Option<&'a Home>,
    counts: Counts,
    steps: u64,
    most_in_place: Tokens,
    /// The transitions that fire anywhere, and in the terminal component that is being looked at.
    fired: FixedBitSet,
    recurring: FixedBitSet,
    unfired: usize,
    meets_goal: bool,
}

pub(super) fn conclude(survey: Survey, question: &Whole, goal: Option<&Home>) -> Outcome {
    use Whole::{Bound, Count, QuasiLive, Safe, Stable};
    // The portfolio for reachability lists the markings itself, and needs fewer.
    if matches!(question, Safe | QuasiLive | Stable | Bound(_) | Count(Figure::MostInMarking)) {
        return Ok(None);
    }
    let Survey { net, worker, .. } = survey;
    let markings =
        &Markings::new(net, &Vec::from_iter(goal.map(|goal| goal.predicate(net))), survey.meter)?;
    let (fired, unfired) =
        (FixedBitSet::with_capacity(net.transitions.len()), net.transitions.len());
    let (recurring, counts, steps, most_in_place, meets_goal) =
        (fired.clone(), Counts::new(), 0, 0, false);
    let mut census = Census {
        markings,
        question,
        goal,
        counts,
        steps,
        most_in_place,
        fired,
        recurring,
        unfired,
        meets_goal,
    };
    let states = match inspect(markings, &mut census, worker)? {
        Ok(states) => states,
        Err((goal, path)) => {
            let (initial, steps) = markings.firings(&path).ok_or(Stop::Rejected)?;
            return Ok(Some(Conclusion::lost(
                survey.replayed(initial, steps)?,
                goal,
                false,
                vec![Ground::Terminal],
            )));
        }
    };
    let ground = Ground::Listed(states);
    let dead: Vec<_> = census.fired.zeroes().map(TransitionId::from_index).collect();
    Ok(Some(match question {
        Count(Figure::Markings) => Conclusion::counted(states, ground),
        Count(Figure::Steps) => Conclusion::counted(census.steps, ground),
        Count(_) => Conclusion::counted(census.most_in_place, ground),
        Whole::Bounded { is_expected, .. } => Conclusion::proved(*is_expected, vec![ground]),
        Whole::Sound(_) if !dead.is_empty() => Conclusion::dead(dead, true, vec![ground]),
        _ => Conclusion::proved(true, vec![ground]),
    }))
}

impl Inspector for Census<'_> {
    type Fault = Home;

    fn state(&mut self, state: &[u8], expansion: &Expansion) {
        for next in expansion.successors() {
            self.fired.insert(next.action.mover as usize);
            self.steps += 1;
        }
        if *self.question == Whole::Count(Figure::MostInPlace) {
            self.markings.read(state, &mut self.counts);
            self.most_in_place =
                self.counts.iter().map(|entry| entry.1).fold(self.most_in_place, Tokens::max);
        }
    }

    fn member(&mut self, expansion: &Expansion) -> bool {
        if *self.question != Whole::Live {
            self.meets_goal = self.goal.is_none() || !expansion.atoms.is_empty();
            return self.meets_goal;
        }
        self.unfired -= expansion
            .successors()
            .filter(|next| !self.recurring.put(next.action.mover as usize))
            .count();
        self.unfired == 0
    }

    fn terminal(&mut self) -> Option<Home> {
        if *self.question != Whole::Live {
            return self.goal.filter(|_| !self.meets_goal).cloned();
        }
        let idle = self.recurring.zeroes().next().map(TransitionId::from_index);
        self.recurring.clear();
        self.unfired = self.recurring.len();
        idle.map(Home::Firing)
    }
}
