//! The frames that `diagnose` sends, and what came back.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::Result;

use super::Path;
use crate::capture::Echoes;
use crate::model::host::{Snapshot, SourceAddress};
use crate::model::{Event, Ip, Mac, Severity, Time};
use crate::probe::{
    BlindSpot, Persistence, Prober, Range, Ranges, Response, ResponseKind, Responses, blind_spot,
};
use crate::wire::compose;

/// Requests and probes take turns. The whole outlasts a Linux proxy's delay of up to 0.8 s.
const ASKING: Persistence =
    Persistence { tries: 6, timeout: Duration::from_millis(200), insists: true };
const PINGS: u32 = 3;
const PING_TIMEOUT: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ping {
    /// The gateway that it was handed to, because the next hop was silent.
    pub detour: Option<Ip>,
    pub is_answered: bool,
}

pub struct Answers {
    /// Every MAC that answered for the next hop, or used its address meanwhile.
    pub holders: Vec<Response>,
    /// The MACs of other machines that have this host's address.
    pub doubles: Vec<Mac>,
    /// Whether the other gateway answered, which shows that the link works.
    pub is_gateway_heard: bool,
    pub ping: Option<Ping>,
    pub blind_spot: Option<BlindSpot>,
    /// The warnings about the next hop's address, the gravest first.
    pub events: Vec<Event>,
}

/// Asks for the next hop, this host's own address and the gateway at once, and then pings `ip`.
pub fn ask(
    prober: &mut Prober<'_>,
    echoes: &Echoes,
    host: &Snapshot,
    path: &Path<'_>,
    ip: Ip,
) -> Result<Option<Ping>> {
    let request = SourceAddress { ip: path.asks_as, ..prober.card };
    let targets = [Some(path.next_hop), path.asks_as, path.other_gateway];
    let targets = Ranges::new(targets.into_iter().flatten().map(Range::from));
    prober.ask(&targets, ASKING, |target, attempt| match target {
        _ if Some(target) == path.asks_as => host.source_for_probe(path.link, None, target),
        _ if attempt % 2 == 1 && !target.is_v6() => Some(request.probing()),
        _ => Some(request),
    })?;
    let card_of = |ip: Ip| {
        let holders = prober.responses.lock().holders(ip);
        holders.iter().find(|holder| holder.kind != ResponseKind::Probed)?.mac.ethernet()
    };
    let direct = card_of(path.next_hop).map(|card| (card, None));
    let detour = path.other_gateway.filter(|_| !ip.is_link_local());
    let way = direct.or_else(|| Some((card_of(detour?)?, detour)));
    let Some(((card, detour), source)) = way.zip(path.source) else { return Ok(None) };
    let (from, identifier) =
        (SourceAddress { ip: Some(source), ..request }, Time::now().subsec_nanos() as u16);
    let from_target =
        |sender| if sender == ip { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    for _ in 0..PINGS {
        prober.send(&compose::echo(from, ip, card, identifier))?;
        if prober.await_echoes(echoes, identifier, PING_TIMEOUT, from_target)?.is_break() {
            return Ok(Some(Ping { detour, is_answered: true }));
        }
    }
    Ok(Some(Ping { detour, is_answered: false }))
}

impl Answers {
    pub fn new(
        host: &Snapshot,
        path: &Path<'_>,
        responses: &Responses,
        ping: Option<Ping>,
        mut events: Vec<Event>,
    ) -> Self {
        let holders_of = |ip: Option<Ip>| {
            let all = ip.into_iter().flat_map(|ip| responses.holders(ip));
            all.filter(|holder| holder.kind != ResponseKind::Probed)
        };
        let is_foreign = |mac: &Mac| host.links.iter().all(|link| link.mac != Some(*mac));
        events.retain(|event| {
            let is_about_next_hop =
                event.ip.iter().chain(&event.ips).any(|ip| *ip == path.next_hop);
            is_about_next_hop && event.severity >= Severity::Warning
        });
        events.sort_by_key(|event| std::cmp::Reverse(event.severity));
        Self {
            holders: holders_of(Some(path.next_hop)).collect(),
            doubles: holders_of(path.asks_as).map(|holder| holder.mac).filter(is_foreign).collect(),
            is_gateway_heard: holders_of(path.other_gateway).next().is_some(),
            ping,
            blind_spot: blind_spot(host, path.link, None, path.next_hop),
            events,
        }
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
