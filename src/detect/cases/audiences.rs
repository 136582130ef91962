//! What each claimant has said to each host.

use crate::detect::Occurrences;
use crate::model::{IpTag, Mac, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;

const CAPACITY: usize = 8192;

/// The address, its claimant, and the host that it is claimed to.
pub type AudienceKey = (AddressKey, Mac, IpTag);

#[derive(Clone, Copy, Default)]
pub struct ClaimsToHost {
    pub unsolicited_replies: Occurrences,
    pub requests: Occurrences,
    pub answered_requests: u32,
    /// Every unasked round that was meant for this host alone.
    pub in_private: Occurrences,
    pub replied: Option<Time>,
}

pub struct Audiences(Recent<AudienceKey, ClaimsToHost>);

impl Default for Audiences {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Audiences {
    pub fn get(&self, key: AudienceKey, now: Time, limits: &Thresholds) -> ClaimsToHost {
        let mut said = self.0.get(&key).copied().unwrap_or_default();
        said.age(now, limits);
        said
    }

    pub fn entry(&mut self, key: AudienceKey, now: Time, limits: &Thresholds) -> &mut ClaimsToHost {
        let said = self.0.entry(key);
        said.age(now, limits);
        said
    }
}

impl ClaimsToHost {
    /// Every unasked round, whoever could hear it.
    pub fn unasked(&self) -> Occurrences {
        if self.in_private.count >= self.requests.count { self.in_private } else { self.requests }
    }

    fn age(&mut self, now: Time, limits: &Thresholds) {
        for run in [&mut self.unsolicited_replies, &mut self.requests, &mut self.in_private] {
            run.expire(limits.longest_pause, now);
        }
        self.answered_requests = self.answered_requests.min(self.requests.count);
        self.replied.take_if(|replied| !replied.within(limits.owner_timeout, now));
    }
}
