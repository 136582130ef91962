//! Plain data about one address and all of its claimants.

use smallvec::SmallVec;

use super::{ClaimStats, Explanation, Verdict};
use crate::detect::{FrameRef, Occurrences, Sign};
use crate::model::{Cause, Ip, Mac, Time};
use crate::settings::Thresholds;

pub struct Facts<'a> {
    pub ip: Ip,
    pub now: Time,
    pub limits: &'a Thresholds,
    /// The address is a gateway's, or is numbered like one.
    pub is_gateway: bool,
    /// The capture's first request, unless it is of lossy Wi-Fi.
    pub shows_requests_since: Option<Time>,
    pub parties: Vec<Party<'a>>,
    /// The position of the holder so far, if that is a claimant.
    pub holder: Option<usize>,
    /// The redundancy protocol that advertises the address.
    pub protocol: Option<Cause>,
    /// Advertisements of two routers that are both active for the address.
    pub split: Occurrences,
    /// New MACs for the address, in one rush.
    pub newcomers: Occurrences,
    /// This host will ask for the address if there is doubt.
    pub verifies: bool,
    /// It is asking now. The answers would look like moves, to and fro.
    pub awaits_answers: bool,
    /// The user wants to see all that is weighed.
    pub is_explained: bool,
}

#[derive(Clone, Copy)]
pub struct Party<'a> {
    pub mac: Mac,
    /// The card that its frames come from, which is to blame if they are forged.
    pub sender: Mac,
    pub stats: &'a ClaimStats,
    /// When it came to the address. The earlier is the senior.
    pub since: Time,
    /// It has been heard lately, and has claimed the address since the last ruling.
    pub is_present: bool,
    pub has_news: bool,
    pub is_in_table: bool,
    pub earlier: Earlier,
    /// `None` if no trust rule covers the address.
    pub is_trusted: Option<bool>,
    /// The capture would show the requests of the hosts that it replies to.
    pub requests_are_visible: bool,
    /// It replies to a card that does not hold the address that it replies to, which must have asked.
    pub answers_an_impostor: bool,
    /// While it answers a request, the capture would show another MAC's answer too.
    pub shows_other_answers: bool,
    /// The capture has shown its exchange with a third host, and so would show its answers.
    pub is_overheard: bool,
    /// Another address that it uses, and that nobody disputes.
    pub own_address: Option<(Ip, FrameRef)>,
    /// It replies unasked, and is a router or has several other addresses, so one more is no surprise.
    pub serves_many: bool,
    /// It has been seen to bring in traffic from other networks.
    pub forwards: bool,
    /// The address is made from its MAC.
    pub is_derived: bool,
    /// The MAC is a virtual router's or a cluster's.
    pub is_virtual: bool,
    /// Its last advertisement in VRRP, CARP or HSRP.
    pub advertised: Option<(Cause, FrameRef)>,
    /// Its conviction for another address.
    pub convicted: Option<FrameRef>,
    /// DHCP gave it the address lately, or was asked to.
    pub lease: Option<FrameRef>,
    /// A server was seen to grant it a lease, which has not run out.
    pub has_valid_lease: bool,
    pub released: Option<FrameRef>,
    /// The hosts that it answers beside, each for an address of its own.
    pub holders_beside: u32,
    pub partners: &'a [Partner],
    pub other_end: OtherEnd,
}

/// What has been said of a claimant so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    Nothing,
    /// It is a side of a conflict that is still open.
    InConflict,
    /// With the verdict that said so.
    Suspected(Verdict),
    Convicted,
    /// Only the table remembers it.
    ConvictedLongAgo,
    /// The accusation has been revised so often that it is no longer withdrawn.
    Settled(Verdict),
}

/// What is known of the address at the other end of a two-way claim.
#[derive(Clone, Copy, Debug, Default)]
pub struct OtherEnd {
    pub has_holder: bool,
    pub claimant_answers: bool,
}

/// What is known of a MAC together with one other, whatever the address.
#[derive(Clone, Debug)]
pub struct Partner {
    pub mac: Mac,
    /// The first few addresses that both have answered for, and when they last did.
    pub shared: SmallVec<[Ip; 2]>,
    pub last_shared: Time,
    /// The two have sent the same IP packet at the same moment.
    pub twin_packet: Option<FrameRef>,
    /// The two have been shown to be one machine.
    pub one_machine: Option<(Explanation, Sign)>,
}

impl Partner {
    pub fn shared_lately(&self, now: Time, limits: &Thresholds) -> &[Ip] {
        if self.last_shared.within(limits.long_memory, now) { &self.shared } else { &[] }
    }
}

impl Earlier {
    pub fn is_conviction(self) -> bool {
        matches!(self, Self::Convicted | Self::ConvictedLongAgo | Self::Settled(Verdict::Forged))
    }

    pub fn is_accusation(self) -> bool {
        !matches!(self, Self::Nothing | Self::InConflict)
    }
}

impl Party<'_> {
    /// A trust rule lists it for the address.
    pub fn is_entitled(&self) -> bool {
        self.is_trusted == Some(true)
    }

    pub fn partner(&self, mac: Mac) -> Option<&Partner> {
        self.partners.iter().find(|partner| partner.mac == mac)
    }

    /// Rounds of replies to one victim that really were unasked. Where requests cannot be seen, the
    /// replies of a MAC that uses the address openly are taken for answers.
    pub fn unasked_rounds(&self) -> u32 {
        let is_knowable = self.requests_are_visible || !self.stats.is_open();
        if is_knowable { self.stats.unasked_rounds() } else { 0 }
    }

    /// Whether its other address was in use when its unsolicited claims began, or since.
    pub fn lives_elsewhere(&self, limits: &Thresholds) -> bool {
        let began = self.stats.unsolicited.first.time.before(limits.own_address_lead);
        self.own_address.is_some_and(|(_, heard)| heard.time >= began)
    }

    /// Whether it asks one host again and again, sooner than a stack would.
    pub fn is_impatient(&self, rounds: u32, limits: &Thresholds) -> bool {
        self.stats.requests_to_one.is_run(rounds, limits.impatient_rhythm)
    }

    /// Whether it leaves to `holder` the requests that both must have heard.
    pub fn leaves_requests_to(&self, holder: &Party<'_>, limits: &Thresholds) -> bool {
        (holder.shows_other_answers || self.is_overheard)
            && self.stats.missed_requests.count >= limits.ignored_requests
            && !self.stats.answers_as_holder()
    }

    /// Its last word, if that came after `newcomer` had begun.
    pub fn heard_since(&self, newcomer: &Party<'_>, limits: &Thresholds) -> Option<FrameRef> {
        let began = newcomer.stats.claims.plus(newcomer.stats.addressed).first.time;
        self.stats.last_heard().filter(|heard| heard.time > began.after(limits.handover_overlap))
    }
}
