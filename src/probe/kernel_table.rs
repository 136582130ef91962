//! This host's own neighbour entries, of both families.

use anyhow::{Result, ensure};

use super::links::{self, LinkTargets};
use super::{Range, Ranges};
use crate::host::Netlink;
use crate::model::Ip;
use crate::model::host::{Link, Neighbor, NeighborState, Snapshot};

pub struct KernelTable(Vec<Neighbor>);

impl KernelTable {
    pub fn read() -> Result<Self> {
        let mut netlink = Netlink::open()?;
        Ok(Self([netlink.neighbors()?, netlink.ipv6_neighbors()?].concat()))
    }

    pub fn entry(&self, link: &Link, ip: Ip) -> Option<Neighbor> {
        self.0.iter().copied().find(|entry| (entry.link, entry.ip) == (link.index, ip))
    }

    pub fn pinned(&self, link: &Link, ip: Ip) -> Option<Neighbor> {
        self.entry(link, ip).filter(|entry| entry.state == NeighborState::Permanent)
    }

    /// Each address with the link that is named, or that has it pinned. Without addresses, the
    /// default gateways are meant.
    pub fn to_unpin<'a>(
        &self,
        host: &'a Snapshot,
        name: Option<&str>,
        addresses: &[Ip],
        with_ipv6: bool,
    ) -> Result<Vec<(Option<&'a Link>, Ip)>> {
        let (named, mut targets) = (links::named(host, name)?, Vec::new());
        if addresses.is_empty() {
            for LinkTargets { link, addresses } in links::gateways(host, name, with_ipv6)? {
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
