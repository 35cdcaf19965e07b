//! Forward searches that a distance guides.

mod accelerate;
mod best_first;
mod distance;
mod evaluate;
pub(super) mod lp_budget;
mod parikh;

use best_first::{End, LpSolves, Search, Settings};
use distance::HOPELESS;

use super::Distance;
use super::equation::branch;
use super::equation::split::Split;
use super::job::{Method, Worker};
use super::runtime::Share;
use crate::base::Stop;
use crate::evidence::Witness;
use crate::net::RuleId;

pub(super) const A_STAR: Settings = Settings {
    cost_weight: 1,
    distance_weight: 1,
    lp_solves: LpSolves::WhileUseful,
    distance: Distance::Rational,
    shuns_unfireable_vectors: false,
};
pub(super) const DIJKSTRA: Settings =
    Settings { distance_weight: 0, lp_solves: LpSolves::Never, ..A_STAR };
pub(super) const GREEDY: Settings =
    Settings { cost_weight: 0, lp_solves: LpSolves::Always, ..A_STAR };

impl Settings {
    pub(super) fn guided_by(self, distance: Distance) -> Self {
        match distance {
            _ if self.distance_weight == 0 => self,
            Distance::Structural => Self { distance, lp_solves: LpSolves::Never, ..self },
            _ => Self { distance, ..self },
        }
    }
}

/// One search, to its end. It starts with the markings along `seed`.
pub(super) fn complete(
    worker: &Worker,
    split: &Split,
    settings: Settings,
    seed: &[RuleId],
) -> Result<(), Stop> {
    let mut search = Search::new(worker, split, settings)?;
    let mut end = search.advance(1)?;
    if search.root_distance() < HOPELESS
        && settings.distance_weight > 0
        && split.cases.preprocessed().keeps_costs()
    {
        let unit = split.cases.preprocessed().problem().cost_unit as f64 / 1e6;
        worker.findings().stats.root_estimate = Some(search.root_distance() as f64 * unit);
    }
    let rules = &split.cases.preprocessed().problem().system.rules;
    let dearest = rules.iter().map(|rule| rule.cost).max().unwrap_or(0).max(1);
    if (accelerate::FEWEST_STEPS..HOPELESS / dearest).contains(&(search.root_distance() / dearest))
        && let Some(witness) = accelerate::accelerate(worker, split)?
    {
        worker.found(proved_shortest(worker, &search, witness))?;
    }
    search.seed(seed)?;
    loop {
        match end {
            End::OutOfSteps => {}
            End::Exhausted => return conclude(worker, &search),
            End::Found(witness) => worker.found(proved_shortest(worker, &search, witness))?,
            End::Hopeless => {
                // The heuristic has no certificate for this, but case splits can make one.
                let preprocessed = std::sync::Arc::clone(split.cases.preprocessed());
                let method = Method::new("case splits", move |w| branch::prove(w, &preprocessed));
                worker.start(method, Share::of(1.0));
            }
        }
        end = search.advance(usize::MAX)?;
    }
}

/// Short searches that break their ties at random. Where the estimate is nearly exact, one search
/// can sink into dead ends that all look as good as the way out.
pub(super) fn restarting(worker: &Worker, split: &Split) -> Result<(), Stop> {
    let settings = Settings { lp_solves: LpSolves::Always, ..A_STAR };
    let mut search = Search::new(worker, split, settings)?;
    search.advance(1)?;
    let unit = split.cases.preprocessed().problem().system.rules.iter().map(|rule| rule.cost).max();
    let length = (search.root_distance() / unit.unwrap_or(1).max(1)).min(1 << 20) as usize;
    for round in 1.. {
        let distance_weight = [1, 2][round as usize % 2];
        search.restart(
            round,
            Settings { distance_weight, shuns_unfireable_vectors: round % 8 != 0, ..settings },
        );
        match search.advance(luby(round) * (100 + 4 * length))? {
            End::OutOfSteps | End::Hopeless => {}
            End::Exhausted => return conclude(worker, &search),
            End::Found(witness) => worker.found(proved_shortest(worker, &search, witness))?,
        }
    }
    Ok(())
}

/// The witness, marked as shortest if the search so far shows that.
fn proved_shortest(worker: &Worker, search: &Search, witness: Witness) -> Witness {
    search
        .exploration(|explored| explored.prove_shortest(&witness, worker.meter))
        .unwrap_or(witness)
}

fn conclude(worker: &Worker, search: &Search) -> Result<(), Stop> {
    search.exploration(|explored| match worker.best_witness() {
        Some(_) if !explored.preprocessed.keeps_costs() => Ok(()),
        Some(best) => worker.found(explored.prove_shortest(&best, worker.meter)?),
        None => worker.proved(explored.prove_unreachable(worker.meter)?),
    })
}

/// 1, 1, 2, 1, 1, 2, 4, …: within a logarithmic factor of the best fixed restart length.
pub(super) fn luby(mut index: u64) -> usize {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2) as usize
}
