//! The questions that must go unanswered before an address is called free.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::Result;
use ipnet::{IpNet, Ipv4Net};

use super::{Persistence, Prober, Range, Ranges, Responses, Wire, plan};
use crate::model::Ip;
use crate::model::host::{Link, Snapshot};
use crate::util::HashSet;

/// Twice this outlasts a Linux proxy's delay of up to 0.8 s.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(450);
const MAX_ROUNDS: usize = 4;

/// The addresses in question, and where they are asked for.
#[derive(Clone, Copy)]
pub struct Candidates<'a> {
    pub host: &'a Snapshot,
    pub link: &'a Link,
    pub vlan: Option<u16>,
    pub ranges: &'a Ranges,
}

impl Candidates<'_> {
    /// Follows the first round of questions. A proxy answers only requests, and a host with
    /// another netmask may answer only probes, so each silent address gets both.
    pub fn ask_again(&self, prober: &mut Prober<'_>, timeout: Duration) -> Result<()> {
        // A proxy has room for only 64 delayed answers, so it may need several rounds.
        for _ in 0..MAX_ROUNDS {
            if self.ask_the_silent(prober, self.ranges, timeout)? == 0 {
                break;
            }
        }
        if self.is_on_a_silent_vlan(&prober.responses.lock()) {
            self.ask_the_silent(prober, &self.likely_routers(), timeout)?;
        }
        Ok(())
    }

    /// A request needs an address of our own on that wire.
    pub fn gets_only_probes(&self, ip: Ip) -> bool {
        !ip.is_v6() && (self.vlan.is_some() || self.host.source_for(self.link, ip).is_err())
    }

    /// Returns how many more addresses have answered.
    fn ask_the_silent(
        &self,
        prober: &mut Prober<'_>,
        ranges: &Ranges,
        timeout: Duration,
    ) -> Result<usize> {
        let (Self { host, link, vlan, .. }, responses) = (*self, prober.responses);
        let answered = || HashSet::from_iter(responses.lock().answered().map(|(ip, _)| ip));
        let (before, own, subnets) = (answered(), plan::own_addresses(host, link), self.subnets());
        let persistence =
            Persistence { tries: 2, timeout: timeout.max(SHORTEST_TIMEOUT), insists: false };
        prober.ask(ranges, persistence, |ip, attempt| {
            let is_settled = before.contains(&ip) || (vlan.is_none() && own.contains(&ip));
            if is_settled || !plan::is_for_a_host(ip, &subnets) {
                return None;
            }
            let request = host.source_for(link, ip).ok().filter(|_| attempt == 0 && vlan.is_none());
            request.or_else(|| host.source_for_probe(link, vlan, ip))
        })?;
        Ok(answered().len() - before.len())
    }

    pub(super) fn subnets(&self) -> Vec<IpNet> {
        if self.vlan.is_none() { plan::subnets(self.host, self.link) } else { Vec::new() }
    }

    pub(super) fn gateways(&self) -> Vec<Ip> {
        if self.vlan.is_none() { plan::gateways(self.host, self.link) } else { Vec::new() }
    }

    /// Only a frame from another card shows that the trunk carries a VLAN.
    pub(super) fn is_on_a_silent_vlan(&self, responses: &Responses) -> bool {
        !responses.has_heard_others
            && Wire::of(self.host, self.link, self.vlan).is_tagged(self.host)
    }

    /// The gateways, and both ends of the first candidate's subnet, which is a /24 if unknown.
    fn likely_routers(&self) -> Ranges {
        let subnet = self.ranges.iter().find_map(|range| range.first.v4()).and_then(|ip| {
            let own = self.subnets().into_iter().find(|subnet| subnet.contains(&IpAddr::V4(ip)));
            own.or(Ipv4Net::new(ip, 24).ok().map(IpNet::V4))
        });
        let ends = subnet
            .into_iter()
            .flat_map(|subnet| [subnet.hosts().next(), subnet.hosts().next_back()]);
        Ranges::new(ends.flatten().map(Ip::from).chain(self.gateways()).map(Range::from))
    }
}
