//! This host's own neighbour entries, of both families.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::links::{self, LinkTargets};
use super::{Range, Ranges, ResponseKind, Responses, plan};
use crate::detect::{Detail, Finding};
use crate::host::Netlink;
use crate::model::host::{Link, Neighbor, NeighborState, Snapshot};
use crate::model::{Ip, Kind, Mac, Segment, Time};

pub struct KernelTable(Vec<Neighbor>);

impl KernelTable {
    pub fn read() -> Result<Self> {
        Ok(Self(Netlink::open()?.neighbors_with(true)?))
    }

    pub fn entry(&self, link: &Link, ip: Ip) -> Option<Neighbor> {
        self.0.iter().copied().find(|entry| (entry.link, entry.ip) == (link.index, ip))
    }

    pub fn resolved(&self, link: &Link) -> impl Iterator<Item = (Ip, Mac)> {
        let here = self.0.iter().filter(|entry| entry.link == link.index);
        here.filter_map(|entry| Some((entry.ip, entry.resolved()?)))
    }

    pub fn pinned(&self, link: &Link, ip: Ip) -> Option<Neighbor> {
        self.entry(link, ip).filter(|entry| entry.state == NeighborState::Permanent)
    }

    /// A finding for each entry of `link` that names another MAC than the one that answered. This
    /// is the table from before the asking, because an answer mends a learnt entry.
    pub fn stale_entries(
        &self,
        after: &Self,
        host: &Snapshot,
        link: &Link,
        responses: &Responses,
        now: Time,
    ) -> Vec<Finding> {
        let (segment, gateways) =
            (Arc::new(Segment::named(&link.name)), plan::gateways(host, link));
        let stale = |entry: &Neighbor| {
            let (ip, old, holders) = (entry.ip, entry.resolved()?, responses.holders(entry.ip));
            let holder = holders.iter().find(|holder| holder.kind == ResponseKind::Answered)?.mac;
            if holders.iter().any(|holder| holder.mac == old) {
                return None;
            }
            let (kind, mac, detail) = if entry.state == NeighborState::Permanent {
                (
                    Kind::StalePin,
                    Some(holder),
                    Detail::StalePin { is_gateway: gateways.contains(&ip) },
                )
            } else {
                let is_mended = after.entry(link, ip).and_then(|entry| entry.mac) != Some(old);
                (Kind::StaleEntry, link.mac, Detail::StaleEntry { holder, is_own: true, is_mended })
            };
            let finding = Finding::new(kind, segment.clone(), now, detail);
            Some(Finding { ip: Some(ip), mac, other_mac: Some(old), ..finding })
        };
        self.0.iter().filter(|entry| entry.link == link.index).filter_map(stale).collect()
    }

    /// Each address with the link that is named, or that has it pinned. Without addresses, the
    /// default gateways are meant.
    pub fn to_unpin<'a>(
        &self,
        host: &'a Snapshot,
        name: Option<&str>,
        addresses: &[Ip],
    ) -> Result<Vec<(Option<&'a Link>, Ip)>> {
        let (named, mut targets) = (links::named(host, name)?, Vec::new());
        if addresses.is_empty() {
            for LinkTargets { link, addresses } in links::gateways(host, name)? {
                targets.extend(addresses.into_iter().map(|ip| (Some(link), ip)));
            }
        }
        for ip in Ranges::new(addresses.iter().copied().map(Range::from)).addresses() {
            let links =
                Vec::from_iter(host.links.iter().filter(|link| self.pinned(link, ip).is_some()));
            ensure!(named.is_some() || links.len() < 2, links::several(host, &links));
            targets.push((named.or(links.first().copied()), ip));
        }
        Ok(targets)
    }
}
