//! One general form for every kind of transition.

use smallvec::SmallVec;

use super::{Cost, Interval, MAX_TOKENS, PlaceId, Tokens};

/// A step that acts in this order:
///
/// 1. Every guard must hold, and `consume` must be there to take.
/// 2. `consume` is taken.
/// 3. All transfers act at once, on the tokens that are left.
/// 4. `produce` is added, and then `debit` is taken.
///
/// It is enabled only if no place ends below zero or above its capacity.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transition {
    pub(crate) name: String,
    pub(crate) cost: Cost,
    /// Read arcs, inhibitor arcs and interval tests. Several on one place must all hold.
    pub(crate) guards: Vec<Guard>,
    pub(crate) consume: Weights,
    /// At most one for each source place.
    pub(crate) transfers: Vec<Transfer>,
    pub(crate) produce: Weights,
    /// Taken last, so that transferred tokens can pay for it, as in `x' = x + y - 1`.
    pub(crate) debit: Weights,
}

/// A test of the marking before the step. It moves no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Guard {
    pub(crate) place: PlaceId,
    pub(crate) allowed: Interval,
}

/// Each token left in `from` is replaced by one of the `options`, which it chooses by itself.
///
/// | Kind | Options |
/// |---|---|
/// | reset | one, empty |
/// | transfer to `q` | one: `q` |
/// | copy to `q` | one: `from, q` |
/// | broadcast | several |
///
/// There is at least one option. Where there are several, none of their places has a capacity or
/// a debit, so that a choice never decides whether the step is enabled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transfer {
    pub(crate) from: PlaceId,
    pub(crate) options: Vec<Weights>,
}

/// A multiset of places: sorted, each place once, each weight from 1 to [`MAX_TOKENS`].
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Weights(SmallVec<[(PlaceId, Tokens); 2]>);

impl Weights {
    /// Adds up repeated places. The error is a place whose sum is above [`MAX_TOKENS`].
    pub(crate) fn new(arcs: Vec<(PlaceId, Tokens)>) -> Result<Self, PlaceId> {
        Self(SmallVec::from_slice(&arcs)).normalised()
    }

    fn normalised(self) -> Result<Self, PlaceId> {
        let Self(mut arcs) = self;
        arcs.retain(|&mut (_, weight)| weight > 0);
        arcs.sort_unstable();
        arcs.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = kept.1.saturating_add(later.1);
            }
            same
        });
        match arcs.iter().find(|&&(_, weight)| weight > MAX_TOKENS) {
            Some(&(place, _)) => Err(place),
            None => Ok(Self(arcs)),
        }
    }

    /// One token for each time that a place is listed.
    pub(crate) fn of(places: impl IntoIterator<Item = PlaceId>) -> Self {
        Self(places.into_iter().map(|place| (place, 1)).collect())
            .normalised()
            .expect("no list in memory is as long as the largest count")
    }

    pub(crate) fn get(&self, place: PlaceId) -> Tokens {
        self.0.binary_search_by_key(&place, |arc| arc.0).map_or(0, |at| self.0[at].1)
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = PlaceId> + '_ {
        self.0.iter().map(|arc| arc.0)
    }
}

impl std::ops::Deref for Weights {
    type Target = [(PlaceId, Tokens)];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Transition {
    /// A transition of cost 1 with ordinary arcs alone.
    pub(crate) fn plain(name: impl Into<String>, consume: Weights, produce: Weights) -> Self {
        Self {
            name: name.into(),
            cost: Cost::ONE,
            guards: Vec::new(),
            consume,
            transfers: Vec::new(),
            produce,
            debit: Weights::default(),
        }
    }

    /// The places whose count a step may change, sorted, each once.
    pub(crate) fn touched(&self) -> Vec<PlaceId> {
        let options = self.transfers.iter().flat_map(|transfer| &transfer.options);
        let lists = [&self.consume, &self.produce, &self.debit].into_iter().chain(options);
        let sources = self.transfers.iter().map(|transfer| transfer.from);
        let mut places: Vec<PlaceId> = lists.flat_map(Weights::places).chain(sources).collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}
