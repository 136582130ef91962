//! A rule's memory of those that it has yet to judge.

use std::hash::Hash;
use std::time::Duration;

use crate::model::Time;
use crate::util::Recent;

/// A fault that touches more hosts than fit would push each out before its turn came again, and a
/// flood would take every place if none were given up. So one half keeps its entries for as long
/// as they are active, and the other half keeps the latest of the rest.
pub struct Watchlist<K, V> {
    kept: Recent<K, (Time, V)>,
    latest: Recent<K, V>,
}

/// An entry that has been left alone for this long gives up its place.
const IDLE: Duration = Duration::from_mins(10);

impl<K: Hash + Eq, V> Watchlist<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { kept: Recent::new(capacity / 2), latest: Recent::new(capacity / 2) }
    }

    pub fn entry(&mut self, key: K, now: Time, first: impl FnOnce() -> V) -> &mut V {
        let has_room = self.kept.next_to_go().is_none_or(|(used, _)| !used.within(IDLE, now));
        if !has_room && self.kept.get(&key).is_none() {
            return self.latest.entry_or(key, first);
        }
        let earlier = self.latest.remove(&key);
        let (used, value) = self.kept.entry_or(key, || (now, earlier.unwrap_or_else(first)));
        *used = now;
        value
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.kept.get_mut(key).map(|(_, value)| value).or_else(|| self.latest.get_mut(key))
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.kept.remove(key).map(|(_, value)| value).or_else(|| self.latest.remove(key))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.kept.iter().map(|(key, (_, value))| (key, value)).chain(self.latest.iter())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crowd_that_takes_turns_is_still_counted() {
        let mut watchlist = Watchlist::<u32, u32>::new(20);
        for round in 0..5 {
            (0..1000).for_each(|host| *watchlist.entry(host, Time::new(round, 0), || 0) += 1);
        }
        assert_eq!(watchlist.iter().filter(|(_, turns)| **turns == 5).count(), 10);
    }

    #[test]
    fn a_latecomer_is_counted_in_a_flood() {
        let (mut watchlist, now) = (Watchlist::<u32, u32>::new(20), Time::new(0, 0));
        for decoy in 1..=1000 {
            watchlist.entry(decoy, now, || 0);
            *watchlist.entry(if decoy > 500 { 0 } else { decoy }, now, || 0) += 1;
        }
        assert_eq!(watchlist.get_mut(&0), Some(&mut 500));
    }
}
