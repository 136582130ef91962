//! This machine's network state, read from netlink and `/proc` into plain values.

mod bridge_ports;
mod convert;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod message;
mod misspelling;
mod netlink;
mod reply;
pub mod reverse_dns;
pub mod sysctl;
pub mod sysctl_d;
pub mod sysctl_text;
mod watch;

use anyhow::{Result, bail};

use crate::model::host::{Link, Neighbor, Routes, Snapshot};
use crate::util::text;
pub use bridge_ports::BridgePorts;
pub use netlink::Netlink;
pub use watch::{Changes, News};

const ANY: &str = "any";

pub fn name() -> Option<String> {
    text::name(std::fs::read("/proc/sys/kernel/hostname").ok()?.trim_ascii())
}

/// Everything that the kernel's answers to ARP depend on.
pub fn read_snapshot() -> Result<Snapshot> {
    let mut netlink = Netlink::open()?;
    let host = read_routes(&mut netlink)?;
    Ok(Snapshot {
        sysctls: sysctl::read_for_arp(&host.links)?,
        addresses: netlink.addresses()?,
        rules: netlink.rules()?,
        proxies: netlink.proxies()?,
        pinned: netlink.neighbors()?.into_iter().filter(Neighbor::is_pinned).collect(),
        table: netlink.table_limits()?,
        ..host
    })
}

/// The same, and what Neighbor Discovery depends on if that is wanted.
pub fn read_snapshot_with(ipv6: bool) -> Result<Snapshot> {
    let mut host = read_snapshot()?;
    if ipv6 {
        let mut netlink = Netlink::open()?;
        host.ipv6 = netlink.ipv6()?;
        host.ipv6.sysctls = sysctl::read(&host.links);
        host.ipv6.table = netlink.ipv6_table_limits()?;
    }
    Ok(host)
}

/// Only the links and routes, which is enough to name interfaces and find gateways.
pub fn read_routes(netlink: &mut Netlink) -> Result<Snapshot> {
    Ok(Snapshot {
        links: netlink.links()?,
        routes: Routes::new(netlink.routes()?),
        ..Snapshot::default()
    })
}

/// The links that the user named, by name, alternative name or glob. No name at all, or `any`,
/// stands for those that `by_default` picks.
pub fn choose_links<'a>(
    links: &'a [Link],
    names: &[String],
    by_default: impl Fn(&Link) -> bool,
) -> Result<Vec<&'a Link>> {
    let usual = || links.iter().filter(|link| by_default(link)).collect();
    if names.is_empty() {
        return Ok(usual());
    }
    let mut chosen: Vec<&Link> = Vec::new();
    for name in names {
        let called = if name == ANY { usual() } else { links_called(links, name)? };
        for link in called {
            if chosen.iter().all(|other| other.index != link.index) {
                chosen.push(link);
            }
        }
    }
    Ok(chosen)
}

/// Whether `names` leave the choice of links to the command.
pub fn means_any(names: &[String]) -> bool {
    names.is_empty() || names.iter().any(|name| name == ANY)
}

fn links_called<'a>(links: &'a [Link], name: &str) -> Result<Vec<&'a Link>> {
    let called: Vec<_> = links.iter().filter(|link| link.is_called(name)).collect();
    if called.is_empty() {
        let known: Vec<_> = links.iter().map(|link| link.name.as_str()).collect();
        bail!("there is no interface '{}'; this host has: {}", text::clean(name), known.join(", "));
    }
    Ok(called)
}
