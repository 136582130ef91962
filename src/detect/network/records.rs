//! What is true of a MAC, whatever the address: that it forges, and whom it answers beside.

use smallvec::SmallVec;

use crate::detect::judge::Partner;
use crate::detect::{Explanation, FrameMeta, FrameRef, Sign};
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::util::Recent;

const CAPACITY: usize = 4096;
/// A proxy has many more, and the oldest makes room.
const MAX_PARTNERS: usize = 16;
const MAX_SHARED: usize = 8;

#[derive(Default)]
struct Record {
    /// The latest of each, with the address that it was for.
    accused: Option<(Ip, FrameRef)>,
    convicted: Option<(Ip, FrameRef)>,
    partners: Vec<Partner>,
}

pub struct Records(Recent<(SegmentId, Mac), Record>);

impl Default for Records {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Records {
    /// Returns whether this is a new conviction.
    pub fn accuse(&mut self, at: FrameMeta, ip: Ip, mac: Mac, is_certain: bool) -> bool {
        let record = self.0.entry((at.segment, mac));
        record.accused = Some((ip, at.mark()));
        is_certain && record.convicted.replace((ip, at.mark())).is_none()
    }

    pub fn acquit(&mut self, segment: SegmentId, ip: Ip, mac: Mac) {
        if let Some(record) = self.0.get_mut(&(segment, mac)) {
            record.accused.take_if(|(address, _)| *address == ip);
            record.convicted.take_if(|(address, _)| *address == ip);
        }
    }

    pub fn is_accused(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> bool {
        let accused = self.0.get(&(at.segment, mac)).and_then(|record| record.accused);
        accused.is_some_and(|(_, mark)| mark.time.within(limits.memory, at.time))
    }

    pub fn conviction(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> Option<FrameRef> {
        let convicted = self.0.get(&(at.segment, mac))?.convicted.map(|(_, mark)| mark);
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
        self.0.get(&(segment, mac)).map_or(&[], |record| &record.partners)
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
            let partners = &mut self.0.entry((segment, own)).partners;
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
