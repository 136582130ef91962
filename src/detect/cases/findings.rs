//! From the judgement on one claimant to the finding that reports it.

use super::gather::CaseView;
use crate::detect::judge::{
    Check, Explanation, Facts, Pair, Party, Relation, Right, Ruling, Verdict,
};
use crate::detect::{
    Accusation, Detail, Finding, NamedHost, Occurrences, Shows, SignId, Topic, Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, Severity};

pub(super) struct Draft<'a> {
    pub view: CaseView<'a, 'a>,
    pub facts: &'a Facts<'a>,
    pub ruling: &'a Ruling,
    pub index: usize,
}

impl Finding {
    /// Cites the first question of an inquiry that `mac` answered, and its first answer.
    fn cite_check(&mut self, ip: Ip, mac: Mac, check: &Check) {
        if check.answers.any() {
            self.cite(check.questions.first, Shows::OwnQuestion { target: ip });
            self.cite(check.answers.first, Shows::AnswersUs { mac, ip });
        }
    }
}

impl Draft<'_> {
    pub fn accusation(&self) -> Finding {
        let CaseView { network, tracker, case, at, ip, .. } = self.view;
        let (party, claimant) = (&self.facts.parties[self.index], &case.claimants[self.index]);
        let (stats, verdict) = (party.stats, self.ruling.judgements[self.index].verdict);
        let entitled =
            Vec::from_iter(network.entitled(self.view.key()).iter().flat_map(|rule| rule.macs()));
        let rival =
            self.other().filter(|rival| entitled.is_empty() || entitled.contains(&rival.mac));
        let holder = rival.map(|rival| rival.mac).or(entitled.first().copied());
        let public = stats.announcements.plus(stats.requests).plus(stats.withdrawals);
        let private = stats.unsolicited_replies.plus(stats.unicast_requests).plus(stats.addressed);
        let signs = &self.ruling.judgements[self.index].signs;
        let other_end = signs
            .iter()
            .find(|sign| sign.id == SignId::ClaimsBothEnds)
            .and_then(|sign| sign.address);
        let named = |ip| {
            let holder = network.holder(at.key(ip)).filter(|holder| holder.mac != party.mac);
            let name = holder.and_then(|holder| network.name(at.segment, holder.mac)).cloned();
            NamedHost { ip, name, is_gateway: network.routers.is_gateway(at.key(ip)) }
        };
        let detail = Detail::Accusation(Box::new(Accusation {
            named: stats.impossible_mac.unwrap_or(party.mac),
            is_to_everyone: public.count > private.count,
            hosts: [ip]
                .into_iter()
                .chain(other_end)
                .chain(claimant.victims.first().copied())
                .map(named)
                .collect(),
            entitled,
            verdict,
        }));
        let kind =
            if verdict == Verdict::Forged { Kind::Spoofing } else { Kind::SuspectedSpoofing };
        let mut finding = self.finding(kind, detail, [Some(party.sender), holder]);
        if verdict == Verdict::Undecided {
            finding.severity = Severity::Notice;
        }
        // An earlier conviction is named only where it is all that there is.
        finding.signs.retain(|sign| sign.id != SignId::KnownForger);
        let is_first_word =
            !claimant.is_convicted() || !tracker.is_held(at, Topic::forgery(ip, party.mac));
        if verdict == Verdict::Forged
            && is_first_word
            && finding.signs.iter().all(|sign| sign.weight < Weight::Strong)
        {
            finding.signs.insert(
                0,
                SignId::KnownForger.weighing(Weight::Strong, Occurrences::from(party.convicted)),
            );
        }
        claimant.victims.iter().for_each(|victim| finding.add_victim(*victim));
        finding.is_vital |= claimant
            .victims
            .iter()
            .any(|ip| network.segments[at.segment].own_addresses.contains(ip));
        self.cite(&mut finding, rival);
        finding
    }

    /// The claimant uses the address beside the one at `keeper`.
    pub fn sharing(&self, keeper: usize, explanation: Explanation) -> Finding {
        let Self { facts, ruling, .. } = *self;
        let (party, keeper, definition) =
            (&facts.parties[self.index], &facts.parties[keeper], explanation.definition());
        let (kind, severity) = definition.event.unwrap_or((Kind::MacChanged, Severity::Info));
        let is_gateway = self.view.network.routers.is_gateway(self.view.key());
        let detail = match explanation == Explanation::DuplicateAddress {
            true => Detail::Duplicate { right: Right::of(keeper, party, facts), is_gateway },
            false => Detail::Shared(explanation),
        };
        let mut finding = Finding {
            severity,
            cause: definition.cause,
            ..self.finding(kind, detail, [Some(party.mac), Some(keeper.mac)])
        };
        let macs = [party.mac, keeper.mac];
        if explanation == Explanation::DuplicateAddress
            && self.view.network.records.share_client_id(self.view.at.segment, facts.ip, macs)
        {
            (finding.cause, finding.detail) = (
                Some(Cause::SharedClientId),
                Detail::Duplicate { right: Right::Unknown, is_gateway },
            );
        }
        match definition.relation {
            Relation::Conflict => {
                finding.macs = ruling.sides.iter().map(|side| facts.parties[*side].mac).collect()
            }
            Relation::Proxy => {
                finding.add_ip(facts.ip);
                // An answer that yields takes nothing from the holder. If both yield, it is anycast.
                if party.stats.yields {
                    finding.severity =
                        if keeper.stats.yields { Severity::Info } else { Severity::Notice };
                }
            }
            Relation::OneMachine if kind == Kind::ArpFlux => {
                let shared =
                    party.partner(keeper.mac).into_iter().flat_map(|partner| &partner.shared);
                shared.chain([&facts.ip]).for_each(|ip| finding.add_ip(*ip));
                finding.macs = vec![keeper.mac, party.mac];
            }
            Relation::OneMachine | Relation::Move => {}
        }
        self.cite(&mut finding, Some(keeper));
        finding
    }

    pub fn moved(&self, ends: [usize; 2], explanation: Explanation, keeps_moving: bool) -> Finding {
        let ([from, to], ip) = (ends.map(|index| &self.view.case.claimants[index]), self.view.ip);
        let left = from.stats.claims.last;
        let came = if to.unjudged.any() { to.unjudged.first } else { to.stats.claims.first };
        let detail = Detail::Moved { silence: left.time.apart(came.time), keeps_moving };
        let mut finding = self.finding(Kind::MacChanged, detail, [Some(to.mac), Some(from.mac)]);
        let protocol =
            || Pair::new(self.facts, &self.facts.parties[self.index], self.other()?).protocol();
        let by_sign = finding.signs.iter().find_map(|sign| match sign.id {
            SignId::Advertised | SignId::VirtualMac => protocol(),
            SignId::Announced => Some(Cause::Announced),
            SignId::OwnerIdle => Some(Cause::Idle),
            _ => None,
        });
        finding.cause = explanation.definition().cause.or(by_sign).or(Some(Cause::Unknown));
        // A pool hands its addresses on all day. No pool has a gateway's or a trusted one.
        let has_gone = finding.signs.iter().any(|sign| sign.id == SignId::Released)
            || !from.last_news().within(self.facts.limits.owner_timeout, came.time);
        if explanation == Explanation::Lease && has_gone && !finding.is_vital {
            finding.severity = Severity::Info;
        }
        (finding.time, finding.last_time) = (came.time, came.time);
        self.cite_answers(&mut finding);
        finding.cite(came, Shows::Heard { mac: to.mac, ip });
        finding.cite(left, Shows::Heard { mac: from.mac, ip });
        finding
    }

    fn other(&self) -> Option<&Party<'_>> {
        self.ruling.judgements[self.index].other.map(|other| &self.facts.parties[other])
    }

    fn finding(&self, kind: Kind, detail: Detail, macs: [Option<Mac>; 2]) -> Finding {
        Finding {
            signs: self.ruling.judgements[self.index].signs.clone(),
            ..self.view.network.finding(self.view.at, kind, detail, Some(self.view.ip), macs)
        }
    }

    fn cite_answers(&self, finding: &mut Finding) {
        for party in [&self.facts.parties[self.index]].into_iter().chain(self.other()) {
            party.stats.check.inspect(|check| finding.cite_check(self.view.ip, party.mac, check));
        }
    }

    /// Gives the finding the claimant's unreported frames, the holder's last and those of the signs.
    fn cite(&self, finding: &mut Finding, holder: Option<&Party<'_>>) {
        let claimant = &self.view.case.claimants[self.index];
        let frames = claimant.unreported;
        finding.count = frames.count.into();
        finding.last_time = if frames.any() { frames.last.time } else { claimant.last_news() };
        finding.time = if frames.any() { frames.first.time } else { finding.last_time };
        self.cite_answers(finding);
        if let Some(holder) = holder
            && let Some(heard) = holder.stats.last_heard()
        {
            finding.cite(heard, Shows::Heard { mac: holder.mac, ip: self.view.ip });
        }
        claimant.evidence.iter().for_each(|cited| finding.cite(cited.mark, cited.shows));
        for sign in &self.ruling.judgements[self.index].signs {
            if matches!(
                sign.id,
                SignId::TrafficTurned | SignId::RelaysTraffic | SignId::RestoresOwner
            ) {
                finding.cite(sign.seen.first, Shows::Sign(sign.id));
            }
        }
    }
}
