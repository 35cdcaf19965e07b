//! Weighted sums of places that no step changes, by exact elimination on sparse rows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_integer::Integer;
use rustc_hash::FxHashSet;

use super::{PlaceId, System, Terms, collect_terms};
use crate::base::{Meter, Stop, checkpoint};

/// Weights beyond this are an overflow.
const HEAVIEST: i64 = 1 << 30;
/// So many sums are compared in pairs, to shorten them.
const MOST_COMPARED: usize = 300;

/// A sum of places, and what each effect adds to it.
#[derive(Clone, Default)]
struct Row {
    places: Terms,
    changes: Vec<(usize, i64)>,
}

impl System {
    /// A basis of those sums, the shortest first. It prefers sums with no negative weight.
    pub(crate) fn invariants(&self, meter: &Meter) -> Result<Vec<Terms>, Stop> {
        let transfers = self.rules.iter().flat_map(|rule| rule.transfer_effects());
        let effects = self.rules.iter().map(|rule| rule.effect.clone()).chain(transfers);
        let single = |place| Row { places: vec![(place, 1)], changes: Vec::new() };
        let mut rows: Vec<Row> = self.places().map(single).collect();
        let mut columns: Vec<FxHashSet<usize>> = Vec::new();
        for effect in effects {
            meter.spend(60 * effect.len())?;
            for &(place, change) in &effect {
                rows[place.index()].changes.push((columns.len(), change));
            }
            columns.push(effect.iter().map(|arc| arc.0.index()).collect());
        }
        let sizes = columns.iter().enumerate().map(|(column, own)| Reverse((own.len(), column)));
        let mut waiting: BinaryHeap<_> = sizes.collect();
        while let Some(Reverse((size, column))) = waiting.pop() {
            match columns[column].len() {
                0 => {}
                now if now > size => waiting.push(Reverse((now, column))),
                _ => eliminate(column, &mut rows, &mut columns, meter)?,
            }
        }
        let sums = rows.into_iter().map(|row| row.places).filter(|terms| !terms.is_empty());
        shortened(sums.collect(), meter)
    }
}

fn eliminate(
    column: usize,
    rows: &mut [Row],
    columns: &mut [FxHashSet<usize>],
    meter: &Meter,
) -> Result<(), Stop> {
    let entry = |row: &Row| weight_of(&row.changes, column);
    let mut members = Vec::from_iter(columns[column].iter().copied());
    members.sort_unstable();
    // A pivot of the rarer sign is added to most of the others, and not taken away.
    let gains = members.iter().filter(|&&row| entry(&rows[row]) > 0).count();
    let peers = |row: &Row| if entry(row) > 0 { gains } else { members.len() - gains };
    let rank =
        |&&row: &&usize| (peers(&rows[row]), rows[row].places.len() + rows[row].changes.len());
    let Some(&chosen) = members.iter().min_by_key(rank) else { return Ok(()) };
    let pivot = std::mem::take(&mut rows[chosen]);
    pivot.changes.iter().for_each(|&(own, _)| _ = columns[own].remove(&chosen));
    for member in members.into_iter().filter(|&member| member != chosen) {
        let row = &mut rows[member];
        meter
            .spend(100 + 15 * (row.places.len() + row.changes.len()) + 40 * pivot.changes.len())?;
        let factors = [entry(&pivot).abs(), -entry(row) * entry(&pivot).signum()];
        let mut places = combined(&row.places, &pivot.places, factors)?;
        let mut changes = combined(&row.changes, &pivot.changes, factors)?;
        let divisor = places.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        places.iter_mut().for_each(|term| term.1 /= divisor);
        changes.iter_mut().for_each(|term| term.1 /= divisor);
        *row = Row { places, changes };
        for &(own, _) in &pivot.changes {
            match weight_of(&row.changes, own) {
                0 => columns[own].remove(&member),
                _ => columns[own].insert(member),
            };
        }
    }
    Ok(())
}

/// Cancels a place of one sum with another sum, wherever that makes it better.
fn shortened(mut sums: Vec<Terms>, meter: &Meter) -> Result<Vec<Terms>, Stop> {
    let rank = |terms: &Terms| (terms.iter().filter(|term| term.1 < 0).count(), terms.len());
    let tidied = |mut terms: Terms| {
        let sign = if 2 * rank(&terms).0 > terms.len() { -1 } else { 1 };
        let divisor = sign * terms.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        terms
    };
    sums = sums.into_iter().map(tidied).collect();
    let mut has_changed = sums.len() <= MOST_COMPARED;
    while std::mem::take(&mut has_changed) {
        for (own, other) in
            (0..sums.len().pow(2)).map(|pair| pair.div_rem(&sums.len())).collect::<Vec<_>>()
        {
            meter.spend(10 + 10 * sums[other].len())?;
            let shared = |&(place, weight): &(PlaceId, i64)| {
                Some([weight.abs(), -weight_of(&sums[own], place) * weight.signum()])
                    .filter(|factors| factors[1] != 0)
            };
            let factors = sums[other].iter().filter_map(shared).min_by_key(|factors| -factors[1]);
            let Some(factors) = factors.filter(|_| own != other) else { continue };
            meter.spend(100 + 20 * sums[own].len())?;
            if let Ok(better) = combined(&sums[own], &sums[other], factors).map(tidied)
                && rank(&better) < rank(&sums[own])
            {
                (sums[own], has_changed) = (better, true);
            }
        }
    }
    sums.sort_by_key(|terms| (rank(terms).0 > 0, terms.len(), terms[0].0));
    Ok(sums)
}

fn weight_of<K: Ord + Copy>(terms: &[(K, i64)], key: K) -> i64 {
    terms.binary_search_by_key(&key, |term| term.0).map_or(0, |at| terms[at].1)
}

fn combined<K: Ord + Copy>(
    a: &[(K, i64)],
    b: &[(K, i64)],
    factors: [i64; 2],
) -> Result<Vec<(K, i64)>, Stop> {
    let weights = a.iter().chain(b).map(|term| term.1).chain(factors);
    if weights.into_iter().any(|weight| weight.abs() > HEAVIEST) {
        return Err(Stop::Overflow);
    }
    checkpoint(30 * (a.len() + b.len()));
    let scaled = |terms: &[(K, i64)], factor: i64| -> Vec<_> {
        terms.iter().map(|&(key, weight)| (key, weight * factor)).collect()
    };
    Ok(collect_terms([scaled(a, factors[0]), scaled(b, factors[1])].concat()))
}

#[cfg(test)]
mod tests {
    use crate::base::Meter;
    use crate::net::System;
    use crate::net::testing::{Arcs, random_net, seeds_or, steps_of};

    #[test]
    fn no_step_changes_an_invariant() {
        let (meter, mut checked) = (&Meter::unlimited(), 0);
        for seed in seeds_or(0..2000) {
            let net = random_net(&mut fastrand::Rng::with_seed(seed), Arcs::All);
            let sums = System::with_all_steps(&net, meter).unwrap().0.invariants(meter).unwrap();
            let before = vec![2; net.places.len()];
            let enabled = net.transition_ids().filter(|&id| net.obstacle(id, &before).is_none());
            for step in enabled.flat_map(|id| steps_of(&net, id, &before).unwrap_or_default()) {
                let mut after = before.clone();
                net.fire(&step, &mut after).unwrap();
                for sum in &sums {
                    let value = |marking| crate::net::weighted_sum(sum, marking);
                    assert_eq!(value(&before), value(&after), "seed {seed}");
                    checked += 1;
                }
            }
        }
        assert!(checked > 1000);
    }
}
