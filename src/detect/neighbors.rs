//! What this host's own neighbour tables show.

use std::sync::Arc;

use super::{Detail, Finding, Occurrences, OwnEntry, SignId, Weight};
use crate::model::{Ip, Kind, Mac, Segment, Severity, Time};
use crate::settings::Settings;
use crate::util::IndexMap;

/// A resolved entry.
#[derive(Clone, Copy, Debug)]
pub struct KernelEntry {
    pub ip: Ip,
    pub mac: Mac,
    pub is_gateway: bool,
    /// The kernel has lately had proof of it, or it was set by hand.
    pub is_confirmed: bool,
    /// It was set by hand.
    pub is_static: bool,
}

impl KernelEntry {
    pub fn shows_life(&self) -> bool {
        self.is_confirmed && !self.is_static
    }
}

/// What is wrong among the entries of one interface.
pub fn faults(
    segment: &Arc<Segment>,
    entries: &[KernelEntry],
    settings: &Settings,
    now: Time,
) -> Vec<Finding> {
    let finding = |kind, entry: &KernelEntry, entitled| {
        let detail = Detail::InKernelTable { is_gateway: entry.is_gateway, entitled };
        Finding {
            ip: Some(entry.ip),
            mac: Some(entry.mac),
            is_vital: entry.is_gateway,
            ..Finding::new(kind, segment.clone(), now, detail)
        }
    };
    let mut findings = Vec::new();
    let mut by_mac = IndexMap::<Mac, Vec<(&KernelEntry, bool)>>::default();
    for entry in entries {
        let entitled = settings.entitled(segment, entry.ip);
        let is_trusted = entitled.as_ref().is_some_and(|entitled| entitled.includes(entry.mac));
        if !settings.ignores(entry.ip) {
            by_mac.entry(entry.mac).or_default().push((entry, is_trusted));
        }
        if let Some(entitled) = entitled.filter(|_| !is_trusted) {
            findings.push(Finding {
                other_mac: entitled.macs().next(),
                own_entry: Some(OwnEntry::Poisoned),
                signs: vec![SignId::Untrusted.weighing(Weight::Decisive, Occurrences::default())],
                ..finding(Kind::Spoofing, entry, entitled.macs().collect())
            });
        }
    }
    for held in by_mac.into_values().map(unusual_together) {
        let untrusted =
            || held.iter().filter(|(_, is_trusted)| !is_trusted).map(|(entry, _)| *entry);
        if let Some(first) = untrusted().min_by_key(|entry| !entry.is_gateway) {
            let mut duplicate = finding(Kind::DuplicateMac, first, Vec::new());
            held.iter().for_each(|(entry, _)| duplicate.add_ip(entry.ip));
            duplicate.severity =
                if first.is_gateway { Severity::Warning } else { Severity::Notice };
            findings.push(duplicate);
        }
    }
    findings
}

/// Of one MAC's entries, each with whether it is trusted, those that are too many.
///
/// In IPv6 a card has many addresses, but as a rule only one that is link-local. A second one
/// matters where it is a gateway's, unless the MAC is known to be the router's: it is a virtual
/// router's, the address is made from it, or it is the IPv4 gateway's and is judged as that.
fn unusual_together(held: Vec<(&KernelEntry, bool)>) -> Vec<(&KernelEntry, bool)> {
    let (ipv4, mut ipv6): (Vec<_>, Vec<_>) =
        held.into_iter().partition(|(entry, _)| entry.ip.v4().is_some());
    ipv6.retain(|(entry, _)| entry.ip.is_link_local());
    let is_doubtful = |(entry, is_trusted): &(&KernelEntry, bool)| {
        entry.is_gateway
            && !is_trusted
            && entry.mac.virtual_role().is_none()
            && !entry.ip.is_derived_from(entry.mac)
    };
    if !ipv6.iter().any(is_doubtful) || ipv4.iter().any(|(entry, _)| entry.is_gateway) {
        ipv6.clear();
    }
    [ipv4, ipv6].into_iter().filter(|family| family.len() > 1).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The addresses in the findings on one MAC's entries. A star marks a gateway.
    fn too_many(mac: [u8; 6], addresses: &str) -> String {
        let entry = |address: &str| KernelEntry {
            ip: address.trim_end_matches('*').parse().unwrap(),
            mac: mac.into(),
            is_gateway: address.ends_with('*'),
            is_confirmed: true,
            is_static: false,
        };
        let entries = Vec::from_iter(addresses.split(' ').map(entry));
        let segment = Arc::new(Segment::named("eth0"));
        let found = faults(&segment, &entries, &Settings::default(), Time::new(0, 0));
        Vec::from_iter(found.iter().flat_map(|finding| &finding.ips).map(Ip::to_string)).join(" ")
    }

    #[test]
    fn only_a_gateways_link_local_address_beside_another_is_unusual_in_ipv6() {
        let card = [0, 0x1b, 0x21, 0, 0, 7];
        for usual in [
            "192.0.2.7 2001:db8::7 2001:db8::8 fe80::7 fe80::8",
            "2001:db8::1* fe80::1*",
            "192.0.2.1* fe80::1* fe80::7",
            "fe80::1 fe80::21b:21ff:fe00:7*",
        ] {
            assert_eq!(too_many(card, usual), "", "{usual}");
        }
        assert_eq!(too_many([0, 0, 0x5e, 0, 2, 9], "fe80::1* fe80::2*"), "");
        assert_eq!(too_many(card, "192.0.2.7 2001:db8::7 fe80::1* fe80::7"), "fe80::1 fe80::7");
        assert_eq!(too_many(card, "192.0.2.7 192.0.2.8 fe80::7"), "192.0.2.7 192.0.2.8");
    }
}
