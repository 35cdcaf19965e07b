//! A net in the normal form that searches and proofs work on: one initial marking, whole costs,
//! and every enabling condition stated on the marking before the step.

use std::cmp::Ordering;
use std::hash::Hash;

use crate::base::{Stop, checkpoint, typed_id};
use crate::net::{Choice, MAX_TOKENS, PlaceId, Tokens, Weights};

typed_id!(
    /// A position in [`System::rules`].
    RuleId
);

/// The marked places of a marking with their counts, sorted by place.
pub(crate) type Counts = Vec<(PlaceId, Tokens)>;

/// A weighted sum of places: sorted, each place once, no weight zero.
pub(crate) type Terms = Vec<(PlaceId, i64)>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct System {
    pub(crate) initial: Vec<Tokens>,
    pub(crate) rules: Vec<Rule>,
}

/// Takes `m` to `m + effect + Σ (m[from] − taken) · (option − from)`, summed over its transfers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Rule {
    pub(crate) cost: u64,
    /// Least counts.
    pub(crate) lower_guards: Counts,
    /// Greatest counts, sorted by place.
    pub(crate) upper_guards: Vec<(PlaceId, Tokens)>,
    pub(crate) effect: Terms,
    pub(crate) transfers: Vec<RuleTransfer>,
    /// Sums with their least values. Only a rule with transfers has any.
    pub(crate) sums: Vec<(Terms, i128)>,
}

/// A transfer of the tokens of `from` beyond the first `taken`, which the rule needs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RuleTransfer {
    pub(crate) from: PlaceId,
    pub(crate) taken: Tokens,
    pub(crate) options: Vec<Weights>,
}

/// A marking held both ways, so that loading it and looking into it are both cheap.
#[derive(Clone, Debug)]
pub(crate) struct View {
    dense: Vec<Tokens>,
    counts: Counts,
}

/// Is given each successor, with the choices that lead to it.
pub(crate) type Visit<'a> = dyn FnMut(&Counts, &[Choice]) -> Result<(), Stop> + 'a;

impl System {
    pub(crate) fn place_count(&self) -> usize {
        self.initial.len()
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..self.place_count()).map(PlaceId::from_index)
    }

    pub(crate) fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }

    /// A pass over them can be interrupted.
    pub(crate) fn numbered_rules(&self) -> impl Iterator<Item = (RuleId, &Rule)> {
        let rules = self.rules.iter().inspect(|_| checkpoint(100));
        rules.enumerate().map(|(index, rule)| (RuleId::from_index(index), rule))
    }

    pub(crate) fn initial_counts(&self) -> Counts {
        self.places().zip(self.initial.iter().copied()).filter(|entry| entry.1 > 0).collect()
    }

    /// The number of arcs, as a measure of the work of one pass.
    pub(crate) fn size(&self) -> usize {
        let arcs =
            |rule: &Rule| 1 + rule.lower_guards.len() + rule.effect.len() + rule.transfers.len();
        self.place_count() + self.rules.iter().map(arcs).sum::<usize>()
    }
}

impl Rule {
    /// All of it but its cost.
    pub(crate) fn shape(&self) -> impl Hash + Eq {
        let Self { lower_guards, upper_guards, sums, effect, transfers, cost: _ } = self;
        (lower_guards, upper_guards, sums, effect, transfers)
    }

    /// Sorts `lower_guards` and `upper_guards`, and keeps the strictest of each place.
    pub(crate) fn with_sorted_tests(mut self) -> Self {
        self.lower_guards.sort_unstable_by_key(|&(place, least)| (place, std::cmp::Reverse(least)));
        self.lower_guards.dedup_by_key(|arc| arc.0);
        self.upper_guards.sort_unstable();
        self.upper_guards.dedup_by_key(|arc| arc.0);
        self
    }

    #[inline]
    pub(crate) fn is_enabled(&self, marking: &[Tokens]) -> bool {
        self.lower_guards.iter().all(|&(place, least)| marking[place.index()] >= least)
            && self.upper_guards.iter().all(|&(place, most)| marking[place.index()] <= most)
            && self.sums.iter().all(|(terms, least)| weighted_sum(terms, marking) >= *least)
    }

