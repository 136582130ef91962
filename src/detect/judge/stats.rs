//! How one MAC has gone about claiming one address: sums that each age.

use super::Check;
use super::assessment::FrameKind;
use crate::detect::{FrameRef, Occurrences};
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;

/// Unless a field says otherwise, its count is of rounds.
#[derive(Clone, Debug, Default)]
pub struct ClaimStats {
    /// Every frame in which it claimed the address.
    pub claims: Occurrences,
    /// IP packets from the address that left its card, and this host's confirmed entries for it.
    pub traffic: Occurrences,
    /// Replies that named it as the address, to requests that the capture lacks.
    pub addressed: Occurrences,

    pub prompt_answers: Occurrences,
    /// These may as well be a forger's next frame.
    pub late_answers: Occurrences,
    /// Answers to requests that everyone heard.
    pub broadcast_answers: Occurrences,

    /// Requests to everyone.
    pub requests: Occurrences,
    pub unicast_requests: Occurrences,
    /// Requests of both kinds for the host that it asks most, and how many found their answer.
    pub requests_to_one: Occurrences,
    pub answered_requests: u32,

    pub unsolicited_replies: Occurrences,
    pub unsolicited_to_one: Occurrences,
    /// Those that say themselves that they are unsolicited, which no IPv6 stack sends to one host.
    pub volunteered: Occurrences,
    /// The present, unbroken run of announcements.
    pub announcements: Occurrences,
    /// Those that were replies meant for some host, and not in RFC 5227's form.
    pub aimed_announcements: Occurrences,
    /// Announcements in reaction to another MAC's claim. They are not counted as announcements.
    pub objections: Occurrences,

    /// Every round in which it claimed the address unasked, in any way.
    pub unsolicited: Occurrences,
    /// Those before which another MAC had been heard again.
    pub contested: Occurrences,
    /// Those before which another MAC, and not this one, had answered a request to everyone.
    pub missed_requests: Occurrences,

    /// Frames in the name of the router at the address, which withdraw it or redirect its hosts.
    pub withdrawals: Occurrences,
    pub redirects: Occurrences,
    /// Its latest answer left other MACs' entries alone, as an IPv6 proxy's does.
    pub yields: bool,

    pub check: Option<Check>,
    pub two_way: Option<TwoWayClaim>,
    /// Its requests for this very address, made as another.
    pub asked_for_it: Occurrences,
    /// The request with which it found a host, as another address, before it replied to that host unasked.
    pub asked_for_victim: Occurrences,
    /// Its frames that name another MAC for the address.
    pub restorations: Occurrences,
    /// A victim's traffic turned to it.
    pub next_hop_changes: Occurrences,
    /// It passed on packets from or to the address, within the subnet.
    pub relayed: Occurrences,
    /// It sent a victim's packets for other addresses on, over the same link.
    pub relayed_for_victim: Occurrences,
    /// The source of its frames, if that has always been another MAC than the one that they name.
    pub sent_by: Option<Mac>,
    /// The MAC that its frames name, if that is one that no card can have.
    pub impossible_mac: Option<Mac>,

    /// These three last for as long as it keeps its seniority. The first is set only by an answer
    /// that came before a second unasked reply.
    pub began_by_answering: bool,
    pub has_asked_everyone: bool,
    /// The longest run of announcements so far.
    pub most_announcements: u32,
    /// Its place in the order in which the claimants last spoke, or 0.
    pub turn: u64,
    pub pairs: Vec<(Mac, PairStats)>,
}

/// What a claimant has done with regard to one other.
#[derive(Clone, Copy, Debug, Default)]
pub struct PairStats {
    /// Answers to requests that the other answered too.
    pub joint_answers: Occurrences,
    /// Requests that it sent just after the other had sent the same.
    pub twins: Occurrences,
    /// Unsolicited replies that came as a bond's do, after the other's broadcast.
    pub corrections: Occurrences,
    /// Replies to a host that the other had replied to last.
    pub client_switches: Occurrences,
    /// The times that it spoke again after the other, without announcing it.
    pub quiet_returns: Occurrences,
    /// Returns of any kind in quick succession.
    pub restless_returns: Occurrences,
}

/// It claims this address to the host at `other_end`, and that host's address to this one's.
#[derive(Clone, Copy, Debug)]
pub struct TwoWayClaim {
    pub other_end: Ip,
    /// Both ways together.
    pub rounds: Occurrences,
    /// Neither claim was a request to everyone.
    pub is_private: bool,
}

impl PairStats {
    fn age(&mut self, now: Time, limits: &Thresholds) {
        let Self { joint_answers, twins, corrections, client_switches, quiet_returns, .. } = self;
        for each in [joint_answers, twins, corrections, client_switches, quiet_returns] {
            each.expire(limits.owner_timeout, now);
        }
        self.restless_returns.expire(limits.restless_turn, now);
    }
}

impl ClaimStats {
    pub fn with(&self, other: Mac) -> PairStats {
        let known = self.pairs.iter().find(|(mac, _)| *mac == other);
        known.map(|(_, pair)| *pair).unwrap_or_default()
    }

    pub fn with_mut(&mut self, other: Mac) -> &mut PairStats {
        let position = self.pairs.iter().position(|(mac, _)| *mac == other).unwrap_or_else(|| {
            self.pairs.reserve_exact(1);
            self.pairs.push((other, PairStats::default()));
            self.pairs.len() - 1
        });
        &mut self.pairs[position].1
    }

