//! Turns a MIST rule into a transition that means what the rule says: all updates read the old
//! values, and the rule is enabled if its guards hold and no value ends below zero.
//!
//! What a guard demands is consumed, and given back to wherever the updates send it. So
//! `x >= 1 -> y' = y + x - 1, x' = 0` takes one token and transfers the rest, with no debit.

use std::ops::Range;

use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::builder::Builder;
use crate::net::{Guard, Interval, PlaceId, Tokens, Transfer, Transition, Weights};

#[derive(Clone, Copy)]
pub(super) struct Constraint {
    pub(super) place: PlaceId,
    pub(super) allowed: Interval,
    pub(super) span: Span,
}

pub(super) struct Update {
    pub(super) place: PlaceId,
    /// The variables on the right side, in [`Rule::summands`].
    pub(super) summands: Range<usize>,
    pub(super) constant: i128,
    pub(super) span: Span,
}

/// One value serves for all the rules of a file, so that its lists are allocated once.
#[derive(Default)]
pub(super) struct Rule {
    pub(super) guards: Vec<Constraint>,
    pub(super) updates: Vec<Update>,
    pub(super) summands: Vec<PlaceId>,
    /// What each place gains apart from transfers, once the guards' tokens are consumed.
    gains: Vec<(PlaceId, i128)>,
}

impl Rule {
    pub(super) fn clear(&mut self) {
        self.guards.clear();
        self.updates.clear();
        self.summands.clear();
        self.gains.clear();
    }

    pub(super) fn transition(&mut self, builder: &mut Builder, span: Span) -> Transition {
        self.merge_repeats(builder);
        let transfers = self.transfers(builder);
        let (mut guards, mut consume) = (Vec::new(), Vec::with_capacity(self.guards.len()));
        self.gains.extend(self.updates.iter().map(|update| (update.place, update.constant)));
        for &Constraint { place, allowed, .. } in &self.guards {
            consume.push((place, allowed.min));
            guards.extend(allowed.max.map(|max| Guard { place, allowed: Interval::at_most(max) }));
            let unmoved = [(place, 1)];
            let destinations = match transfers.binary_search_by_key(&place, |t| t.from) {
                Ok(index) => &transfers[index].options[0][..],
                Err(_) => &unmoved,
            };
            let gain = |&(to, times): &(PlaceId, Tokens)| {
                (to, i128::from(times) * i128::from(allowed.min))
            };
            self.gains.extend(destinations.iter().map(gain));
        }
        self.gains.sort_unstable();
        let (mut produce, mut debit) = (Vec::new(), Vec::new());
        for gains in self.gains.chunk_by(|a, b| a.0 == b.0) {
            let (place, gain) = (gains[0].0, gains.iter().map(|gain| gain.1).sum::<i128>());
            let is_plain = || {
                transfers.binary_search_by_key(&place, |t| t.from).is_err()
                    && self.update_of(place).is_some_and(|update| self.sum(update) == [place])
            };
            let list = match gain {
                0 => continue,
                1.. => &mut produce,
                _ if is_plain() => &mut consume,
                _ => &mut debit,
            };
            list.push((place, gain.unsigned_abs().try_into().unwrap_or(Tokens::MAX)));
        }
        let [consume, produce, debit] =
            [consume, produce, debit].map(|arcs| builder.weights(arcs, span));
        Transition { guards, transfers, debit, ..Transition::plain("", consume, produce) }
    }

    /// Sorts guards and updates by place, with one of each for a place.
    fn merge_repeats(&mut self, builder: &mut Builder) {
        self.guards.sort_by_key(|guard| guard.place);
        self.guards.dedup_by(|later, kept| {
            let same = later.place == kept.place;
            if same {
                kept.allowed = kept.allowed.intersect(later.allowed);
            }
            same
        });
        self.updates.sort_by_key(|update| update.place);
        self.updates.dedup_by(|later, kept| {
            let same = later.place == kept.place;
            if same {
                let message = "this update has no effect: a later one sets the same variable";
                builder.diagnostics.warn(kept.span, message);
                std::mem::swap(later, kept);
            }
            same
        });
    }

    /// One for each variable whose old value does not simply stay where it is, sorted.
    fn transfers(&self, builder: &mut Builder) -> Vec<Transfer> {
        if self.updates.iter().all(|update| self.sum(update) == [update.place]) {
            return Vec::new();
        }
        let mut moves = Vec::new();
        for update in &self.updates {
            moves.push((update.place, None, update.span));
            moves.extend(
                self.sum(update).iter().map(|&from| (from, Some(update.place), update.span)),
            );
        }
        moves.sort_by_key(|&(from, to, _)| (from, to == Some(from) || to.is_none()));
        let mut transfers = Vec::new();
        for moves in moves.chunk_by(|a, b| a.0 == b.0) {
            let (from, _, mut span) = moves[0];
            let stays = self.update_of(from).is_none().then_some(from);
            let option = Weights::of(moves.iter().filter_map(|entry| entry.1).chain(stays));
            if *option == [(from, 1)] {
                continue;
            }
            let name = || quoted(&builder.net().place(from).name);
            let update = self.update_of(from);
            let has_sum = update.is_some_and(|update| !update.summands.is_empty());
            let difference = match *option {
                // MIST rejects `x' = 3`, so it has no other reading.
                [] if !has_sum && update.is_some_and(|update| update.constant > 0) => None,
                [] => Some(format!(
                    "the old value of {} is dropped, as written; MIST keeps it",
                    name()
                )),
                [(_, 1)] if has_sum => {
                    span = update.map_or(span, |update| update.span);
                    Some(format!(
                        "the old value of {} is replaced, as written; MIST adds to it",
                        name()
                    ))
                }
                [(_, 1)] => None,
                _ => Some(format!("the value of {} is copied, as written; MIST moves it", name())),
            };
            if let Some(message) = difference {
                builder.diagnostics.warn(span, message);
            }
            transfers.push(Transfer { from, options: vec![option] });
        }
        transfers
    }

    fn update_of(&self, place: PlaceId) -> Option<&Update> {
        let index = self.updates.binary_search_by_key(&place, |update| update.place).ok()?;
        Some(&self.updates[index])
    }

    fn sum(&self, update: &Update) -> &[PlaceId] {
        &self.summands[update.summands.clone()]
    }
}
