//! What is true of a MAC on a segment, whatever the address.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Attempt;
use super::routers::Advertised;
use crate::detect::judge::Partner;
use crate::detect::{Explanation, FrameMeta, FrameRef, Sign};
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::util::Recent;
use crate::wire::dhcp::Sender;

const MAX_NOTABLE: usize = 8192;
const MAX_OTHERS: usize = 32_768;
/// A proxy has many more, and the oldest makes room.
const MAX_PARTNERS: usize = 16;
const MAX_SHARED: usize = 8;

#[derive(Default)]
pub struct Record {
    /// The latest of each, with the address that it was for.
    accused: Option<(Ip, FrameRef)>,
    convicted: Option<(Ip, FrameRef)>,
    partners: Vec<Partner>,
    /// It forwards traffic from many networks.
    forwards: bool,
    /// Its last advertisement in VRRP, CARP or HSRP.
    advertised: Option<Advertised>,

    /// The address of its last IP packet.
    pub last_sent: Option<(Ip, FrameRef)>,
    pub dhcp: Option<DhcpRole>,
    /// The address that it last asked for or was given, believed or not.
    pub lease: Option<Stay>,
    /// It is looking for a DHCP server.
    pub attempt: Option<Box<Attempt>>,
    /// From its last DHCP message.
    pub dhcp_sender: Option<Sender>,
    /// From DHCP, while it has no binding.
    pub dhcp_name: Option<Arc<str>>,
    pub mdns_name: Option<Arc<str>>,
}

/// A server may ask too, to look for others, but it takes no IPv4 address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum DhcpRole {
    Asks,
    HasLease,
}

/// From when until when a MAC was at an address.
#[derive(Clone, Copy)]
pub struct Stay {
    pub ip: Ip,
    pub first: Time,
    pub last: Time,
}

/// Those of forgers, routers and MACs that answer together are kept apart, where a flood of plain
/// senders does not push them out.
pub struct Records {
    notable: Recent<(SegmentId, Mac), Record>,
    others: Recent<(SegmentId, Mac), Record>,
}

impl Default for Records {
    fn default() -> Self {
        Self { notable: Recent::new(MAX_NOTABLE), others: Recent::new(MAX_OTHERS) }
    }
}

impl Records {
    pub fn of(&self, segment: SegmentId, mac: Mac) -> Option<&Record> {
        self.notable.get(&(segment, mac)).or_else(|| self.others.get(&(segment, mac)))
    }

    pub fn entry(&mut self, segment: SegmentId, mac: Mac) -> &mut Record {
        let key = (segment, mac);
        if self.notable.get(&key).is_some() {
            self.notable.entry(key)
        } else {
            self.others.entry(key)
        }
    }

    fn notable(&mut self, segment: SegmentId, mac: Mac) -> &mut Record {
        let key = (segment, mac);
        self.notable.entry_or(key, || self.others.remove(&key).unwrap_or_default())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&(SegmentId, Mac), &Record)> {
        self.notable.iter().chain(self.others.iter())
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.notable.retain(|(on, _)| *on != segment);
        self.others.retain(|(on, _)| *on != segment);
    }

    pub fn last_sent(&self, segment: SegmentId, mac: Mac) -> Option<(Ip, FrameRef)> {
        self.of(segment, mac)?.last_sent
    }

    pub fn attempt(&self, segment: SegmentId, mac: Mac) -> Option<&Attempt> {
        self.of(segment, mac)?.attempt.as_deref()
    }

    /// Whether both have asked for the address under one DHCP client identifier.
    pub fn share_client_id(&self, segment: SegmentId, ip: Ip, macs: [Mac; 2]) -> bool {
        let [one, other] = macs.map(|mac| {
            let record =
                self.of(segment, mac).filter(|its| its.lease.is_some_and(|stay| stay.ip == ip));
            record?.dhcp_sender?.client_id
        });
        one.is_some() && one == other
    }

    pub fn is_dhcp_client(&self, segment: SegmentId, mac: Mac) -> bool {
        self.of(segment, mac).is_some_and(|record| record.dhcp.is_some())
    }

    pub fn has_lease(&self, segment: SegmentId, mac: Mac) -> bool {
        self.of(segment, mac).is_some_and(|record| record.dhcp == Some(DhcpRole::HasLease))
    }

    pub fn mark_forwarder(&mut self, segment: SegmentId, mac: Mac) {
        self.notable(segment, mac).forwards = true;
    }

    pub fn forwards(&self, segment: SegmentId, mac: Mac) -> bool {
        self.notable.get(&(segment, mac)).is_some_and(|record| record.forwards)
    }

