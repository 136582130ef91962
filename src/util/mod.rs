//! Small containers and text helpers that know nothing of networks.

mod recent;
pub mod text;

pub use recent::Recent;

/// Keys come from the wire, so the hasher is seeded at random.
pub type HashMap<K, V> = foldhash::HashMap<K, V>;
pub type HashSet<K> = foldhash::HashSet<K>;
pub type IndexMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;

/// The items in ascending order, each once.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    std::collections::BTreeSet::from_iter(items).into_iter().collect()
}
