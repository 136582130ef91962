//! What a MAC's cases have shown about it, for the benefit of its other cases.

use crate::detect::{FrameMeta, FrameRef};
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::util::{HashMap, Recent};

const GENERATION: usize = 2048;
const MAX_SHARED: usize = 48;

#[derive(Default)]
struct Record {
    /// The latest of each, with the address that it was for.
    accused: Option<(Ip, FrameRef)>,
    convicted: Option<(Ip, FrameRef)>,
    /// The addresses that it has answered for together with another MAC.
    shared: Vec<(Ip, Mac, Time)>,
}

pub struct Records(Recent<(SegmentId, Mac), Record>);

impl Default for Records {
    fn default() -> Self {
        Self(Recent::new(GENERATION))
    }
}

impl Records {
    /// Returns whether this is a new conviction.
    pub fn accuse(&mut self, at: FrameMeta, ip: Ip, mac: Mac, is_certain: bool) -> bool {
        let record = self.0.entry((at.segment, mac));
        record.accused = Some((ip, at.mark()));
        is_certain && record.convicted.replace((ip, at.mark())).is_none()
    }

    pub fn clear(&mut self, segment: SegmentId, ip: Ip, mac: Mac) {
        if let Some(record) = self.0.get_mut(&(segment, mac)) {
            record.accused.take_if(|(address, _)| *address == ip);
            record.convicted.take_if(|(address, _)| *address == ip);
        }
    }

    pub fn is_accused(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> bool {
        let accused = self.0.get(&(at.segment, mac)).and_then(|record| record.accused);
        accused.is_some_and(|(_, mark)| mark.time.within(limits.conviction_life, at.time))
    }

    pub fn conviction(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> Option<FrameRef> {
        let convicted = self.0.get(&(at.segment, mac))?.convicted.map(|(_, mark)| mark);
        convicted.filter(|mark| mark.time.within(limits.conviction_life, at.time))
    }

    /// Returns whether the two were not known to share the address.
    pub fn share(&mut self, at: FrameMeta, ip: Ip, mac: Mac, partner: Mac) -> bool {
        let shared = &mut self.0.entry((at.segment, mac)).shared;
        let known = shared.iter().position(|(each, with, _)| (*each, *with) == (ip, partner));
        if let Some(stale) = known.or((shared.len() == MAX_SHARED).then_some(0)) {
            shared.remove(stale);
        }
        shared.push((ip, partner, at.time));
        known.is_none()
    }

    /// Each MAC that `mac` has lately answered beside, with the addresses.
    pub fn partners(&self, at: FrameMeta, mac: Mac, limits: &Thresholds) -> HashMap<Mac, Vec<Ip>> {
        let shared = self.0.get(&(at.segment, mac)).into_iter().flat_map(|record| &record.shared);
        let mut partners = HashMap::<_, Vec<_>>::default();
        for (ip, partner, _) in
            shared.filter(|(.., time)| time.within(limits.sharing_life, at.time))
        {
            partners.entry(*partner).or_default().push(*ip);
        }
        partners
    }
}