    pub fn note_advert(&mut self, segment: SegmentId, mac: Mac, advertised: Advertised) {
        self.notable(segment, mac).advertised = Some(advertised);
    }

    pub fn advertised(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> Option<&Advertised> {
        let last = self.notable.get(&(at.segment, mac))?.advertised.as_ref();
        last.filter(|last| last.mark.time.within(limits.advert_life, at.time))
    }

    /// Returns whether this is a new conviction.
    pub fn accuse(&mut self, at: FrameMeta, ip: Ip, mac: Mac, is_certain: bool) -> bool {
        let record = self.notable(at.segment, mac);
        record.accused = Some((ip, at.mark()));
        is_certain && record.convicted.replace((ip, at.mark())).is_none()
    }

    pub fn acquit(&mut self, segment: SegmentId, ip: Ip, mac: Mac) {
        if let Some(record) = self.notable.get_mut(&(segment, mac)) {
            record.accused.take_if(|(address, _)| *address == ip);
            record.convicted.take_if(|(address, _)| *address == ip);
        }
    }

    pub fn is_accused(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> bool {
        let accused = self.notable.get(&(at.segment, mac)).and_then(|record| record.accused);
        accused.is_some_and(|(_, mark)| mark.time.within(limits.memory, at.time))
    }

    pub fn conviction(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> Option<FrameRef> {
        let convicted = self.notable.get(&(at.segment, mac))?.convicted.map(|(_, mark)| mark);
        convicted.filter(|mark| mark.time.within(limits.memory, at.time))
    }

    /// The two have answered one request. Returns whether that is news of either.
    pub fn share(&mut self, at: FrameMeta, ip: Ip, macs: [Mac; 2]) -> bool {
        let mut is_news = false;
        self.update(at.segment, macs, |partner| {
            partner.last_shared = at.time;
            if partner.shared.len() < MAX_SHARED && !partner.shared.contains(&ip) {
                partner.shared.push(ip);
                is_news = true;
            }
        });
        is_news
    }

    pub fn note_twin_packet(&mut self, at: FrameMeta, macs: [Mac; 2]) {
        self.update(at.segment, macs, |partner| partner.twin_packet = Some(at.mark()));
    }

    pub fn note_one_machine(
        &mut self,
        segment: SegmentId,
        macs: [Mac; 2],
        why: (Explanation, Sign),
    ) {
        self.update(segment, macs, |partner| partner.one_machine = Some(why));
    }

    pub fn partners(&self, segment: SegmentId, mac: Mac) -> &[Partner] {
        self.notable.get(&(segment, mac)).map_or(&[], |record| &record.partners)
    }

    /// The MACs that have lately answered for several of the same addresses as `mac`.
    pub fn sharers(
        &self,
        at: FrameMeta,
        mac: Mac,
        limits: &Thresholds,
    ) -> impl Iterator<Item = Mac> {
        let partners = self.partners(at.segment, mac).iter();
        partners
            .filter(move |each| each.shared_lately(at.time, limits).len() > 1)
            .map(|each| each.mac)
    }

    /// The hosts of one family that it answers beside, each for an address of its own. Cards that
    /// share several IPv4 addresses are one host's.
    pub fn holders_beside(
        &self,
        at: FrameMeta,
        mac: Mac,
        is_ipv6: bool,
        limits: &Thresholds,
    ) -> u32 {
        let mut addresses = SmallVec::<[Ip; MAX_PARTNERS]>::new();
        for partner in self.partners(at.segment, mac) {
            let mut shared =
                partner.shared_lately(at.time, limits).iter().filter(|ip| ip.is_v6() == is_ipv6);
            if let Some(first) = shared.next()
                && (is_ipv6 || shared.next().is_none())
                && !addresses.contains(first)
            {
                addresses.push(*first);
            }
        }
        addresses.len() as u32
    }

    /// Changes what each of the two knows of the other.
    fn update(
        &mut self,
        segment: SegmentId,
        [one, other]: [Mac; 2],
        mut change: impl FnMut(&mut Partner),
    ) {
        for (own, mac) in [(one, other), (other, one)] {
            let partners = &mut self.notable(segment, own).partners;
            let position =
                partners.iter().position(|partner| partner.mac == mac).unwrap_or_else(|| {
                    if partners.len() == MAX_PARTNERS {
                        partners.remove(0);
                    }
                    partners.reserve_exact(1);
                    let (shared, twin_packet, one_machine) = Default::default();
                    partners.push(Partner {
                        mac,
                        shared,
                        last_shared: Time::NEVER,
                        twin_packet,
                        one_machine,
                    });
                    partners.len() - 1
                });
            change(&mut partners[position]);
        }
    }
}
