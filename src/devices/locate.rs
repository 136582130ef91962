//! From a device's name or MACs to its addresses.

use std::cmp::Reverse;

use anyhow::Result;

use crate::history::Archive;
use crate::model::host::{Neighbor, NeighborState};
use crate::model::{BindingRow, Ip, KnownDevices, Mac, Query, goes_by};

/// Where an address was found, from the freshest source to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    ConfirmedEntry,
    History,
    List,
    OldEntry,
    Dns,
}

/// Each answer has the likeliest address first, and IPv4 before IPv6.
pub struct Whereabouts<'a> {
    pub known: &'a KnownDevices,
    pub entries: &'a [Neighbor],
    pub history: Option<&'a Archive>,
}

impl Whereabouts<'_> {
    pub fn of_macs(&self, macs: &[Mac]) -> Result<Vec<(Ip, Origin)>> {
        let mut found =
            self.held(macs.iter().map(|mac| Query::Mac(*mac)), |span| macs.contains(&span.mac))?;
        let listed =
            macs.iter().filter_map(|mac| self.known.of(*mac)).flat_map(|device| &device.addresses);
        found.extend(listed.map(|ip| (*ip, Origin::List)));
        let is_its = |entry: &&Neighbor| entry.resolved().is_some_and(|mac| macs.contains(&mac));
        found.extend(self.entries.iter().filter(is_its).map(|entry| match entry.state {
            NeighborState::Reachable => (entry.ip, Origin::ConfirmedEntry),
            _ => (entry.ip, Origin::OldEntry),
        }));
        Ok(in_order(found))
    }

    /// For a name that only the history knows.
    pub fn of_name(&self, name: &str) -> Result<Vec<(Ip, Origin)>> {
        let is_it = |span: &BindingRow| span.name.as_deref().is_some_and(|its| goes_by(its, name));
        self.held([Query::Text(name.to_lowercase())].into_iter(), is_it).map(in_order)
    }

    fn held(
        &self,
        queries: impl Iterator<Item = Query>,
        is_it: impl Fn(&BindingRow) -> bool,
    ) -> Result<Vec<(Ip, Origin)>> {
        let Some(history) = self.history else { return Ok(Vec::new()) };
        let spans = queries.map(|query| history.spans(Some(&query), None, None, self.known));
        let mut spans = spans.collect::<Result<Vec<_>>>()?.concat();
        spans.retain(|span| span.is_current() && is_it(span));
        spans.sort_by_key(|span| Reverse(span.last_seen));
        Ok(spans.iter().map(|span| (span.ip, Origin::History)).collect())
    }
}

fn in_order(mut found: Vec<(Ip, Origin)>) -> Vec<(Ip, Origin)> {
    found.sort_by_key(|(ip, origin)| (ip.is_v6(), ip.is_link_local(), *origin));
    found
}
