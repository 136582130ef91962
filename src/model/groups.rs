//! Gathering the items that share a key, without a hash table: one with a million keys outgrows the
//! processor's cache, and then every item waits for memory.

use std::hash::{BuildHasher, Hash};
use std::iter::successors;
use std::num::NonZero;

use foldhash::quality::RandomState;

use super::device::Few;

const PILE: usize = 2048;

/// The groups come in the order of their first items, and each keeps the order of its own.
pub fn groups<T, K: Hash + Eq, F: Fn(&T) -> K>(
    items: Vec<T>,
    key: F,
) -> impl Iterator<Item = Few<T>> + use<T, K, F> {
    let hasher = RandomState::default();
    let hashes = items.iter().map(|item| hasher.hash_one(key(item)) as usize);
    let next = links(hashes.collect());
    let mut left = Vec::from_iter(items.into_iter().map(Some));
    (0..left.len()).filter_map(move |first| {
        let mut group = Few::from_buf([left[first].take()?]);
        for place in successors(next[first], |place| next[place.get()]) {
            // Keys are compared only now, when both items are wanted anyway.
            let fellow = left[place.get()].take_if(|item| key(item) == key(&group[0]));
            group.extend(fellow);
        }
        Some(group)
    })
}

/// For each place, the next one whose hash has the same high bits.
fn links(mut words: Vec<usize>) -> Vec<Option<NonZero<usize>>> {
    // The place takes over the low bits of each hash, so that only single words are sorted.
    let mask = words.len().next_power_of_two() - 1;
    words.iter_mut().enumerate().for_each(|(place, word)| *word = *word & !mask | place);
    let words = sorted(words);
    let mut next = vec![None; words.len()];
    for [word, later] in words.array_windows() {
        if word & !mask == later & !mask {
            next[word & mask] = NonZero::new(later & mask);
        }
    }
    next
}

/// Their high bits are evenly spread, so dealing them out by those gives piles of one size, however
/// many words there are. Each word then takes the same time.
fn sorted(mut words: Vec<usize>) -> Vec<usize> {
    let piles = words.len() / PILE + 1;
    let pile_of = |word: usize| ((word as u128 * piles as u128) >> usize::BITS) as usize;
    let room = PILE + PILE / 8;
    let mut dealt = Vec::from_iter((0..piles).map(|_| Vec::with_capacity(room)));
    words.drain(..).for_each(|word| dealt[pile_of(word)].push(word));
    for mut pile in dealt {
        pile.sort_unstable();
        words.append(&mut pile);
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::IndexMap;

    /// A key of which every third has the same hash.
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Clashing(u8);

    impl Hash for Clashing {
        fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
            state.write_u8(self.0 % 3);
        }
    }

    #[test]
    fn they_are_the_groups_of_an_ordered_map_even_if_hashes_clash() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in (0..130).chain([5 * PILE]) {
            let items = Vec::from_iter((0..length).map(|place| (random.u8(..40), place)));
            let mut expected = IndexMap::<u8, Few<_>>::default();
            items.iter().for_each(|item| expected.entry(item.0).or_default().push(*item));
            let expected = Vec::from_iter(expected.into_values());
            assert_eq!(Vec::from_iter(groups(items.clone(), |item| item.0)), expected);
            assert_eq!(Vec::from_iter(groups(items, |item| Clashing(item.0))), expected);
        }
    }
}
