//! The frames that `diagnose` sends about one address, and what came back.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;

use super::{Diagnosis, Path, Routing};
use crate::capture::{Echoes, Reply};
use crate::model::host::{Link, LinkKind, Snapshot, SourceAddress};
use crate::model::{Event, Ip, Mac, Severity, Time};
use crate::probe::{
    BlindSpot, Persistence, Prober, Range, Ranges, Response, ResponseKind, Responses, blind_spot,
};
use crate::wire::compose::{self, Question, USUAL_HOPS};

/// Requests and probes take turns. The whole outlasts a Linux proxy's delay of up to 0.8 s.
const ASKING: Persistence =
    Persistence { tries: 6, timeout: Duration::from_millis(200), insists: true };
const STALE_REPLIES: usize = 16_384;
const TRIES: u32 = 3;
const TIMEOUT: Duration = Duration::from_millis(300);
/// A router that gets no answer for a packet's address has asked again within this time.
const ROUTER_RETRY: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ping {
    /// The gateway that it was handed to, because the next hop was silent.
    pub detour: Option<Ip>,
    pub is_answered: bool,
}

/// What a gateway did with a ping that had only one hop left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Forwarding {
    Seen,
    NoRoute,
    Unseen,
}

#[derive(Default)]
pub struct Answers {
    /// Every MAC that answered for the next hop, or used its address meanwhile.
    pub holders: Vec<Response>,
    /// The MACs of other machines that have this host's address.
    pub doubles: Vec<Mac>,
    /// Whether the other gateway answered, which shows that the link works.
    pub is_gateway_heard: bool,
    pub has_heard_others: bool,
    pub ping: Option<Ping>,
    pub forwarding: Option<Forwarding>,
    /// It answers only requests that are sent to its own MAC.
    pub needs_unicast: bool,
    /// Requests are answered, but by nothing that shows the host itself to be there.
    pub is_by_proxy: bool,
    /// Two machines answer from its MAC.
    pub is_cloned: bool,
    /// It is silent here, but the gateway delivers to it without asking in vain.
    pub is_known_to_gateway: bool,
    pub blind_spot: Option<BlindSpot>,
    /// The warnings about the next hop's address, the gravest first.
    pub events: Vec<Event>,
}

/// Asks at once for every next hop and gateway, and for this host's own addresses.
pub fn ask_everyone(prober: &mut Prober<'_>, host: &Snapshot, all: &[Diagnosis<'_>]) -> Result<()> {
    let (link, card) = (prober.link, prober.card);
    let paths = || all.iter().filter_map(Diagnosis::path);
    let own = Vec::from_iter(all.iter().filter_map(Diagnosis::own_address));
    let others = paths().flat_map(|path| [Some(path.next_hop), path.other_gateway]).flatten();
    let targets = Ranges::new(others.chain(own.iter().copied()).map(Range::from));
    // With many addresses, the pace alone makes the asking last.
    let tries = if targets.size() > 3 { 4 } else { ASKING.tries };
    prober.ask(&targets, Persistence { tries, ..ASKING }, |target, attempt| {
        let path =
            paths().find(|path| [Some(path.next_hop), path.other_gateway].contains(&Some(target)));
        match path.map(|path| SourceAddress { ip: path.asks_as, ..card }) {
            Some(request) if attempt % 2 == 1 && !target.is_v6() => Some(request.probing()),
            Some(request) => Some(request),
            None => host.source_for_probe(link, None, target),
        }
    })
}

/// The questions that depend on who has answered.
pub struct FollowUp<'a, 'b> {
    pub prober: &'a mut Prober<'b>,
    pub echoes: &'a Echoes,
    pub path: &'a Path<'a>,
}

impl FollowUp<'_, '_> {
    pub fn ask(&mut self, host: &Snapshot, diagnosis: &Diagnosis<'_>) -> Result<Answers> {
        let (path, ip) = (self.path, diagnosis.ip);
        let mut answers = Answers {
            blind_spot: blind_spot(host, path.link, None, path.next_hop),
            ..Answers::default()
        };
        let listed = diagnosis.device.as_ref().map(|expected| expected.device.macs[0]);
        let known = path
            .entry
            .and_then(|entry| entry.resolved())
            .or(listed.filter(|_| path.next_hop == ip));
        if let (None, Some(mac)) = (self.holder_of(path.next_hop), known) {
            answers.needs_unicast = self.answers_unicast(mac)?;
        }

        let direct = self.holder_of(path.next_hop).map(|holder| (holder, None));
        let detour = path.other_gateway.filter(|_| !ip.is_link_local());
        let Some((holder, detour)) = direct.or_else(|| Some((self.holder_of(detour?)?, detour)))
        else {
            return Ok(answers);
        };
        if path.source.is_none() {
            return Ok(answers);
        }
        // This comes first, because the redirects that a detour draws use up a router's ICMP allowance.
        let may_be_parent = detour.is_some()
            && answers.blind_spot == Some(BlindSpot::HiddenParent)
            && self.forwarding(ip, holder.mac)? == Forwarding::Seen;
        let is_echo = |(sender, reply)| (sender == ip && reply == Reply::Echo).then_some(());
        let is_answered = self.ping(ip, holder.mac, USUAL_HOPS, is_echo)?.is_some();
        answers.ping = Some(Ping { detour, is_answered });

        if let Some(beyond) = path.beyond {
            if beyond != ip || !is_answered {
                answers.forwarding = Some(self.forwarding(beyond, holder.mac)?);
            }
        } else if detour.is_none() && !is_answered && !path.is_gateway {
            // A proxy answers no probe, and a fabric no request that is sent to the host itself.
            let hears_probes = !ip.is_v6() && path.link.kind != LinkKind::Ipvlan;
            answers.is_by_proxy = holder.answers_requests
                && ((hears_probes && !holder.answers_probes)
                    || !self.answers_unicast(holder.mac)?);
        } else if may_be_parent {
            answers.is_known_to_gateway = is_answered
                || (self.prober.stop.sleep(ROUTER_RETRY)
                    && self.prober.responses.lock().requests_by_others(ip) < 2);
        }
        Ok(answers)
    }