    /// Visits the markings after this rule, which must be enabled. `scratch` saves an allocation.
    pub(crate) fn fire(
        &self,
        from: &View,
        scratch: &mut Counts,
        visit: &mut Visit,
    ) -> Result<(), Stop> {
        if self.transfers.is_empty() {
            add_effect(&from.counts, &self.effect, scratch)?;
            return visit(scratch, &[]);
        }
        let moving = |transfer: &RuleTransfer| from.dense[transfer.from.index()] - transfer.taken;
        // Each transfer's tokens are shared among its options, counting like an odometer.
        let mut shares: Vec<Vec<Tokens>> = Vec::new();
        for transfer in &self.transfers {
            let mut share = vec![0; transfer.options.len()];
            share[0] = moving(transfer);
            shares.push(share);
        }
        loop {
            let mut changes: Vec<(PlaceId, i128)> = widened(&from.counts).collect();
            changes.extend(widened(&self.effect));
            let mut choices = Vec::new();
            for (transfer, share) in self.transfers.iter().zip(&shares) {
                changes.push((transfer.from, -i128::from(moving(transfer))));
                for (option, &tokens) in share.iter().enumerate().filter(|entry| *entry.1 > 0) {
                    let arcs = widened(&transfer.options[option]);
                    changes.extend(arcs.map(|(place, weight)| (place, weight * tokens as i128)));
                    choices.extend((share.len() > 1).then_some(Choice {
                        from: transfer.from,
                        option,
                        tokens,
                    }));
                }
            }
            scratch.clear();
            for (place, count) in collect_terms(changes) {
                let count = Tokens::try_from(count).ok().filter(|&count| count <= MAX_TOKENS);
                scratch.push((place, count.ok_or(Stop::Overflow)?));
            }
            visit(scratch, &choices)?;
            if !shares.iter_mut().any(|share| next_share(share)) {
                return Ok(());
            }
        }
    }

    /// The change that one token causes by taking one option, for each option of each transfer.
    pub(crate) fn transfer_effects(&self) -> impl Iterator<Item = Terms> + '_ {
        self.transfers.iter().flat_map(|transfer| {
            transfer.options.iter().map(|option| {
                let arrivals = option.iter().map(|&(place, weight)| (place, weight as i64));
                collect_terms(arrivals.chain([(transfer.from, -1)]).collect())
            })
        })
    }

    /// The places that a step may change, each with whether it may gain. A place may repeat.
    pub(crate) fn changes(&self) -> impl Iterator<Item = (PlaceId, bool)> + '_ {
        let all = self.effect.iter().copied().chain(self.transfer_effects().flatten());
        all.map(|(place, change)| (place, change > 0))
    }
}

/// Steps to the next way of sharing a total. After the last it goes back to the first: false.
fn next_share(share: &mut [Tokens]) -> bool {
    let Some(first) = share.iter().position(|&tokens| tokens > 0) else { return false };
    let tokens = std::mem::take(&mut share[first]);
    let more = first + 1 < share.len();
    if more {
        share[first + 1] += 1;
    }
    share[0] = tokens - Tokens::from(more);
    more
}

/// Writes `counts + effect`, which must not be negative, to `sum`.
#[inline]
fn add_effect(counts: &Counts, effect: &Terms, sum: &mut Counts) -> Result<(), Stop> {
    sum.clear();
    let mut rest = counts.iter().copied().peekable();
    for &(place, change) in effect {
        let mut count = 0;
        while let Some(&(other, tokens)) = rest.peek() {
            match other.cmp(&place) {
                Ordering::Less => sum.push((other, tokens)),
                Ordering::Equal => count = tokens,
                Ordering::Greater => break,
            }
            rest.next();
        }
        match count.wrapping_add_signed(change) {
            0 => {}
            count if count <= MAX_TOKENS => sum.push((place, count)),
            _ => return Err(Stop::Overflow),
        }
    }
    sum.extend(rest);
    Ok(())
}

/// Sorts by key, adds up repeats and drops zeros.
pub(crate) fn collect_terms<K: Ord + Copy, N>(mut terms: Vec<(K, N)>) -> Vec<(K, N)>
where
    N: Copy + Default + PartialEq + std::ops::AddAssign,
{
    terms.sort_unstable_by_key(|term| term.0);
    terms.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            kept.1 += later.1;
        }
        same
    });
    terms.retain(|term| term.1 != N::default());
    terms
}

/// The number beside `place` in a sorted list, or zero.
pub(crate) fn lookup<N: Copy + Default>(list: &[(PlaceId, N)], place: PlaceId) -> N {
    list.binary_search_by_key(&place, |entry| entry.0).map_or(N::default(), |at| list[at].1)
}

pub(crate) fn weighted_sum(terms: &[(PlaceId, i64)], marking: &[Tokens]) -> i128 {
    widened(terms).map(|(place, weight)| weight * i128::from(marking[place.index()])).sum()
}

fn widened<N: Copy + Into<i128>>(list: &[(PlaceId, N)]) -> impl Iterator<Item = (PlaceId, i128)> {
    list.iter().map(|&(place, number)| (place, number.into()))
}

impl View {
    pub(crate) fn initial(system: &System) -> Self {
        Self { dense: system.initial.clone(), counts: system.initial_counts() }
    }

    /// Becomes the marking that `fill` writes to an empty list.
    #[inline]
    pub(crate) fn load(&mut self, fill: impl FnOnce(&mut Counts)) {
        for (place, _) in self.counts.drain(..) {
            self.dense[place.index()] = 0;
        }
        fill(&mut self.counts);
        for &(place, count) in &self.counts {
            self.dense[place.index()] = count;
        }
    }

    pub(crate) fn dense(&self) -> &[Tokens] {
        &self.dense
    }

    pub(crate) fn counts(&self) -> &Counts {
        &self.counts
    }
}
