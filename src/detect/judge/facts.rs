//! Plain data about one claimant of an address, and its strongest rival.

use super::ClaimStats;
use crate::detect::{FrameRef, Occurrences, Sign, SignId, Weight};
use crate::model::{Cause, Ip, Mac, Time};
use crate::settings::Thresholds;

#[derive(Clone, Debug)]
pub struct Facts {
    pub claimant: Party,
    pub rival: Option<Party>,
    pub is_ipv6: bool,
    /// A trust rule covers the address and does not list the claimant.
    pub is_untrusted: bool,
    /// The capture would show the requests of the hosts that the claimant replies to.
    pub requests_are_visible: bool,
    /// What is known of the other end of the claimant's crossing.
    pub other_end: OtherEnd,
    /// DHCP gave the claimant the address, or was asked to.
    pub lease: Option<FrameRef>,
    /// The rival gave it back.
    pub release: Option<FrameRef>,
    /// The protocol that advertises the address, or whose MAC one of the two has.
    pub protocol: Option<Cause>,
    /// Advertisements of two routers that are both active for the address.
    pub split: Occurrences,
    /// The two cards have sent the same IP packet at the same moment.
    pub twin_packet: Option<FrameRef>,
    /// The addresses that the two have both answered for.
    pub shared_addresses: u32,
    /// New MACs for the address, in one rush.
    pub newcomers: Occurrences,
}

#[derive(Clone, Debug)]
pub struct Party {
    pub mac: Mac,
    pub stats: ClaimStats,
    /// When it came to the address. The earlier is the senior.
    pub since: Time,
    /// An address that it uses, and that nobody disputes.
    pub own_address: Option<(Ip, FrameRef)>,
    /// The capture would show its answers to the requests that the other answers.
    pub answers_are_visible: bool,
    /// The address is made from its MAC.
    pub is_derived: bool,
    /// The MAC is a virtual router's or a cluster's.
    pub is_virtual: bool,
    /// Its last advertisement in VRRP, CARP or HSRP.
    pub advertised: Option<FrameRef>,
    /// Its conviction for another address.
    pub convicted: Option<FrameRef>,
    /// The hosts that it answers beside, each for an address of its own.
    pub holders_beside: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct OtherEnd {
    pub has_owner: bool,
    pub claimant_answers: bool,
}

/// How much a party behaves like the true holder, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Credibility {
    PushesFromElsewhere,
    Pushes,
    Unproven,
    Uses,
    Answers,
    Derived,
}

impl Facts {
    pub fn pair(&self) -> Option<[&Party; 2]> {
        Some([&self.claimant, self.rival.as_ref()?])
    }

    /// Whether the rival was heard shortly before the claimant began.
    pub fn rival_was_there(&self, limits: &Thresholds) -> bool {
        let began = self.claimant.stats.pushes.plus(self.claimant.stats.addressed).first.time;
        self.rival.as_ref().is_some_and(|rival| {
            let heard = rival.stats.last_heard().unwrap_or_default().time;
            rival.since <= began && (heard > began || heard.within(limits.owner_timeout, began))
        })
    }

    /// The rival's last word, if that came after the claimant had begun.
    pub fn rival_heard_since(&self, limits: &Thresholds) -> Option<FrameRef> {
        let stats = &self.claimant.stats;
        let began = stats.claims.plus(stats.addressed).first.time;
        let heard = self.rival.as_ref()?.stats.last_heard()?;
        (heard.time > began.after(limits.handover_overlap)).then_some(heard)
    }

    /// Rounds of replies to one victim that really were unasked. Where requests cannot be seen, the
    /// replies of a MAC that uses the address openly are taken for answers.
    pub fn unasked_rounds(&self) -> u32 {
        let stats = &self.claimant.stats;
        if self.requests_are_visible || !stats.is_open() { stats.unasked_rounds() } else { 0 }
    }

    /// What no lease, election or bridge accounts for: more private replies than a takeover sends.
    pub fn private_campaign(&self, limits: &Thresholds) -> Option<Sign> {
        let replies = self.claimant.stats.unsolicited_replies;
        (self.unasked_rounds() >= 2 * limits.poison_repeats)
            .then(|| SignId::RepeatsUnasked.weighing(Weight::Strong, replies))
    }

    /// Whether the claimant leaves to the rival the requests that both must have heard.
    pub fn leaves_requests_to_rival(&self, limits: &Thresholds) -> bool {
        let Party { stats, answers_are_visible, .. } = &self.claimant;
        *answers_are_visible
            && stats.missed_requests.count >= limits.ignored_requests
            && !stats.answers_as_holder()
    }
}

impl Party {
    /// Whether its other address was in use when it began to push this one, or since.
    pub fn lives_elsewhere(&self, limits: &Thresholds) -> bool {
        let began = self.stats.pushes.first.time.before(limits.own_address_lead);
        self.own_address.is_some_and(|(_, heard)| heard.time >= began)
    }

    /// Whether it asks one host again and again, sooner than a stack would.
    pub fn is_impatient(&self, rounds: u32, limits: &Thresholds) -> bool {
        let asks = self.stats.requests_to_one;
        asks.count >= rounds && asks.average_gap() <= limits.impatient_rhythm
    }

    pub fn credibility(&self, other: &Self, limits: &Thresholds) -> Credibility {
        let stats = &self.stats;
        if self.is_derived {
            return Credibility::Derived;
        }
        let is_established = stats.began_by_answering
            && !(stats.volunteered.any() && stats.mostly_replies_unasked())
            && self.since <= other.since
            && stats.missed_requests.count < limits.ignored_requests;
        if is_established || stats.answers_as_holder() {
            return Credibility::Answers;
        }
        let is_private = !stats.is_open();
        // A gateway may refresh its clients, if it was there first and lives nowhere else.
        let lives_here =
            stats.has_asked_everyone && self.since < other.since && self.own_address.is_none();
        let pushes = (stats.unasked_rounds() >= limits.poison_repeats && !lives_here)
            || stats.volunteered.plus(stats.usurpations()).any()
            || stats.announcements.count >= limits.insistent_rounds
            || (self.is_impatient(limits.insistent_rounds, limits) && stats.answered_requests > 1)
            || (is_private && self.is_impatient(limits.poison_repeats, limits));
        match self.own_address {
            Some(_) if pushes || (is_private && stats.unasked_rounds() > 0) => {
                Credibility::PushesFromElsewhere
            }
            None if pushes => Credibility::Pushes,
            _ if !is_private || stats.traffic.any() || stats.has_answered_us() => Credibility::Uses,
            _ => Credibility::Unproven,
        }
    }
}
