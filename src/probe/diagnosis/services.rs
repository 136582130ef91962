//! Asking for a link's DHCP servers and IPv6 routers. The usual rules judge what they offer.

use std::time::Duration;

use anyhow::Result;
use ipnet::IpNet;

use crate::model::host::{Address, Link, Scope, Snapshot, SourceAddress};
use crate::model::{Ip, ProviderRows, Time};
use crate::probe::{Prober, plan};
use crate::wire::compose;

/// dnsmasq pings an address for three seconds before it offers it, and a router may keep as long
/// between two advertisements.
const PATIENCE: Duration = Duration::from_millis(3700);

/// Which of them were asked for.
#[derive(Clone, Copy, Default)]
pub struct Services {
    pub dhcp: bool,
    pub routers: bool,
}

/// What is wrong between this host and the DHCP servers that are no rogues.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DhcpFault {
    /// No server answers, and this is the address whose lease will run out.
    LeaseWillEnd(Ip),
    /// No server answers, and this host has no address.
    NoAddress,
    /// A server answers, but this host has taken no address.
    NotTaken,
    Netmask {
        own: IpNet,
        offered: IpNet,
    },
}

impl Services {
    /// Returns when the answers will be due.
    pub fn ask(self, prober: &mut Prober<'_>, host: &Snapshot) -> Result<Duration> {
        if self.dhcp {
            prober.send(&compose::dhcp_discover(prober.card, Time::now().subsec_nanos()))?;
        }
        if self.routers {
            let ip = host.ipv6.link_local(prober.link.index).map(Ip::from);
            prober.send(&compose::router_solicitation(SourceAddress { ip, ..prober.card }))?;
        }
        Ok(prober.started.elapsed() + PATIENCE)
    }
}

pub fn dhcp_fault(host: &Snapshot, link: &Link, heard: &ProviderRows) -> Option<DhcpFault> {
    let is_usable = |own: &&Address| own.scope != Scope::Host && !own.ip.is_link_local();
    let own = Vec::from_iter(host.addresses_on(link.index).filter(is_usable));
    let servers = Vec::from_iter(heard.dhcp_servers.iter().filter(|its| its.gives_ipv4_leases()));
    if own.is_empty() {
        // A link with only IPv6 has no use for DHCP.
        let has_ipv6 =
            plan::own_addresses(host, link).iter().any(|ip| ip.is_v6() && !ip.is_link_local());
        let has_fallen_back = host.addresses_on(link.index).next().is_some();
        let fault = if servers.is_empty() { DhcpFault::NoAddress } else { DhcpFault::NotTaken };
        return (!has_ipv6 || has_fallen_back).then_some(fault);
    }
    if servers.is_empty() {
        return own
            .iter()
            .find(|own| own.is_leased)
            .map(|own| DhcpFault::LeaseWillEnd(own.ip.into()));
    }
    let offered =
        || servers.iter().filter(|server| !server.rogue).flat_map(|server| &server.subnets);
    own.iter().filter(|own| !own.secondary && own.subnet.prefix_len() < 32).find_map(|own| {
        let (ip, subnet) = (Ip::from(own.ip), IpNet::from(own.subnet));
        let its = offered().find(|offered| ip.is_in(offered))?;
        offered()
            .all(|offered| *offered != subnet)
            .then_some(DhcpFault::Netmask { own: subnet, offered: *its })
    })
}
