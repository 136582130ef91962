//! A list of entries with a hash index, like `IndexMap`, for a table that outgrows the processor's
//! cache. A search or an insertion needs one line of the index, which can be fetched ahead, and
//! growing does not read the entries. `IndexMap` waits for memory at each of those.

use std::hash::{BuildHasher, Hash, Hasher};

// Linear probing needs the better mixing, or a subnet's addresses would crowd together.
use foldhash::quality::RandomState;
use smallvec::SmallVec;

const FEWEST_CELLS: usize = 16;

pub struct Roster<K, V> {
    entries: Vec<(K, V)>,
    index: Index,
    hasher: RandomState,
}

impl<K, V> Default for Roster<K, V> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            index: Index::new(FEWEST_CELLS),
            hasher: RandomState::default(),
        }
    }
}

impl<K: Hash + Eq, V> Roster<K, V> {
    #[inline(always)]
    pub fn entries(&self) -> &[(K, V)] {
        &self.entries
    }

    #[inline(always)]
    pub fn value_mut(&mut self, place: usize) -> &mut V {
        &mut self.entries[place].1
    }

    #[inline(always)]
    #[expect(clippy::manual_hash_one, reason = "`hash_one` is not inlined")]
    pub fn hash(&self, key: &K) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        key.hash(&mut hasher);
        hasher.finish()
    }

    /// The first place that may have this hash, and that `is_it` accepts.
    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl Fn(usize) -> bool) -> Option<usize> {
        let tag = tag(hash);
        let is_it = |_, cell: Cell| cell.tag == tag && is_it(cell.place as usize);
        let position = self.index.probe(self.index.home(tag), is_it).ok()?;
        Some(self.index.cells[position].place as usize)
    }

    #[inline(always)]
    pub fn place(&self, key: &K) -> Option<usize> {
        self.find(self.hash(key), |place| self.entries[place].0 == *key)
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.place(key).map(|place| &self.entries[place].1)
    }

    /// Brings these keys' lines of the index into the processor's cache. All are hashed first: with
    /// nothing between the reads, they wait for memory together.
    pub fn preload(&self, keys: impl Iterator<Item = K>) {
        let homes: SmallVec<[usize; 32]> =
            keys.map(|key| self.index.home(tag(self.hash(&key)))).collect();
        std::hint::black_box(homes.iter().fold(0, |all, home| all ^ self.index.cells[*home].tag));
    }

    /// Adds a key that is not there yet, and returns its place.
    pub fn push(&mut self, key: K, value: V) -> usize {
        let place = self.entries.len();
        self.index.make_room(place + 1);
        self.index.insert(Cell { tag: tag(self.hash(&key)), place: place as u32 });
        self.entries.push((key, value));
        place
    }

    /// The last entry takes the place.
    pub fn swap_remove(&mut self, place: usize) {
        let cell_of = |place: usize| Cell {
            tag: tag(self.hash(&self.entries[place].0)),
            place: place as u32,
        };
        let (removed, last) = (cell_of(place), cell_of(self.entries.len() - 1));
        self.index.remove(removed);
        if let Some(position) = self.index.position(last) {
            self.index.cells[position].place = removed.place;
        }
        self.entries.swap_remove(place);
    }
}

#[inline(always)]
fn tag(hash: u64) -> u32 {
    (hash >> 32) as u32
}

#[derive(Clone, Copy, PartialEq)]
struct Cell {
    tag: u32,
    place: u32,
}

impl Cell {
    /// No entry has this place: `--max-bindings` is a `u32`.
    const EMPTY: Self = Self { tag: 0, place: u32::MAX };
}

/// Open addressing. A cell is at its home or after it, with no empty cell between.
struct Index {
    /// A power of two of them, at least a third empty.
    cells: Box<[Cell]>,
}

impl Index {
    fn new(cells: usize) -> Self {
        Self { cells: vec![Cell::EMPTY; cells].into() }
    }

    /// By the high bits, so that growing reads and writes from front to back.
    #[inline(always)]
    fn home(&self, tag: u32) -> usize {
        (u64::from(tag) << 32 >> (64 - self.cells.len().trailing_zeros())) as usize
    }

    #[inline(always)]
    fn wrap(&self, position: usize) -> usize {
        position & (self.cells.len() - 1)
    }

    /// The position of the first wanted cell from `start` on, or else of the first empty one.
    #[inline(always)]
    fn probe(&self, start: usize, is_wanted: impl Fn(usize, Cell) -> bool) -> Result<usize, usize> {
        let mut position = self.wrap(start);
        loop {
            match self.cells[position] {
                Cell::EMPTY => return Err(position),
                cell if is_wanted(position, cell) => return Ok(position),
                _ => position = self.wrap(position + 1),
            }
        }
    }

    fn position(&self, wanted: Cell) -> Option<usize> {
        self.probe(self.home(wanted.tag), |_, cell| cell == wanted).ok()
    }

    fn make_room(&mut self, entries: usize) {
        if entries > self.cells.len() / 3 * 2 {
            let old = std::mem::replace(self, Self::new(2 * self.cells.len()));
            old.cells
                .iter()
                .filter(|cell| **cell != Cell::EMPTY)
                .for_each(|cell| self.insert(*cell));
        }
    }

    fn insert(&mut self, cell: Cell) {
        let (Ok(free) | Err(free)) = self.probe(self.home(cell.tag), |_, _| false);
        self.cells[free] = cell;
    }

    /// Moves later cells back, so that the gap hides none of them from a search.
    fn remove(&mut self, cell: Cell) {
        let Some(mut gap) = self.position(cell) else { return };
        while let Some(position) = self.first_hidden_by(gap) {
            (self.cells[gap], gap) = (self.cells[position], position);
        }
        self.cells[gap] = Cell::EMPTY;
    }

    fn first_hidden_by(&self, gap: usize) -> Option<usize> {
        let distance = |from: usize, to: usize| self.wrap(to.wrapping_sub(from));
        let is_hidden = |position, cell: Cell| {
            distance(self.home(cell.tag), position) >= distance(gap, position)
        };
        self.probe(gap + 1, is_hidden).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::IndexMap;

    /// Four keys share each hash.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    struct Key(u16);

    impl Hash for Key {
        fn hash<H: Hasher>(&self, state: &mut H) {
            state.write_u16(self.0 / 4);
        }
    }

    #[test]
    fn it_keeps_what_an_index_map_keeps_in_the_same_places() {
        let mut random = fastrand::Rng::with_seed(1);
        for keys in (4..100).step_by(3) {
            let (mut roster, mut map) = (Roster::default(), IndexMap::default());
            for step in 0..400 {
                let key = Key(random.u16(..keys));
                match map.swap_remove_full(&key) {
                    Some((place, ..)) => roster.swap_remove(place),
                    None => assert_eq!(roster.push(key, step), map.insert_full(key, step).0),
                }
                for key in (0..keys).map(Key) {
                    assert_eq!(roster.place(&key), map.get_index_of(&key));
                    assert_eq!(roster.get(&key), map.get(&key));
                }
                let used = roster.index.cells.iter().filter(|cell| **cell != Cell::EMPTY);
                assert_eq!(used.count(), map.len());
            }
        }
    }
}
