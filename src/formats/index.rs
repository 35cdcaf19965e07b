//! Finds a node by its name, with no copy of the name: eight bytes for each node.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::limits::WORK_OF_TOKEN;
use crate::base::checkpoint;

/// The methods take `name_at`, which gives the name at a position.
#[derive(Default)]
pub(super) struct NameIndex {
    table: HashTable<Entry>,
    /// Seeded at random, so that no file can be made of names that collide.
    hasher: RandomState,
}

struct Entry {
    /// Kept so that growing the table need not visit the names.
    hash: u32,
    position: u32,
}

impl NameIndex {
    #[inline]
    pub(super) fn find<'n>(&self, name: &str, name_at: impl Fn(usize) -> &'n str) -> Option<usize> {
        checkpoint(WORK_OF_TOKEN);
        let hash = self.hash(name);
        let is_it = |entry: &Entry| entry.hash == hash && name_at(entry.position as usize) == name;
        self.table.find(spread(hash), is_it).map(|entry| entry.position as usize)
    }

    /// The name must be new.
    pub(super) fn insert(&mut self, name: &str, position: usize) {
        let entry = Entry { hash: self.hash(name), position: position as u32 };
        self.table.insert_unique(spread(entry.hash), entry, |entry| spread(entry.hash));
    }

    #[inline]
    fn hash(&self, name: &str) -> u32 {
        self.hasher.hash_one(name) as u32
    }
}

/// The table uses both the lowest and the highest bits.
#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
