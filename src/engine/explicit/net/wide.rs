//! Random walks for nets with many tokens or a large target. A step costs as much as the arcs and
//! atoms around it: each rule draws its rank when it becomes enabled, and the least fires.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::walk::{LONGEST_WALK, slopes};
use crate::base::Stop;
use crate::engine::directed::luby;
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::net::{Game, Problem, RuleId, Watch};

/// Whether the other walks, which look at all tokens and atoms in each step, are slow on it.
pub(crate) fn suits(Problem { system, target, .. }: &Problem) -> bool {
    let is_wide = system.initial_counts().len() > 50 || target.atoms().len() > 300;
    is_wide && system.rules.iter().all(|rule| rule.transfers.is_empty())
}

/// Walks until the check ends. No rule has a transfer.
pub(crate) fn wander(worker: &Worker, problem: &Problem) -> Result<(), Stop> {
    let (system, meter) = (&problem.system, worker.meter);
    meter.spend(60 * (system.size() + problem.target.atoms().len()))?;
    let (mut game, mut random) = (Game::new(system), fastrand::Rng::with_seed(3));
    let mut watch = Watch::new(&problem.target, &problem.forms, system.place_count());
    let (mut seen, slopes) = (vec![0; system.place_count()], slopes(problem));
    let unit = 256 + 4 * system.initial.iter().map(|&count| count.min(4000)).sum::<u64>() as usize;
    let (mut queue, mut run) = (BinaryHeap::new(), Vec::new());
    for round in 1.. {
        let length = (luby(round) * unit).min(LONGEST_WALK);
        worker.hold(64 * (length + system.size()))?;
        let (mut biases, noise) = match round % 2 {
            1 => (slopes.clone(), 1 << (round / 2 * 5 % 17)),
            _ => (slopes.iter().map(|_| random.u32(..1 << 16)).collect(), 1 << random.u32(12..20)),
        };
        // With no ageing the latest rules go on, and with it all take their turns.
        let (ageing, tiring) =
            ([0, 0, 16, 1 << 16][random.usize(..4)], [0, 16, 1 << 12][random.usize(..3)]);
        let (ageing, tiring) = if round == 1 { (0, 0) } else { (ageing, tiring) };
        let mut work = game.start(&system.initial) + 5 * biases.len();
        for (place, &count) in system.places().zip(&system.initial) {
            work += watch.change(place, std::mem::replace(&mut seen[place.index()], count), count);
        }
        let mut is_queued = vec![false; biases.len()];
        queue.clear();
        run.clear();
        while run.len() < length && !watch.holds() {
            let again = run.last().copied().filter(|&last| game.is_enabled(last));
            for rule in game.fresh().chain(again) {
                if !std::mem::replace(&mut is_queued[rule.index()], true) {
                    let rank = u64::from(biases[rule.index()])
                        + random.u64(..noise)
                        + ageing * run.len() as u64;
                    queue.push(Reverse((rank, rule)));
                    work += 50;
                }
            }
            let mut next = std::iter::from_fn(|| queue.pop()).map(|Reverse((_, rule))| rule);
            let is_due = |&rule: &RuleId| {
                is_queued[rule.index()] = false;
                game.is_enabled(rule)
            };
            let Some((rule, cost)) =
                next.find(is_due).and_then(|rule| Some((rule, game.fire(rule)?)))
            else {
                break;
            };
            for &(place, _) in &system.rule(rule).effect {
                let count = game.marking()[place.index()];
                work +=
                    watch.change(place, std::mem::replace(&mut seen[place.index()], count), count);
            }
            biases[rule.index()] = biases[rule.index()].saturating_add(tiring);
            run.push(rule);
            meter.spend(std::mem::take(&mut work) + cost)?;
        }
        meter.spend(work + 100)?;
        worker.count_markings(run.len());
        if watch.holds() {
            let run = run.into_iter().map(|rule| Firing { rule, choices: Vec::new() }).collect();
            return worker.found(trace::witness(
                &worker.question,
                problem,
                trace::shortened(problem, run),
            )?);
        }
    }
    Ok(())
}
