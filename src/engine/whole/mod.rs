//! Answers questions about a whole net, and CTL. Three kinds of method race for each:
//!
//! | Method | Is good at |
//! |---|---|
//! | Walks, and questions of reachability | Faults, and nets with no end of markings |
//! | Decision diagrams | Many markings that differ in independent parts |
//! | Listing the markings | Few markings, and nets with transfers |

mod bound;
mod bracket;
mod branching;
mod coverage;
mod diagrams;
mod dominoes;
mod explain;
mod listing;
mod pump;
mod recurrence;
mod stroll;
mod survey;
#[cfg(test)]
mod tests;

use super::runtime::{Control, Share};
use super::{Reason, Stats};
use crate::base::Stop;
use crate::evidence::{Amount, Conclusion, Home};
use crate::net::{Figure, Net, Sum, Whole, Workflow};
pub(crate) use bracket::Bracket;
pub(crate) use branching::Branching;
pub(crate) use pump::is_unbounded;
pub(crate) use survey::Knowledge;
use survey::{Part, Survey};

/// What a method returns. With no conclusion, it leaves the question to the others.
type Outcome = Result<Option<Conclusion>, Stop>;

/// Blocks until there is an answer or a limit is reached.
pub(crate) fn conclude(
    net: &Net,
    question: &Whole,
    knowledge: &Knowledge,
    control: Control,
) -> (Result<Conclusion, Reason>, Stats) {
    let goal = goal_of(net, question);
    if let Some(Home::End(workflow)) = &goal
        && let Some(conclusion) = Conclusion::bad_start(net, workflow)
    {
        return (Ok(conclusion), Stats::default());
    }
    let goal = goal.as_ref();
    let parts: [Part<Conclusion>; _] = [
        ("walks and questions", Share::of(2.0), &|survey| directed(survey, question, goal)),
        ("decision diagrams", Share::of(2.0).after(0.4).deep(), &|survey| {
            diagrams::conclude(survey, question, goal)
        }),
        ("listing the markings", Share::of(0.7).after(0.6), &|survey| {
            listing::conclude(survey, question, goal)
        }),
    ];
    let (outcome, stats) = knowledge.race(net, control, &parts);
    let explain = |conclusion: Conclusion| {
        let part: Part<_> = ("explanation", Share::of(1.0), &|survey| {
            explain::improved(survey, question, &conclusion)
        });
        let options = &super::Options { effort: None, ..control.options.clone() };
        let better = knowledge.race(net, Control { options, ..control }, &[part]).0;
        better.unwrap_or(conclusion)
    };
    (outcome.map(explain), stats)
}

/// What must stay within reach, if that is one thing.
fn goal_of(net: &Net, question: &Whole) -> Option<Home> {
    match question {
        Whole::Sound(finals) => Some(Home::End(Workflow::of(net, finals))),
        _ => (*question == Whole::Reversible).then_some(Home::Start),
    }
}

fn directed(survey: Survey, question: &Whole, goal: Option<&Home>) -> Outcome {
    match question {
        Whole::Bounded { sum, is_expected } => {
            let found = pump::bounded(survey, sum)?;
            Ok(found
                .map(|found| (found.truth == *is_expected, found))
                .map(|(truth, found)| found.meaning(truth, None)))
        }
        Whole::Safe => coverage::safe(survey),
        Whole::QuasiLive => coverage::quasi_live(survey),
        Whole::Stable => coverage::stable(survey),
        Whole::Live | Whole::Reversible | Whole::Sound(_) => recurrence::search(survey, goal),
        Whole::Bound(sum) => bound::greatest(survey, sum),
        Whole::Count(Figure::MostInMarking) => bound::greatest(survey, &Sum::of_all(survey.net)),
        Whole::Count(figure) => {
            // Endless starts may have no steps at all.
            let is_telling = |found: &Conclusion| {
                !found.truth && (*figure != Figure::Steps || survey.net.has_one_start())
            };
            let found = pump::bounded(survey, &Sum::of_all(survey.net))?.filter(is_telling);
            Ok(found.map(|found| found.meaning(true, Some(Amount::Unbounded))))
        }
    }
}
