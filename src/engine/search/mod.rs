//! Forward searches that a distance guides.

mod best_first;
mod rational;

use best_first::{End, Programs, Search, Settings};

use super::job::Worker;
use super::split::Split;
use crate::evidence::{Estimate, Witness};
use crate::meter::Stop;

pub(super) const A_STAR: Settings =
    Settings { cost_weight: 1, distance_weight: 1, programs: Programs::WhileUseful };
pub(super) const DIJKSTRA: Settings =
    Settings { cost_weight: 1, distance_weight: 0, programs: Programs::Never };
pub(super) const GREEDY: Settings =
    Settings { cost_weight: 0, distance_weight: 1, programs: Programs::Always };

/// One search, to its end.
pub(super) fn complete(worker: &Worker, split: &Split, settings: Settings) -> Result<(), Stop> {
    let mut search = Search::new(worker, split, settings);
    let mut steps = 1;
    loop {
        let end = search.advance(steps)?;
        if steps == 1 {
            note_root_distance(worker, split, search.root_distance(), settings);
        }
        steps = usize::MAX;
        match end {
            End::OutOfSteps => {}
            End::Exhausted => return conclude(worker, &search),
            // In this order the first trace is a cheapest one, and the search so far shows it.
            End::Found(witness) if settings.cost_weight >= settings.distance_weight => {
                return worker.found(proved_shortest(worker, &search, witness));
            }
            End::Found(witness) => worker.found(witness)?,
        }
    }
}

/// Short searches that break their ties at random. Where the estimate is nearly exact, one search
/// can sink into dead ends that all look as good as the way out.
pub(super) fn restarting(worker: &Worker, split: &Split) -> Result<(), Stop> {
    let settings = Settings { programs: Programs::Always, ..A_STAR };
    let mut search = Search::new(worker, split, settings);
    search.advance(1)?;
    let unit = split.cases.scope().problem().system.rules.iter().map(|rule| rule.cost).max();
    let length = (search.root_distance() / unit.unwrap_or(1).max(1)).min(1 << 20) as usize;
    for round in 1.. {
        let distance_weight = [1, 2][round as usize % 2];
        search.restart(round, Settings { distance_weight, ..settings });
        match search.advance(luby(round) * (100 + 4 * length))? {
            End::OutOfSteps => {}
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
        Some(_) if !explored.scope.keeps_costs() => Ok(()),
        Some(best) => worker.found(explored.prove_shortest(&best, worker.meter)?),
        None => worker.proved(explored.prove_unreachable(worker.meter)?),
    })
}

fn note_root_distance(worker: &Worker, split: &Split, distance: u64, settings: Settings) {
    if distance != Estimate::INFINITE && settings.programs != Programs::Never {
        let unit = split.cases.scope().problem().cost_unit as f64 / 1e6;
        worker.findings().stats.root_estimate = Some(distance as f64 * unit);
    }
}

/// 1, 1, 2, 1, 1, 2, 4, …: within a logarithmic factor of the best fixed restart length.
pub(super) fn luby(mut index: u64) -> usize {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2) as usize
}
