//! One sort for all the short lists. The standard library compiles its own anew for each type and
//! each key, and those copies would be an eighth of the program and of its build.

use std::cmp::Ordering;

pub trait Order<T> {
    /// A stable sort.
    fn order_by<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_with(|one, other| key(one).cmp(&key(other)));
    }

    fn order_with(&mut self, compare: impl Fn(&T, &T) -> Ordering);
}

impl<T> Order<T> for [T] {
    fn order_with(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        if self.len() > 1 {
            let sources = sources(self.len(), &|one, other| compare(&self[one], &self[other]));
            swaps(sources)
                .into_iter()
                .enumerate()
                .for_each(|(place, other)| self.swap(place, other));
        }
    }
}

/// In order, and each once.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.order_with(T::cmp);
    items.dedup();
    items
}

/// For each place, where its item is now. Nothing if the list is in order.
#[inline(never)]
fn sources(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..length).all(|place| compare(place - 1, place).is_le()) {
        return Vec::new();
    }
    let mut sources = Vec::from_iter(0..length);
    sources.sort_by(|one, other| compare(*one, *other));
    sources
}

/// For each place in turn, the place to swap it with.
fn swaps(mut sources: Vec<usize>) -> Vec<usize> {
    for place in 0..sources.len() {
        // An earlier swap has moved this item on.
        while sources[place] < place {
            sources[place] = sources[sources[place]];
        }
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_what_the_standard_stable_sort_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..200 {
            let mut ours = Vec::from_iter((0..length).map(|place| (random.u8(..8), place)));
            let mut standard = ours.clone();
            ours.order_by(|item| item.0);
            standard.sort_by_key(|item| item.0);
            assert_eq!(ours, standard);
        }
        assert_eq!(distinct([3, 1, 3, 2, 1]), [1, 2, 3]);
    }
}