    fn holder_of(&self, ip: Ip) -> Option<Response> {
        holders(&self.prober.responses.lock(), Some(ip)).next()
    }

    fn answers_unicast(&mut self, mac: Mac) -> Result<bool> {
        let (from, target) =
            (SourceAddress { ip: self.path.asks_as, ..self.prober.card }, self.path.next_hop);
        let responses = self.prober.responses;
        let count =
            || holders(&responses.lock(), Some(target)).map(|holder| holder.answers).sum::<u32>();
        let before = count();
        for _ in 0..TRIES {
            self.prober
                .send(&Question { from, target, to: Some(mac), vlan: None }.signed_frame())?;
            if self.prober.stop.sleep(TIMEOUT) && count() > before {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn forwarding(&mut self, beyond: Ip, gateway: Mac) -> Result<Forwarding> {
        let meaning = |(_, reply)| match reply {
            Reply::Expired | Reply::Echo => Some(Forwarding::Seen),
            Reply::Unreachable => Some(Forwarding::NoRoute),
        };
        Ok(self.ping(beyond, gateway, 1, meaning)?.unwrap_or(Forwarding::Unseen))
    }

    /// Pings until a reply has a `meaning`.
    fn ping<T>(
        &mut self,
        target: Ip,
        by: Mac,
        hops: u8,
        meaning: impl Fn((Ip, Reply)) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(card) = by.ethernet() else { return Ok(None) };
        let from = SourceAddress { ip: self.path.source, ..self.prober.card };
        let identifier = Time::now().subsec_nanos() as u16;
        let hear = |reply| meaning(reply).map_or(ControlFlow::Continue(()), ControlFlow::Break);
        // A socket that has long been open is full of other programs' replies.
        self.echoes.take(identifier, STALE_REPLIES);
        for _ in 0..TRIES {
            self.prober.send(&compose::echo(from, target, card, identifier, hops))?;
            if let Some(found) = self.prober.await_echoes(self.echoes, identifier, TIMEOUT, hear)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

fn holders(responses: &Responses, ip: Option<Ip>) -> impl Iterator<Item = Response> + use<> {
    let all = ip.map(|ip| responses.holders(ip)).unwrap_or_default();
    all.into_iter().filter(|holder| holder.kind != ResponseKind::Probed)
}

impl Diagnosis<'_> {
    /// The address of this host that a double would disturb.
    pub fn own_address(&self) -> Option<Ip> {
        match &self.routing {
            Routing::NoRoute => None,
            Routing::Local(_) => Some(self.ip),
            Routing::Through(path) => path.asks_as,
        }
    }

    /// Adds all that was heard to the answers.
    pub(super) fn conclude(&mut self, links: &[Link], responses: &Responses, events: &[Event]) {
        let mut answers = self.answers.take().unwrap_or_default();
        let is_foreign = |mac: &Mac| links.iter().all(|link| link.mac != Some(*mac));
        let doubles = holders(responses, self.own_address()).map(|holder| holder.mac);
        answers.doubles = doubles.filter(is_foreign).collect();
        answers.has_heard_others = responses.has_heard_others;
        if let Some(path) = self.path() {
            answers.holders = holders(responses, Some(path.next_hop)).collect();
            let gateway = holders(responses, path.other_gateway).next();
            answers.is_gateway_heard = gateway.is_some();
            // Gateway pairs and clusters share a MAC on purpose, and a link may double every frame.
            let is_clone =
                |holder: &Response| holder.is_doubled() && holder.mac.virtual_role().is_none();
            answers.is_cloned = answers.holders.iter().any(is_clone)
                && !path.is_gateway
                && !gateway.is_some_and(|gateway| gateway.is_doubled());
            let is_about_next_hop = |event: &&Event| {
                event.ip.iter().chain(&event.ips).any(|ip| *ip == path.next_hop)
                    && event.severity >= Severity::Warning
            };
            answers.events = events.iter().filter(is_about_next_hop).cloned().collect();
            answers.events.sort_by_key(|event| std::cmp::Reverse(event.severity));
        }
        self.answers = Some(answers);
    }
}

impl Answers {
    pub fn has_echo(&self) -> bool {
        self.ping.is_some_and(|ping| ping.is_answered)
    }

    pub fn accusation(&self) -> Option<&Event> {
        self.events.iter().find(|event| event.kind.is_accusation())
    }

    /// Who answers for the next hop: an honest MAC before an accused one, a real answer before a claim.
    pub fn holder(&self) -> Option<&Response> {
        let accused = self.accusation().and_then(|event| event.mac);
        self.holders
            .iter()
            .min_by_key(|holder| (Some(holder.mac) == accused, !holder.answers_requests))
    }
}