    /// The highest count of one thing that it has with any other claimant.
    pub fn most(&self, of: impl Fn(&PairStats) -> Occurrences) -> Occurrences {
        self.pairs
            .iter()
            .map(|(_, pair)| of(pair))
            .max_by_key(|each| each.count)
            .unwrap_or_default()
    }

    /// What is left when these kinds of frame are taken out.
    pub(super) fn without(&self, kinds: &[FrameKind]) -> Self {
        // Taking out an announcement must not make the rest look secret.
        let mut left = Self { has_asked_everyone: self.is_open(), ..self.clone() };
        for kind in kinds {
            match kind {
                FrameKind::Requests => {
                    (left.unicast_requests, left.requests_to_one, left.addressed) =
                        Default::default();
                    left.two_way.take_if(|two_way| !two_way.is_private);
                }
                FrameKind::Announcements => {
                    (left.announcements, left.aimed_announcements) = Default::default()
                }
                FrameKind::StrayReplies | FrameKind::ReplyRun => {
                    (left.unsolicited_replies, left.unsolicited_to_one, left.volunteered) =
                        Default::default()
                }
                FrameKind::RouterMessages => {
                    (left.withdrawals, left.redirects) = Default::default()
                }
            }
        }
        left
    }

    pub fn age(&mut self, now: Time, limits: &Thresholds) {
        let all = [
            &mut self.addressed,
            &mut self.prompt_answers,
            &mut self.late_answers,
            &mut self.broadcast_answers,
            &mut self.requests,
            &mut self.unicast_requests,
            &mut self.requests_to_one,
            &mut self.unsolicited_replies,
            &mut self.unsolicited_to_one,
            &mut self.volunteered,
            &mut self.withdrawals,
            &mut self.redirects,
            &mut self.announcements,
            &mut self.aimed_announcements,
            &mut self.objections,
            &mut self.unsolicited,
            &mut self.contested,
            &mut self.missed_requests,
            &mut self.asked_for_it,
            &mut self.restorations,
            &mut self.next_hop_changes,
            &mut self.relayed,
            &mut self.relayed_for_victim,
            &mut self.asked_for_victim,
        ];
        all.into_iter().for_each(|occurrences| occurrences.expire(limits.owner_timeout, now));
        self.pairs.iter_mut().for_each(|(_, pair)| pair.age(now, limits));
        self.check.take_if(|check| !check.ended.within(limits.owner_timeout, now));
        self.two_way.take_if(|cross| !cross.rounds.last.time.within(limits.owner_timeout, now));
    }

    /// When it last showed, itself, that it has the address.
    pub fn last_heard(&self) -> Option<FrameRef> {
        let heard = self.claims.plus(self.traffic);
        heard.any().then_some(heard.last)
    }

    pub fn answers(&self) -> Occurrences {
        self.prompt_answers.plus(self.late_answers)
    }

    /// A lossy capture lacks a request now and then, so a prompt answer outweighs two unsolicited
    /// replies. A forger's frame follows a request now and then, so a late answer counts for little.
    pub fn mostly_replies_unasked(&self) -> bool {
        const PROMPT_WEIGHT: f64 = 2.0;
        const LATE_WEIGHT: f64 = 0.25;
        let unasked = self.unsolicited_replies.plus(self.aimed_announcements).count;
        let answers = PROMPT_WEIGHT * f64::from(self.prompt_answers.count)
            + LATE_WEIGHT * f64::from(self.late_answers.count);
        f64::from(unasked) > answers
            || self.volunteered.count >= self.answers().count.max(1).div_ceil(2)
    }

    /// Whether its replies say that they are unasked, as in IPv6, or come faster than a host asks.
    pub fn cannot_be_answering(&self, limits: &Thresholds) -> bool {
        let replies = self.unsolicited_to_one;
        self.volunteered.any()
            || (replies.count >= limits.endless_rounds
                && replies.average_gap() < limits.retransmission)
    }

    /// Whether it has done anything but answer.
    pub fn could_be_forging(&self) -> bool {
        let others = [
            self.unsolicited,
            self.addressed,
            self.next_hop_changes,
            self.restorations,
            self.relayed,
        ];
        others.iter().any(Occurrences::any) || self.two_way.is_some() || self.check.is_some()
    }

    pub fn usurpations(&self) -> Occurrences {
        self.withdrawals.plus(self.redirects)
    }

    pub fn answers_as_holder(&self) -> bool {
        let answers = self.answers().count;
        answers > 0 && !self.mostly_replies_unasked() && self.missed_requests.count / 2 < answers
    }

    /// It has made its claim where the true holder would hear it.
    pub fn is_open(&self) -> bool {
        self.has_asked_everyone || self.announcements.any() || self.objections.any()
    }

    /// Rounds of unasked replies to its main victim. Spreading them over decoys only slows the count.
    pub fn unasked_rounds(&self) -> u32 {
        const DECOY_DISCOUNT: u32 = 3;
        let rounds =
            self.unsolicited_to_one.count.max(self.unsolicited_replies.count / DECOY_DISCOUNT);
        if self.mostly_replies_unasked() { rounds } else { 0 }
    }
}
