//! A Bloom filter of a full table's addresses. It tells of nearly every made-up sender that it is not
//! in the table, from one word that can be fetched ahead.

const ADDRESSES_PER_WORD: usize = 8;

/// Until it is first filled, it lets everything through.
#[derive(Default)]
pub struct Sieve {
    words: Box<[u64]>,
    /// How many more it takes before it should be filled anew. Nothing can be taken out of it.
    room: usize,
}

impl Sieve {
    pub fn of(hashes: impl ExactSizeIterator<Item = u64>) -> Self {
        let count = hashes.len();
        let words = vec![0; (count / ADDRESSES_PER_WORD).next_power_of_two()].into();
        let mut sieve = Self { words, room: count + count / 2 };
        hashes.for_each(|hash| sieve.add(hash));
        sieve
    }

    pub fn is_worn(&self) -> bool {
        self.room == 0
    }

    pub fn add(&mut self, hash: u64) {
        let (place, bits) = self.locate(hash);
        if let Some(word) = self.words.get_mut(place) {
            *word |= bits;
        }
        self.room = self.room.saturating_sub(1);
    }

    #[inline(always)]
    pub fn may_hold(&self, hash: u64) -> bool {
        let (place, bits) = self.locate(hash);
        self.words.get(place).is_none_or(|word| word & bits == bits)
    }

    #[inline(always)]
    fn locate(&self, hash: u64) -> (usize, u64) {
        let bit = |shift: u32| 1 << ((hash >> shift) % 64);
        (hash as usize & self.words.len().wrapping_sub(1), bit(32) | bit(38) | bit(44))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_all_that_it_holds_and_few_others_until_it_is_worn() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut held = Vec::from_iter((0..1000).map(|_| random.u64(..)));
        assert!(Sieve::default().may_hold(held[0]));
        let mut sieve = Sieve::of(held.iter().copied());
        while !sieve.is_worn() {
            held.push(random.u64(..));
            sieve.add(held[held.len() - 1]);
        }
        assert_eq!(held.len(), 1500);
        assert!(held.iter().all(|hash| sieve.may_hold(*hash)));
        assert!((0..1000).filter(|_| sieve.may_hold(random.u64(..))).count() < 150);
    }
}
