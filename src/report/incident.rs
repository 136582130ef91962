//! Events with one cause, taken together.

use std::cmp::Reverse;

use super::mac_label;
use crate::detect::SignId;
use crate::model::{Cause, Ended, Event, Ip, Kind, Severity, Time};
use crate::util::{IndexMap, distinct, text};

pub struct Incident<'a> {
    /// Its strongest event, which stands for it.
    pub lead: &'a Event,
    pub events: Vec<&'a Event>,
}

/// The incidents among `events`, the worst and then the largest first.
pub fn group<'a>(events: impl IntoIterator<Item = &'a Event>) -> Vec<Incident<'a>> {
    let mut incidents = IndexMap::<u64, Incident<'a>>::default();

    for event in events {
        let incident =
            incidents.entry(event.incident).or_insert(Incident { lead: event, events: Vec::new() });
        if strength(event) > strength(incident.lead) {
            incident.lead = event;
        }
        incident.events.push(event);
    }
    let mut incidents: Vec<_> = incidents.into_values().collect();
    incidents.sort_by_cached_key(|incident| {
        let lead = incident.lead;
        // A scan names many addresses, and harms none of them.
        let rank = (!lead.kind.is_accusation(), lead.kind == Kind::Scan);
        (Reverse(lead.severity), rank, Reverse(incident.addresses().len()))
    });
    incidents
}

/// Of equally severe events, one that has evidence of its own and a known holder tells most. After
/// that it goes by the hosts that it concerns, and by its signs.
fn strength(event: &Event) -> impl Ord {
    let is_borrowed =
        event.signs.first().is_some_and(|sign| sign.id == SignId::KnownForger.to_string());
    let has_holder = event.kind.is_accusation() && event.other_mac.is_some();
    let signs = if event.kind.is_accusation() { event.signs.len() } else { 0 };
    (
        event.severity,
        event.kind == Kind::AddressDenial,
        !is_borrowed,
        has_holder,
        event.victims.len(),
        signs,
    )
}

