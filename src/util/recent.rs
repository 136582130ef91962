//! A map of bounded size that forgets what has not been touched lately.

use std::hash::Hash;

use foldhash::fast::RandomState;
use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::Entry;

/// When it is full, a new entry pushes out the one that was inserted or entered longest ago.
pub struct Recent<K, V> {
    entries: LinkedHashMap<K, V, RandomState>,
    capacity: usize,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: LinkedHashMap::default(), capacity }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    /// Unlike `entry`, this does not count as a use.
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key)
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.entries.insert(key, value);
        if self.entries.len() > self.capacity {
            self.entries.pop_front();
        }
    }

    pub fn entry(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.entry_or(key, V::default)
    }

    pub fn entry_or(&mut self, key: K, first: impl FnOnce() -> V) -> &mut V {
        if self.entries.len() == self.capacity && !self.entries.contains_key(&key) {
            self.entries.pop_front();
        }
        match self.entries.entry(key) {
            Entry::Occupied(mut known) => {
                known.to_back();
                known.into_mut()
            }
            Entry::Vacant(place) => place.insert(first()),
        }
    }

    /// What a new entry would push out.
    pub fn next_to_go(&self) -> Option<&V> {
        self.entries.front().filter(|_| self.entries.len() == self.capacity).map(|(_, value)| value)
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.entries.remove(key)
    }

    pub fn retain(&mut self, keep: impl Fn(&K) -> bool) {
        self.entries.retain(|key, _| keep(key));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_in_use_outlives_a_flood() {
        let mut recent = Recent::<u32, u32>::new(10);
        for key in 1..1000 {
            recent.insert(key, key);
            *recent.entry(0) += 1;
        }
        assert_eq!(recent.get(&0), Some(&999));
        assert_eq!((recent.get(&990), recent.next_to_go()), (None, Some(&991)));
        assert_eq!(recent.iter().count(), 10);
    }
}
