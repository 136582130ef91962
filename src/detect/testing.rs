//! A wire for unit tests: claims go in at given seconds, and the findings that stand come out.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use super::{
    Audience, Claim, Engine, EthernetAddr, Finding, Form, FrameMeta, Observation, ObservationKind,
    SignId,
};
use crate::model::{Cause, Ip, Kind, Mac, Segment, SegmentId, Severity, Standing, Time};
use crate::settings::Settings;
use crate::table::Capacity;
use crate::wire::dhcp::{Action, Dhcp};
use crate::wire::redundancy::Advert;

pub const GATEWAY: Host = host(1);
pub const CLIENT: Host = host(10);
pub const BYSTANDER: Host = host(20);
/// The attacker, the backup or the newcomer.
pub const OTHER: Host = host(66);

#[derive(Clone, Copy, Debug)]
pub struct Host {
    pub card: EthernetAddr,
    pub address: Ipv4Addr,
    pub is_v6: bool,
}

/// 192.0.2.`number`. No two of these have MACs that are numbered in a row.
pub const fn host(number: u8) -> Host {
    let card = [0x00, 0x1b, 0x21, number, 0, number];
    Host { card, address: Ipv4Addr::new(192, 0, 2, number), is_v6: false }
}

impl Host {
    pub fn mac(self) -> Mac {
        self.card.into()
    }

    pub fn ip(self) -> Ip {
        match self.is_v6 {
            true => Ipv6Addr::from_bits(0x2001_0db8 << 96 | self.address.to_bits() as u128).into(),
            false => self.address.into(),
        }
    }

    pub fn v6(self) -> Self {
        Self { is_v6: true, ..self }
    }

    pub fn at(self, address: [u8; 4]) -> Self {
        Self { address: address.into(), ..self }
    }

    pub fn posing_as(self, other: Self) -> Self {
        Self { card: self.card, ..other }
    }

    pub fn asks_for(self, target: Self) -> Claim {
        Claim {
            ip: self.ip(),
            mac: self.mac(),
            target: target.ip(),
            is_reply: false,
            audience: Audience::Everyone,
            sent_by: None,
            form: Form::Overrides,
            denies_routing: false,
        }
    }

    pub fn polls(self, target: Self) -> Claim {
        Claim { audience: Audience::Unicast(target.card), ..self.asks_for(target) }
    }

    pub fn replies_to(self, target: Self) -> Claim {
        Claim { is_reply: true, ..self.polls(target) }
    }

    pub fn announces(self) -> Claim {
        self.asks_for(self)
    }

    pub fn probes_for(self, target: Self) -> Claim {
        self.at([0; 4]).asks_for(target)
    }
}

#[derive(Default)]
pub struct Wire {
    pub settings: Settings,
    frames: Vec<(f64, ObservationKind)>,
}

/// What the engine made of a wire.
pub struct Outcome {
    /// Without `new_host`, and without those that a later one replaced.
    pub findings: Vec<Finding>,
    engine: Engine,
}

impl Wire {
    /// A mirror port, on which the gateway and its two clients have been heard by second 4.
    pub fn established() -> Self {
        let mut wire = Self::default();
        wire.resolve(0.0, CLIENT, &[GATEWAY]);
        wire.resolve(1.0, GATEWAY, &[BYSTANDER]);
        wire.resolve(2.0, CLIENT, &[BYSTANDER]);
        wire.resolve(3.0, BYSTANDER, &[CLIENT]);
        wire
    }

    pub fn observe(&mut self, second: f64, what: ObservationKind) {
        self.frames.push((second, what));
    }

    pub fn send(&mut self, second: f64, claim: Claim) {
        self.observe(second, ObservationKind::Claim(claim));
    }

    /// Sends a claim `times` times, two seconds apart, as arpspoof does.
    pub fn repeat(&mut self, start: f64, times: u32, claim: Claim) {
        (0..times).for_each(|round| self.send(start + 2.0 * f64::from(round), claim));
    }

    /// A request to everyone, which each of `holders` answers.
    pub fn resolve(&mut self, second: f64, asker: Host, holders: &[Host]) {
        self.send(second, asker.asks_for(holders[0]));
        for (place, holder) in (1..).zip(holders) {
            self.send(second + 0.001 * f64::from(place), holder.replies_to(asker));
        }
    }

