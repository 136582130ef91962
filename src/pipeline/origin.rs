//! One cause is one incident: which findings belong together.
//!
//! Each finding gives up to two keys, such as its MAC or its address. A finding that shares a key
//! with a recent one joins that finding's incident.

use std::mem::{Discriminant, discriminant};
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use crate::detect::{Detail, Finding, Invalid};
use crate::model::{Cause, Ip, Kind, Mac, Segment, Time};
use crate::util::Recent;

const CAPACITY: usize = 16_384;

/// Findings on one segment that share one of these have the same cause.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Origin {
    Mac(Kind, Mac),
    Address(Kind, Ip),
    Fault(Discriminant<Invalid>),
    ForeignSubnet(IpNet),
    Segment(Kind),
}

pub struct Origins(Recent<(Arc<Segment>, Origin), (u64, Time)>);

impl Default for Origins {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Origins {
    /// The id of the first finding with the same cause, which may be its own.
    pub fn incident_of(&mut self, finding: &Finding) -> u64 {
        // A scanner comes back each night, but tomorrow's failover is another story.
        let life = match finding.kind {
            Kind::MacChanged
            | Kind::Storm
            | Kind::CaptureLoss
            | Kind::UnknownDevice
            | Kind::NewRouter
            | Kind::NewDhcpServer
            | Kind::RogueRouter => Duration::from_mins(10),
            _ => Duration::from_hours(25),
        };
        let keys = origins(finding).map(|origin| Some((finding.segment.clone(), origin?)));
        let known = keys.iter().flatten().filter_map(|key| self.0.get(key));
        let current =
            known.filter(|(_, last)| finding.time <= *last || last.within(life, finding.time));
        let incident = current.map(|(incident, _)| *incident).min().unwrap_or(finding.id);
        for key in keys.into_iter().flatten() {
            let last = self
                .0
                .get(&key)
                .map_or(finding.last_time, |(_, last)| finding.last_time.max(*last));
            self.0.insert(key, (incident, last));
        }
        incident
    }
}

fn origins(finding: &Finding) -> [Option<Origin>; 2] {
    let kind = finding.kind;
    let of_mac = |mac: Option<Mac>| mac.map(|mac| Origin::Mac(kind, mac));
    let forger = finding.mac.map(|mac| Origin::Mac(Kind::Spoofing, mac));
    match (kind, &finding.detail) {
        (Kind::NewHost | Kind::InterfaceDown | Kind::DeviceMissing, _)
        | (_, Detail::Unknown { is_one_of_many: false }) => [None, None],
        (Kind::Spoofing | Kind::SuspectedSpoofing, _) => [forger, None],
        (Kind::AddressDenial, _) => [
            finding.other_mac.map(|victim| Origin::Mac(Kind::IpConflict, victim)),
            Some(Origin::Segment(kind)),
        ],
        (Kind::IpConflict, _)
            if matches!(finding.cause, Some(Cause::Proxy | Cause::ProbeRefused)) =>
        {
            [of_mac(finding.mac), None]
        }
        (Kind::IpConflict | Kind::ArpFlux, _) => [of_mac(finding.mac), of_mac(finding.other_mac)],
        (Kind::MacChanged, _) => {
            [of_mac(finding.mac), finding.ip.map(|ip| Origin::Address(kind, ip))]
        }
        // A leaking VLAN may bring several subnets, and a large subnet spans several /24s.
        (_, Detail::Invalid(fault @ Invalid::OutsideSubnets { is_whole_subnet: true, .. })) => [
            finding.ip.map(|ip| Origin::ForeignSubnet(ip.usual_subnet())),
            Some(Origin::Fault(discriminant(fault))),
        ],
        (_, Detail::Invalid(Invalid::OutsideSubnets { .. } | Invalid::AbsentGateway(_))) => {
            [finding.ip.map(|ip| Origin::ForeignSubnet(ip.usual_subnet())), of_mac(finding.mac)]
        }
        (_, Detail::Invalid(fault)) => [Some(Origin::Fault(discriminant(fault))), None],
        (Kind::HeaderMismatch, _) => [of_mac(finding.mac), of_mac(finding.other_mac)],
        (Kind::RogueRouter, _) => [forger, Some(Origin::Segment(kind))],
        (Kind::RogueDhcp, _) => [forger, finding.ip.map(|ip| Origin::Address(kind, ip))],
        (Kind::RouterChanged, _) => [finding.ip.map(|ip| Origin::Address(kind, ip)), None],
        (Kind::NoAnswer, _) => {
            [finding.ip.map(|ip| Origin::Address(kind, ip)), of_mac(finding.mac)]
        }
        (Kind::StaleEntry, _) => {
            [of_mac(finding.mac), finding.ip.map(|ip| Origin::Address(Kind::MacChanged, ip))]
        }
        (Kind::Scan | Kind::DuplicateMac | Kind::StalePin | Kind::WrongNetmask, _) => {
            [of_mac(finding.mac), None]
        }
        _ => [Some(Origin::Segment(kind)), None],
    }
}
