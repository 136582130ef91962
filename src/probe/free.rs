//! Whether an address is free, for `probe` and `scan --free`: nobody answers for it, an answer
//! would have been heard, and nothing else speaks for it.

use std::time::Duration;

use ipnet::IpNet;

use super::scan::Scope;
use super::{BlindSpot, Candidates, KernelTable, Responses, State, Wire, blind_spot};
use crate::model::host::Hop;
use crate::model::{BindingRow, Ip, Mac, Segment, Time};
use crate::settings::Settings;
use crate::util::HashMap;

/// An address that was heard this lately belongs to a device that may only be switched off.
pub const RESERVED_FOR: Duration = Duration::from_hours(30 * 24);

/// Why an address that nobody answers for is not called free.
#[derive(Clone)]
pub enum Reason {
    Own,
    Gateway,
    Routed,
    Entry(Mac),
    Heard(Time),
    Listed,
    Trusted,
    TooManyAnswers,
    BlindSpot(BlindSpot),
}

/// All that is known of the candidates after the asking.
pub struct Evidence<'a> {
    candidates: Candidates<'a>,
    pub responses: &'a Responses,
    settings: &'a Settings,
    segment: Segment,
    subnets: Vec<IpNet>,
    known_to_host: HashMap<Ip, Reason>,
    last_heard: HashMap<Ip, Time>,
    first_heard: Option<Time>,
    cutoff: Time,
    blind_spot: Option<BlindSpot>,
}

pub struct FreeAddresses {
    /// Each with the time at which the history last heard it.
    pub addresses: Vec<(Ip, Option<Time>)>,
    pub doubts: Vec<Doubt>,
}

/// What could not be known.
pub enum Doubt {
    /// With either of these two, silence proves nothing, and no address is listed.
    Incomplete,
    BlindSpot(BlindSpot),
    NoHistory,
    ShortHistory {
        since: Time,
    },
    NoLeases,
    OnlyProbes,
    /// An IPv6 prefix was searched, and not asked for address by address.
    Ipv6LeftOut,
}

impl<'a> Evidence<'a> {
    /// `history` has the candidates' spans, and `table` is this host's from before the asking.
    pub fn new(
        candidates: Candidates<'a>,
        responses: &'a Responses,
        table: &KernelTable,
        settings: &'a Settings,
        history: &[BindingRow],
        now: Time,
    ) -> Self {
        let Candidates { host, link, vlan, ranges } = candidates;
        let mut known_to_host = HashMap::default();
        if vlan.is_none() {
            known_to_host.extend(table.resolved(link).map(|(ip, mac)| (ip, Reason::Entry(mac))));
            // Linux answers for its IPv4 addresses on every link, but not to itself.
            known_to_host.extend(host.addresses.iter().map(|own| (own.ip.into(), Reason::Own)));
        }
        known_to_host.extend(candidates.gateways().into_iter().map(|ip| (ip, Reason::Gateway)));
        let own = Wire::of(host, link, vlan).own_addresses(host);
        known_to_host.extend(own.into_iter().map(|(ip, _)| (ip, Reason::Own)));
        let mut last_heard = HashMap::<Ip, Time>::default();
        for span in history {
            let last = last_heard.entry(span.ip).or_insert(span.last_seen);
            *last = span.last_seen.max(*last);
        }
        let blind_spot =
            (ranges.iter().find_map(|range| blind_spot(host, link, vlan, range.first)))
                .or(candidates.is_on_a_silent_vlan(responses).then_some(BlindSpot::SilentVlan));
        Self {
            candidates,
            responses,
            settings,
            segment: Segment { vlans: Vec::from_iter(vlan), ..Segment::named(&link.name) },
            subnets: candidates.subnets(),
            known_to_host,
            last_heard,
            first_heard: history.iter().map(|span| span.first_seen).min(),
            cutoff: now.before(RESERVED_FOR),
            blind_spot,
        }
    }

    /// An unknown state comes with its reason.
    pub fn state(&self, ip: Ip) -> (State, Option<Reason>) {
        match self.responses.holders(ip).len() {
            0 => self.reason(ip).map_or((State::Free, None), |why| (State::Unknown, Some(why))),
            1 => (State::InUse, None),
            _ => (State::Conflict, None),
        }
    }

    fn reason(&self, ip: Ip) -> Option<Reason> {
        let lately = self.last_heard.get(&ip).copied().filter(|last| *last >= self.cutoff);
        (self.settings.devices.mentions(ip).then_some(Reason::Listed))
            .or(lately.map(Reason::Heard))
            .or_else(|| self.settings.entitled(&self.segment, ip).map(|_| Reason::Trusted))
            .or_else(|| self.known_to_host.get(&ip).cloned())
            .or_else(|| self.is_routed_away(ip).then_some(Reason::Routed))
            .or(self.responses.has_overflowed.then_some(Reason::TooManyAnswers))
            .or_else(|| self.blind_spot.clone().map(Reason::BlindSpot))
    }

    /// A VPN server routes addresses of the LAN to its clients, and does not answer itself for them.
    fn is_routed_away(&self, ip: Ip) -> bool {
        let Candidates { host, link, .. } = self.candidates;
        let subnet =
            self.subnets.iter().filter(|subnet| ip.is_in(subnet)).map(IpNet::prefix_len).max();
        let route =
            ip.v4().and_then(|ip| host.routes.longest_match(libc::RT_TABLE_MAIN.into(), ip));
        let is_direct = |hop: &Hop| hop.link == link.index && hop.gateway.is_none();
        subnet.zip(route).is_some_and(|(subnet, route)| {
            route.destination.prefix_len() > subnet && !route.hops.iter().any(is_direct)
        })
    }

    /// The free addresses of a scan.
    pub fn list(&self, scope: &Scope<'_>, is_complete: bool) -> FreeAddresses {
        let blind_spot = self.blind_spot.clone().map(Doubt::BlindSpot);
        if let Some(doubt) = (!is_complete).then_some(Doubt::Incomplete).or(blind_spot) {
            return FreeAddresses { addresses: Vec::new(), doubts: vec![doubt] };
        }
        let (ranges, lists) = (self.candidates.ranges, &self.settings.devices);
        let is_free = |ip: &Ip| scope.may_be_a_hosts(*ip) && self.state(*ip).0 == State::Free;
        let addresses =
            ranges.addresses().filter(is_free).map(|ip| (ip, self.last_heard.get(&ip).copied()));
        let has_leases = ranges.iter().any(|range| lists.mentions_any_in(range.first, range.last));
        let doubts = [
            match self.first_heard {
                None => Some(Doubt::NoHistory),
                Some(since) => (since > self.cutoff).then_some(Doubt::ShortHistory { since }),
            },
            (!has_leases).then_some(Doubt::NoLeases),
            ranges
                .iter()
                .any(|range| self.candidates.gets_only_probes(range.first))
                .then_some(Doubt::OnlyProbes),
            (ranges.size() == 0).then_some(Doubt::Ipv6LeftOut),
        ];
        FreeAddresses {
            addresses: addresses.collect(),
            doubts: doubts.into_iter().flatten().collect(),
        }
    }
}
