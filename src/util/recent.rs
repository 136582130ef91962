//! A map of bounded size that forgets what has not been touched lately.

use std::hash::Hash;

use super::HashMap;

/// Two generations: when the young one is full, the old one is dropped. Every operation is O(1),
/// and an entry survives at least `generation` insertions after its last change.
pub struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    generation: usize,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub fn new(generation: usize) -> Self {
        Self { young: HashMap::default(), old: HashMap::default(), generation }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.young.get(key).or_else(|| self.old.get(key))
    }

    /// Unlike `entry`, this does not count as a use.
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.young.get_mut(key).or_else(|| self.old.get_mut(key))
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.old.remove(&key);
        self.make_room(&key);
        self.young.insert(key, value);
    }

    pub fn entry(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        self.entry_or(key, V::default)
    }

    pub fn entry_or(&mut self, key: K, first: impl FnOnce() -> V) -> &mut V {
        let earlier = self.old.remove(&key);
        self.make_room(&key);
        self.young.entry(key).or_insert_with(|| earlier.unwrap_or_else(first))
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.young.remove(key).or_else(|| self.old.remove(key))
    }

    pub fn retain(&mut self, keep: impl Fn(&K) -> bool) {
        self.young.retain(|key, _| keep(key));
        self.old.retain(|key, _| keep(key));
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.young.iter().chain(&self.old)
    }

    fn make_room(&mut self, key: &K) {
        if self.young.len() >= self.generation && !self.young.contains_key(key) {
            std::mem::swap(&mut self.young, &mut self.old);
            self.young.clear();
        }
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
        assert_eq!(recent.get(&1), None);
        assert!(recent.iter().count() <= 20);
    }
}
