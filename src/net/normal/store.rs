//! A set of markings, each stored once in a few bytes.

use std::hash::Hasher;

use hashbrown::HashTable;

use crate::base::typed_id;
use crate::net::{Counts, PlaceId, Tokens};

typed_id!(
    /// The markings of a store are numbered in the order of their arrival.
    MarkingId
);

#[derive(Debug, Default)]
pub(crate) struct MarkingStore {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// With each id, its hash: growing the table and most failed comparisons then need no bytes.
    table: HashTable<(MarkingId, u32)>,
    encoding: Encoding,
}

/// A marking is a list of its marked places, or one bit field for each place if that is possible
/// and shorter. The choice depends on the marking alone, so equal markings have equal bytes.
#[derive(Debug, Default)]
pub(crate) struct Encoding {
    /// By place: where its bit field starts, and how wide it is. Empty if nothing is packed.
    fields: Vec<(u32, u32)>,
    packed_len: usize,
}

/// Space for one encoded marking.
#[derive(Debug, Default)]
pub(crate) struct Key(Vec<u8>);

impl MarkingStore {
    /// Packs the markings that keep within `bounds`. The others are stored too, less tightly.
    pub(crate) fn packed_to(bounds: &[Tokens]) -> Self {
        Self { encoding: Encoding::packed_to(bounds), ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = MarkingId> + use<> {
        (0..self.len()).map(MarkingId::from_index)
    }

    /// The bytes held, with room for the table's next growth, when both copies exist.
    pub(crate) fn memory(&self) -> usize {
        self.bytes.len() + 8 * self.ends.len() + 24 * self.table.capacity()
    }

    pub(crate) fn find(&self, counts: &Counts, key: &mut Key) -> Option<MarkingId> {
        let hash = self.encode(counts, &mut key.0);
        self.find_encoded(hash, &key.0)
    }

    /// Gives the marking's id, and whether it is new.
    pub(crate) fn insert(&mut self, counts: &Counts, key: &mut Key) -> (MarkingId, bool) {
        let hash = self.encode(counts, &mut key.0);
        if let Some(id) = self.find_encoded(hash, &key.0) {
            return (id, false);
        }
        let id = MarkingId::from_index(self.len());
        self.bytes.extend_from_slice(&key.0);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(spread(hash), (id, hash), |entry| spread(entry.1));
        (id, true)
    }

    /// Appends the marking to `counts`.
    pub(crate) fn read(&self, id: MarkingId, counts: &mut Counts) {
        self.encoding.read(self.bytes_of(id), counts);
    }

    fn find_encoded(&self, hash: u32, key: &[u8]) -> Option<MarkingId> {
        let same = |entry: &(MarkingId, u32)| entry.1 == hash && self.bytes_of(entry.0) == key;
        self.table.find(spread(hash), same).map(|entry| entry.0)
    }

    fn bytes_of(&self, id: MarkingId) -> &[u8] {
        let start = id.index().checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[id.index()]]
    }

    fn encode(&self, counts: &Counts, key: &mut Vec<u8>) -> u32 {
        self.encoding.write(counts, key);
        let mut hasher = rustc_hash::FxHasher::default();
        hasher.write(key);
        hasher.finish() as u32
    }
}

impl Encoding {
    pub(crate) fn packed_to(bounds: &[Tokens]) -> Self {
        let mut next = 1; // The first bit says which encoding follows.
        let mut fields = Vec::new();
        for bound in bounds {
            let width = bound.max(&1).ilog2() + 1;
            fields.push((next, width));
            next += width;
        }
        Self { fields, packed_len: next.div_ceil(8) as usize }
    }

    /// Appends the marking to `counts`.
    #[inline]
    pub(crate) fn read(&self, bytes: &[u8], counts: &mut Counts) {
        if bytes.first().is_some_and(|first| first & 1 == 1) {
            return self.unpack(bytes, counts);
        }
        let (mut bytes, mut place) = (bytes.iter(), 0);
        while bytes.len() > 0 {
            let head = read_number(&mut bytes);
            place += head as usize >> 2;
            let count = if head & 2 == 0 { 1 } else { read_number(&mut bytes) };
            counts.push((PlaceId::from_index(place), count));
        }
    }

    /// Replaces what `key` holds.
    #[inline]
    pub(crate) fn write(&self, counts: &Counts, key: &mut Vec<u8>) {
        if self.fields.is_empty() || self.packed_len > counts.len() || !self.pack(counts, key) {
            key.clear();
            let mut previous = 0;
            for &(place, count) in counts {
                let gap = (place.index() - previous) as u64;
                write_number(gap << 2 | u64::from(count != 1) << 1, key);
                if count != 1 {
                    write_number(count, key);
                }
                previous = place.index();
            }
        }
    }

    fn pack(&self, counts: &Counts, key: &mut Vec<u8>) -> bool {
        key.clear();
        let (mut word, mut word_start) = (1_u128, 0);
        for &(place, count) in counts {
            let (start, width) = self.fields[place.index()];
            if count >> width != 0 {
                return false;
            }
            while start >= word_start + 64 {
                key.extend_from_slice(&(word as u64).to_le_bytes());
                (word, word_start) = (word >> 64, word_start + 64);
            }
            word |= u128::from(count) << (start - word_start);
        }
        key.extend_from_slice(&word.to_le_bytes());
        key.resize(self.packed_len, 0);
        true
    }

    fn unpack(&self, bytes: &[u8], counts: &mut Counts) {
        let mut bytes = bytes.iter();
        let mut next_byte = || u64::from(bytes.next().copied().unwrap_or(0));
        let (mut word, mut held) = (next_byte() >> 1, 7);
        for (place, &(_, width)) in self.fields.iter().enumerate() {
            while held < width {
                word |= next_byte() << held;
                held += 8;
            }
            let count = word & ((1 << width) - 1);
            (word, held) = (word >> width, held - width);
            if count > 0 {
                counts.push((PlaceId::from_index(place), count));
            }
        }
    }
}

/// The table uses both ends of a 64-bit hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

fn write_number(mut number: u64, bytes: &mut Vec<u8>) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn read_number(bytes: &mut std::slice::Iter<u8>) -> u64 {
    let mut number = 0;
    for (byte, transfer) in bytes.zip((0..).step_by(7)) {
        number |= u64::from(byte & 0x7F) << transfer;
        if byte & 0x80 == 0 {
            break;
        }
    }
    number
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::MAX_TOKENS;

    #[test]
    fn markings_come_back_as_stored_whether_or_not_they_keep_their_bounds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let sizes = [1, 1, 1, 1, 2, 5, 300, MAX_TOKENS];
            let bounds: Vec<_> =
                (0..random.usize(1..90)).map(|_| sizes[random.usize(..8)]).collect();
            let (mut store, mut key) = (MarkingStore::packed_to(&bounds), Key::default());
            let mut seen: Vec<Counts> = Vec::new();
            for _ in 0..50 {
                let excess = u64::from(random.u8(..5) == 0);
                let counts = bounds.iter().map(|bound| random.u64(..=bound + excess)).enumerate();
                let counts = counts.map(|(place, count)| (PlaceId::from_index(place), count));
                let counts: Counts = counts.filter(|entry| entry.1 > 0).collect();
                assert_eq!(store.find(&counts, &mut key).is_some(), seen.contains(&counts));
                let (id, _) = store.insert(&counts, &mut key);
                let mut read = Counts::new();
                store.read(id, &mut read);
                assert_eq!(read, counts);
                seen.push(counts);
            }
        }
    }
}
