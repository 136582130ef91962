//! From a ruling to the finding that reports it.

use super::Claimant;
use crate::detect::judge::{Check, Explanation, Facts, Party, Ruling, Verdict};
use crate::detect::{
    Accusation, Detail, Finding, FrameMeta, Network, Occurrences, Shows, SignId, Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, Severity};

/// A ruling, with what it was about.
pub struct Draft<'a> {
    pub network: &'a Network,
    pub at: FrameMeta,
    pub ip: Ip,
    pub facts: &'a Facts,
    pub ruling: &'a Ruling,
}

impl Finding {
    /// Cites the first question of an inquiry that `mac` answered, and its first answer.
    pub(super) fn cite_check(&mut self, ip: Ip, mac: Mac, check: &Check) {
        if check.answers.any() {
            self.cite(check.questions.first, Shows::OwnQuestion { target: ip });
            self.cite(check.answers.first, Shows::AnswersUs { mac, ip });
        }
    }
}

impl Draft<'_> {
    pub fn accusation(
        &self,
        claimant: &Claimant,
        is_certain: bool,
        is_first_word: bool,
    ) -> Finding {
        let Self { network, facts, .. } = *self;
        let (key, stats) = (self.at.key(self.ip), &facts.claimant.stats);
        let entitled: Vec<Mac> =
            network.entitled(key).iter().flat_map(|rule| rule.macs()).collect();
        let rival = facts
            .rival
            .as_ref()
            .filter(|rival| entitled.is_empty() || entitled.contains(&rival.mac));
        let owner = rival.map(|rival| rival.mac).or(entitled.first().copied());
        let alternative = match self.ruling.verdict {
            Verdict::Suspected(alternative) => alternative,
            _ => None,
        };
        let private = stats.unsolicited_replies.plus(stats.unicast_requests).plus(stats.addressed);
        let detail = Detail::Accusation(Box::new(Accusation {
            named: stats.impossible_mac.unwrap_or(claimant.mac),
            is_to_everyone: stats.announcements.plus(stats.requests).plus(stats.withdrawals).count
                > private.count,
            is_gateway: network.routers.is_gateway(key),
            entitled,
            alternative,
        }));
        let kind = if is_certain { Kind::Spoofing } else { Kind::SuspectedSpoofing };
        let mut finding =
            self.finding(kind, detail, [Some(self.culprit(claimant)), owner], Explanation::Forgery);
        // An earlier conviction is named only where it is all that there is.
        finding.signs.retain(|sign| sign.id != SignId::KnownForger);
        if is_certain
            && is_first_word
            && finding.signs.iter().all(|sign| sign.weight < Weight::Strong)
        {
            let conviction = Occurrences::from(facts.claimant.convicted);
            finding.signs.insert(0, SignId::KnownForger.weighing(Weight::Strong, conviction));
        }
        claimant.victims.iter().for_each(|victim| finding.add_victim(*victim));
        self.cite(&mut finding, claimant, rival);
        finding
    }

    /// Several MACs use the address at once. `keeper` stays its holder.
    pub fn sharing(&self, explanation: Explanation, other: &Claimant, keeper: &Party) -> Finding {
        let (kind, cause) = match explanation {
            Explanation::Flux => (Kind::ArpFlux, None),
            Explanation::Proxy => (Kind::IpConflict, Some(Cause::Proxy)),
            Explanation::SplitBrain => (Kind::IpConflict, Some(Cause::SplitBrain)),
            Explanation::Team | Explanation::BridgedGuest => (Kind::MacChanged, Some(Cause::Team)),
            Explanation::TrackingProbes => (Kind::MacChanged, Some(Cause::Unknown)),
            _ => (Kind::IpConflict, None),
        };
        let macs = [Some(other.mac), Some(keeper.mac)];
        let mut finding =
            Finding { cause, ..self.finding(kind, Detail::Shared(explanation), macs, explanation) };
        match explanation {
            Explanation::Flux | Explanation::Proxy => finding.add_ip(self.ip),
            Explanation::TrackingProbes => finding.severity = Severity::Info,
            _ => {}
        }
        // An answer that yields takes nothing from the holder. If both yield, it is anycast.
        if explanation == Explanation::Proxy && other.stats.yields {
            finding.severity = if keeper.stats.yields { Severity::Info } else { Severity::Notice };
        }
        if explanation == Explanation::Flux {
            let partners = self.network.records.partners(self.at, other.mac, self.network.limits());
            partners.get(&keeper.mac).into_iter().flatten().for_each(|ip| finding.add_ip(*ip));
        }
        self.cite(&mut finding, other, Some(keeper));
        finding
    }

    /// The address has gone from `from` to `to`.
    pub fn moved(&self, from: &Claimant, to: &Claimant, keeps_moving: bool) -> Finding {
        let explanation = self.ruling.chosen().unwrap_or(Explanation::Replacement);
        let cause = match (explanation, self.ruling.signs().last().map(|sign| sign.id)) {
            (Explanation::Lease, _) => Cause::Dhcp,
            (Explanation::Failover | Explanation::VirtualRouter, _) => {
                self.facts.protocol.unwrap_or(Cause::Unknown)
            }
            (_, Some(SignId::Announced)) => Cause::Announced,
            (_, Some(SignId::OwnerIdle)) => Cause::Idle,
            _ => Cause::Unknown,
        };
        let left = from.stats.claims.last;
        let came = if to.unheard.any() { to.unheard.first } else { to.stats.claims.first };
        let detail = Detail::Moved { silence: left.time.apart(came.time), keeps_moving };
        let mut finding =
            self.finding(Kind::MacChanged, detail, [Some(to.mac), Some(from.mac)], explanation);
        (finding.cause, finding.time, finding.last_time) = (Some(cause), came.time, came.time);
        self.cite_answers(&mut finding);
        finding.cite(came, Shows::Heard { mac: to.mac, ip: self.ip });
        finding.cite(left, Shows::Heard { mac: from.mac, ip: self.ip });
        finding
    }

    /// Frames that name a MAC which is nobody's are put down to their source, unless the source is
    /// one that a forger would borrow.
    fn culprit(&self, claimant: &Claimant) -> Mac {
        let Self { network, at, facts, .. } = *self;
        let is_to_blame = |source: &Mac| {
            let is_borrowed = source.is_zero()
                || source.is_multicast()
                || facts.rival.as_ref().is_some_and(|rival| rival.mac == *source)
                || claimant.victims.iter().any(|ip| {
                    network.table.binding(at.key(*ip), *source).is_some_and(|own| !own.is_forger())
                })
                || claimant.receivers.iter().any(|(_, card)| *card == source.ethernet());
            let is_nobodys = facts.claimant.own_address.is_none();
            !is_borrowed
                && (is_nobodys
                    || network.records.conviction(at, *source, network.limits()).is_some())
        };
        claimant.stats.sent_by.filter(is_to_blame).unwrap_or(claimant.mac)
    }

    fn finding(
        &self,
        kind: Kind,
        detail: Detail,
        macs: [Option<Mac>; 2],
        by: Explanation,
    ) -> Finding {
        Finding {
            ip: Some(self.ip),
            signs: self.ruling.on(by).supporting.clone(),
            ..self.network.finding_on(self.at, kind, detail, macs)
        }
    }

    fn cite_answers(&self, finding: &mut Finding) {
        for party in [&self.facts.claimant].into_iter().chain(&self.facts.rival) {
            party.stats.check.inspect(|check| finding.cite_check(self.ip, party.mac, check));
        }
    }

    /// Gives the finding the claimant's unreported frames, the rival's last and those of the signs.
    fn cite(&self, finding: &mut Finding, claimant: &Claimant, rival: Option<&Party>) {
        let frames = claimant.unreported;
        finding.count = frames.count.into();
        finding.last_time = if frames.any() { frames.last.time } else { claimant.last_news() };
        finding.time = if frames.any() { frames.first.time } else { finding.last_time };
        self.cite_answers(finding);
        if let Some((rival, heard)) =
            rival.and_then(|rival| Some((rival.mac, rival.stats.last_heard()?)))
        {
            finding.cite(heard, Shows::Heard { mac: rival, ip: self.ip });
        }
        claimant.evidence.iter().for_each(|cited| finding.cite(cited.mark, cited.shows));
        for sign in finding.signs.clone() {
            if matches!(
                sign.id,
                SignId::TrafficTurned | SignId::RelaysTraffic | SignId::RestoresOwner
            ) {
                finding.cite(sign.seen.first, Shows::Sign(sign.id));
            }
        }
    }
}