/// The worst incident in a sentence, if it is a warning or worse.
pub fn alarm(incidents: &[Incident<'_>]) -> Option<String> {
    let mut alarms = incidents.iter().filter(|each| each.lead.severity >= Severity::Warning);
    let headline = alarms.next()?.headline();
    Some(match alarms.count() {
        0 => headline,
        others => format!("{headline} See below for {}.", text::count(others, "more alarm")),
    })
}

/// `clear` says what was looked at. It is not given while a suspicion is undecided.
pub fn all_clear(incidents: &[Incident<'_>], clear: &str) -> String {
    match incidents.iter().filter(|each| each.lead.severity == Severity::Notice).count() {
        _ if incidents.iter().any(|each| each.lead.kind.is_accusation() && !each.lead.allowed) => {
            "Some replies may be forged, but this capture cannot decide it. See below.".into()
        }
        _ if incidents.iter().any(Incident::leaves_clients_stranded) => {
            "No attack, but DHCP does not work for every client. See below.".into()
        }
        0 => clear.into(),
        notices => format!("{clear} See below for {}.", text::count(notices, "notice")),
    }
}

impl Incident<'_> {
    pub fn addresses(&self) -> Vec<Ip> {
        addresses(self.events.iter().copied())
    }

    fn leaves_clients_stranded(&self) -> bool {
        self.lead.kind == Kind::DhcpFailure && !self.lead.allowed && self.end().is_none()
    }

    /// When it was last seen, if all of its events are over.
    fn end(&self) -> Option<Time> {
        let is_over = self.events.iter().all(|event| event.ended == Some(Ended::Over));
        self.events.iter().map(|event| event.last_time.time).max().filter(|_| is_over)
    }

    /// The incident in a sentence, and a second if it is over.
    pub fn headline(&self) -> String {
        match self.end() {
            Some(end) => format!("{} This was last seen at {}.", self.story(), end.local()),
            None => self.story(),
        }
    }

    fn story(&self) -> String {
        let lead = self.lead;
        let who = lead.mac.map_or_else(String::new, |mac| mac_label(mac, lead.name.as_deref()));
        let alike = text::list(addresses(
            self.events.iter().copied().filter(|event| event.kind == lead.kind),
        ));
        let protocol = if lead.ip.is_some_and(Ip::is_v6) { "IPv6 neighbour" } else { "ARP" };
        match (lead.kind, lead.cause) {
            (Kind::RogueRouter, _) => {
                format!("A rogue IPv6 router: {who} on {}.", lead.segment_name())
            }
            (Kind::RogueDhcp, _) => {
                let place = lead.mac.map(|_| format!(" at {who}")).unwrap_or_default();
                format!("A rogue DHCP server: {alike}{place}.")
            }
            (Kind::DhcpStarvation, _) => {
                let culprit = lead.mac.map(|_| format!(" by {who}")).unwrap_or_default();
                format!(
                    "DHCP starvation{culprit}: made-up clients drain the pool on {}.",
                    lead.segment_name()
                )
            }
            (Kind::DhcpFailure, Some(Cause::NoOffer)) => {
                let clients = text::count(lead.macs.len(), "client");
                format!("DHCP fails on {}: no server answered {clients}.", lead.segment_name())
            }
            (Kind::MacFlapping, Some(Cause::Loop)) => format!("A loop on {}.", lead.segment_name()),
            (Kind::MacFlapping, _) => format!("A cloned MAC: {who} is behind two ports."),
            (Kind::AddressDenial, _) => format!(
                "Address denial: hosts on {} are refused one address after another.",
                lead.segment_name()
            ),
            (Kind::Spoofing, _) => format!("{protocol} poisoning: {who} forges {alike}."),
            (Kind::SuspectedSpoofing, _) => {
                format!("Possible {protocol} poisoning: {who} may be forging {alike}.")
            }
            (Kind::IpConflict, Some(Cause::SplitBrain)) => {
                format!("Split brain: two routers are active for {alike}.")
            }
            (Kind::IpConflict, Some(Cause::Proxy)) => {
                format!("Address conflict: {who} answers for other hosts, {alike}.")
            }
            (Kind::IpConflict, Some(Cause::ProbeRefused)) => {
                format!("Address conflict: {who} has had to give up {alike}.")
            }
            (Kind::IpConflict, _) => {
                format!("Address conflict: more than one machine uses {alike}.")
            }
            (Kind::ArpFlux, _) => {
                format!("ARP flux: one host answers for {alike} from several cards.")
            }
            (Kind::UnknownDevice, _) if self.events.len() > 1 => {
                let devices: u64 = self.events.iter().map(|event| event.count).sum();
                format!(
                    "{} at once, on {}.",
                    text::count(devices, "unknown device"),
                    lead.segment_name()
                )
            }
            (Kind::NoAnswer, _) if self.end().is_some() => {
                format!("For a time, the gateway {alike} did not answer.")
            }
            (Kind::NoAnswer, _) => format!("The gateway {alike} does not answer."),
            (Kind::StaleEntry, _) => {
                format!("A stale entry: {who} sends for {alike} to a MAC that no longer has it.")
            }
            (Kind::WrongNetmask, _) => {
                format!("A wrong netmask: {who} asks the link for addresses beyond its subnet.")
            }
            (Kind::Scan, _) => format!("A scan: {who} sweeps the network."),
            (Kind::Storm, _) => format!("An ARP storm on {}.", lead.segment_name()),
            _ => lead.message.clone(),
        }
    }

    /// What there is beyond the lead: `11 more events, for 192.0.2.7 and …`
    pub fn rest(&self) -> Option<String> {
        let others: Vec<&Event> =
            self.events.iter().copied().filter(|event| event.id != self.lead.id).collect();
        let last = others.iter().map(|event| event.last_time.time).max()?;
        let mut words = text::count(others.len(), "more event");
        let mut elsewhere = addresses(others);
        elsewhere.retain(|ip| Some(*ip) != self.lead.ip);
        if !elsewhere.is_empty() {
            words += &format!(", for {}", text::list(elsewhere));
        }
        Some(format!("{words}, until {}", last.local()))
    }
}

fn addresses<'a>(events: impl IntoIterator<Item = &'a Event>) -> Vec<Ip> {
    distinct(events.into_iter().flat_map(|event| event.ip.iter().chain(&event.ips)).copied())
}
