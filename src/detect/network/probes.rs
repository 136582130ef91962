//! The latest probe for each address (RFC 5227, RFC 4862).

use crate::detect::{Claim, FrameMeta, FrameRef};
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;

const MAX_ADDRESSES: usize = 2048;

#[derive(Clone, Copy)]
struct Probe {
    mac: Mac,
    mark: FrameRef,
    is_refused: bool,
}

pub struct Probes(Recent<AddressKey, Probe>);

impl Default for Probes {
    fn default() -> Self {
        Self(Recent::new(MAX_ADDRESSES))
    }
}

impl Probes {
    /// Returns whether it is a copy of the one before.
    pub fn record(&mut self, at: FrameMeta, ip: Ip, mac: Mac, limits: &Thresholds) -> bool {
        let is_copy = self.0.get(&at.key(ip)).is_some_and(|earlier| {
            earlier.mac == mac && earlier.mark.time.within(limits.twin, at.time)
        });
        self.0.insert(at.key(ip), Probe { mac, mark: at.mark(), is_refused: false });
        is_copy
    }

    /// When this MAC last probed for the address, unless another has since.
    pub fn latest(&self, key: AddressKey, mac: Mac) -> Option<Time> {
        self.0.get(&key).filter(|probe| probe.mac == mac).map(|probe| probe.mark.time)
    }

    /// Returns whether this is the probe's first refusal.
    pub fn refuse(&mut self, key: AddressKey) -> bool {
        self.0.get_mut(&key).is_some_and(|probe| !std::mem::replace(&mut probe.is_refused, true))
    }

    /// The other MAC whose probe the claim would answer.
    pub fn answered_by(&self, at: FrameMeta, claim: &Claim, limits: &Thresholds) -> Option<Mac> {
        let probe = self.0.get(&at.key(claim.ip))?;
        (probe.mac != claim.mac && probe.mark.time.within(limits.last_answer, at.time))
            .then_some(probe.mac)
    }

    /// When this MAC probed for the address, if it has lately and nobody objected.
    pub fn unopposed(&self, at: FrameMeta, claim: &Claim, limits: &Thresholds) -> Time {
        let probe = self.0.get(&at.key(claim.ip)).filter(|probe| {
            probe.mac == claim.mac
                && !probe.is_refused
                && !probe.mark.time.within(limits.retransmission, at.time)
        });
        probe.map_or(Time::NEVER, |probe| probe.mark.time)
    }
}