    /// A host shows that it has an address of its own.
    pub fn introduce(&mut self, second: f64, host: Host) {
        self.resolve(second, host, &[Host { is_v6: host.is_v6, ..CLIENT }]);
    }

    pub fn lease(&mut self, second: f64, client: Host) {
        let subnet = "192.0.2.0/24".parse().ok();
        let action =
            Action::Leased { ip: client.ip(), subnet, routers: vec![GATEWAY.ip()], lifetime: None };
        let dhcp = Dhcp::new(client.mac(), action);
        self.observe(second, ObservationKind::Dhcp(Box::new(dhcp)));
    }

    /// A router says by VRRP that it is active for `shared`.
    pub fn advertise(&mut self, second: f64, router: Host, shared: Host) {
        let advert = Advert {
            protocol: Cause::Vrrp,
            group: 7,
            is_active: true,
            speaker: router.ip(),
            addresses: vec![shared.ip()],
        };
        self.observe(second, ObservationKind::Advert(Box::new(advert), Some(router.card)));
    }

    pub fn judge(mut self) -> Outcome {
        let capacity = Arc::new(Capacity::new(4096, 1));
        let mut engine = Engine::new(0, Arc::new(self.settings), capacity, None, None);
        let segment = SegmentId(0);
        engine.add_segment(segment, Arc::new(Segment::named("lan")));
        self.frames.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (frame, (second, what)) in (1..).zip(self.frames) {
            let time = Time::new(1_772_352_000, (second * 1e9) as i64);
            engine.observe(&Observation { at: FrameMeta { segment, time, frame }, what });
        }
        engine.conclude();
        let mut findings = BTreeMap::new();
        for notice in engine.take_notices() {
            notice.replaces.iter().for_each(|serial| _ = findings.remove(serial));
            findings.insert(notice.serial, notice.finding);
        }
        let findings = findings.into_values().filter(|finding| finding.kind != Kind::NewHost);
        Outcome { findings: findings.collect(), engine }
    }
}

impl Outcome {
    /// The one finding of this kind.
    #[track_caller]
    pub fn the(&self, kind: Kind) -> &Finding {
        match self.findings.iter().filter(|finding| finding.kind == kind).collect::<Vec<_>>()[..] {
            [finding] => finding,
            _ => panic!("not one {kind} in {}", self.summary()),
        }
    }

    /// The finding that convicts `forger` of the address that it poses with.
    #[track_caller]
    pub fn convicts(&self, forger: Host) -> &Finding {
        let accusations = self.findings.iter().filter(|finding| finding.kind.is_accusation());
        let blames_it = |finding: &Finding| finding.mac == Some(forger.mac());
        assert!(accusations.clone().all(blames_it), "blames another: {}", self.summary());
        assert_ne!(self.holder(forger), Some(forger.mac()), "the forger holds the address");
        let mut convictions = accusations.filter(|finding| finding.kind == Kind::Spoofing);
        let conviction = convictions.find(|finding| finding.ip == Some(forger.ip()));
        conviction.unwrap_or_else(|| panic!("no conviction in {}", self.summary()))
    }

    #[track_caller]
    pub fn is_at_most(&self, severity: Severity) -> &Self {
        let is_mild = |each: &Finding| each.severity <= severity && !each.kind.is_accusation();
        assert!(self.findings.iter().all(is_mild), "{}", self.summary());
        self
    }

    pub fn holder(&self, of: Host) -> Option<Mac> {
        let rows = self.engine.network().table.bindings();
        let mut holders =
            rows.filter(|(key, own)| key.ip == of.ip() && own.standing == Standing::Holder);
        holders.next().map(|(_, binding)| binding.mac)
    }

    pub fn summary(&self) -> String {
        let line = |each: &Finding| {
            let signs = Vec::from_iter(each.signs.iter().map(|sign| sign.id));
            let Finding { severity, kind, ip, mac, other_mac, cause, .. } = each;
            format!("\n{severity} {kind} {ip:?} {mac:?} {other_mac:?} {cause:?} {signs:?}")
        };
        self.findings.iter().map(line).collect()
    }
}

impl Finding {
    #[track_caller]
    pub fn rests_on(&self, id: SignId) -> &Self {
        let signs = Vec::from_iter(self.signs.iter().map(|sign| sign.id));
        assert!(signs.contains(&id), "no {id} in {signs:?}");
        self
    }
}
