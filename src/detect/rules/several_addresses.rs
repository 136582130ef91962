//! `duplicate_mac`: one MAC holds several addresses, on the wire or in this host's table.
//!
//! That is a notice, unless the wire has shown why: the MAC is a router's, or a phone's that has
//! only changed its address. The reason may be learnt later, and the event is then revised.

use crate::detect::neighbors::{self, KernelEntry};
use crate::detect::network::last_heard;
use crate::detect::{
    Claim, Context, Detail, Ending, Finding, FrameMeta, FrameRef, Network, Several, Shows, Topic,
    View,
};
use crate::model::{Ip, Kind, Mac, SegmentId, Severity, Standing, vendor};
use crate::util::{HashMap, Recent};

const KIND: Kind = Kind::DuplicateMac;
const MAX_MACS: usize = 8192;

pub struct SeveralAddresses {
    /// The reason that the wire has shown.
    on_wire: Recent<(SegmentId, Mac), Several>,
    /// The addresses that this host's table has been reported for.
    in_kernel: HashMap<SegmentId, HashMap<Mac, Vec<Ip>>>,
}

impl Default for SeveralAddresses {
    fn default() -> Self {
        Self { on_wire: Recent::new(MAX_MACS), in_kernel: HashMap::default() }
    }
}

impl SeveralAddresses {
    /// A MAC has taken an address that was free; it may hold others.
    pub fn check(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) {
        let (network, mac, key) = (&cx.network, claim.mac, (at.segment, claim.mac));
        // A host that got a new lease, or gave up a link-local address, has moved rather than grown.
        // In IPv6 every host has several addresses.
        if claim.ip.is_v6()
            || network.table.station(at.segment, mac).is_none_or(|own| own.addresses.len() < 2)
            || claim.ip.is_link_local()
            || network.leases.granted_to(at.key(claim.ip), mac, at.time, network.limits()).is_some()
        {
            return;
        }
        let is_known = cx.tracker.is_held(at, topic(mac));
        let held = match is_known {
            true => vec![(claim.ip, at.mark())],
            false if is_accounted_for(cx, at, mac) => return,
            false => held_beside(network, at, claim),
        };
        if held.len() < 2 && !is_known {
            return;
        }
        let was_router = is_known && self.on_wire.get(&key) == Some(&Several::Router);
        let roams = vendor::is_randomised(mac) || network.records.is_dhcp_client(at.segment, mac);
        let why = match was_router || network.is_router(at, mac) {
            true => Several::Router,
            false if held.len() == 2 && roams && claim.is_to_everyone() => Several::Moved,
            false => Several::Unexplained,
        };
        let mut finding = finding(network, at, mac, Some(claim.ip), why);
        finding.cite(at.mark(), Shows::Heard { mac, ip: claim.ip });
        for (ip, heard) in held {
            finding.add_ip(ip);
            finding.cite(heard, Shows::Heard { mac, ip });
        }
        self.on_wire.insert(key, why);
        cx.tracker.holds(at, topic(mac), finding);
    }

    /// The MAC may have turned out to be a router's.
    pub fn review(&mut self, cx: &mut Context, at: FrameMeta, mac: Mac) {
        if let Some(why @ Several::Unexplained) = self.on_wire.get_mut(&(at.segment, mac))
            && cx.network.is_router(at, mac)
        {
            *why = Several::Router;
            clear_as_router(cx, at, mac);
        }
    }

    /// Untrusted claimants are left to the wire, which has better evidence.
    pub fn take_kernel_table(&mut self, cx: &mut Context, at: FrameMeta, entries: &[KernelEntry]) {
        let mut earlier = self.in_kernel.remove(&at.segment).unwrap_or_default();
        let (segment, reported) = (
            &cx.network.segments[at.segment].segment,
            self.in_kernel.entry(at.segment).or_default(),
        );
        for mut finding in neighbors::faults(segment, entries, &cx.network.settings, at.time) {
            let Some(mac) = finding.mac.filter(|_| finding.kind == KIND) else { continue };
            let (before, network) = (earlier.remove(&mac), &cx.network);
            let is_accounted_for = is_accounted_for(cx, at, mac);
            let verdict = cx.tracker.verdict(at, topic(mac));
            cx.tracker.holds_again(at, topic(mac), 0);
            // The table alone cannot tell a router or a proxy from a forger, but the wire has.
            let is_proxy =
                is_accounted_for && !network.records.is_accused(at, mac, network.limits());
            if is_proxy || network.is_router(at, mac) {
                clear_as_router(cx, at, mac);
                continue;
            }
            let has_grown = |before: &Vec<Ip>| finding.ips.iter().any(|ip| !before.contains(ip));
            let is_news = match verdict {
                Some(severity) => {
                    finding.severity > severity || before.as_ref().is_some_and(has_grown)
                }
                None => finding.severity > Severity::Notice || !is_accounted_for,
            };
            reported.extend(is_news.then(|| finding.ips.clone()).or(before).map(|ips| (mac, ips)));
            if is_news {
                finding.count = verdict.is_none().into();
                finding.names.extend(network.name(at.segment, mac).map(|name| (mac, name.clone())));
                cx.tracker.holds(at, topic(mac), finding);
            }
        }
        earlier.into_keys().for_each(|mac| cx.tracker.ended(at.segment, topic(mac), Ending::Over));
    }
}

fn topic(mac: Mac) -> Topic {
    Topic::Sender(KIND, mac)
}

/// Whether a forgery, flux or a proxy already accounts for a MAC's many addresses.
fn is_accounted_for(cx: &Context, at: FrameMeta, mac: Mac) -> bool {
    let (records, limits) = (&cx.network.records, cx.network.limits());
    records.is_accused(at, mac, limits)
        || cx.tracker.is_held(at, Topic::Sender(Kind::IpConflict, mac))
        || records.sharers(at, mac, limits).next().is_some()
}

fn clear_as_router(cx: &mut Context, at: FrameMeta, mac: Mac) {
    if cx.tracker.verdict(at, topic(mac)) > Some(Severity::Info) {
        let finding = finding(&cx.network, at, mac, None, Several::Router);
        cx.tracker.holds(
            at,
            topic(mac),
            Finding { count: 0, last_time: Default::default(), ..finding },
        );
    }
}

fn finding(network: &Network, at: FrameMeta, mac: Mac, ip: Option<Ip>, why: Several) -> Finding {
    Finding {
        severity: if why == Several::Unexplained { Severity::Notice } else { Severity::Info },
        is_exoneration: why == Several::Router,
        ..network.finding(at, KIND, Detail::SeveralAddresses(why), ip, [Some(mac), None])
    }
}

/// The addresses of the claim's kind that its MAC holds and has lately used.
fn held_beside(network: &Network, at: FrameMeta, claim: &Claim) -> Vec<(Ip, FrameRef)> {
    // From the air, a MAC's first frame may have been the damaged one.
    let is_from_air = network.segments[at.segment].visibility.view == View::WifiMonitor;
    let held = network.table.claims_of(at.segment, claim.mac).filter(|(ip, binding)| {
        binding.standing == Standing::Holder
            && (!is_from_air || binding.frames > 1 || *ip == claim.ip)
            && binding.last_seen.within(network.limits().owner_timeout, at.time)
            && claim.ip.is_of_a_kind_with(*ip)
    });
    held.map(|(ip, binding)| (ip, last_heard(binding))).collect()
}
