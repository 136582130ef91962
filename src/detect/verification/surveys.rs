//! When to ask a segment for its DHCP servers and IPv6 routers. The usual rules judge the answers.

use std::time::Duration;

use super::ProbeRequest;
use crate::detect::Network;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::SegmentId;
use crate::model::host::SourceAddress;
use crate::util::IndexMap;

/// For one segment. Anyone can name a made-up server, and each discover makes every server work.
const DISCOVERS: Allowance = Allowance { burst: 3, interval: Duration::from_mins(1) };
/// For one worker at a time, so that a trunk's many VLANs do not overflow the sender's queue.
const AT_ONCE: usize = 2;
const PAUSE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Surveys {
    segments: IndexMap<SegmentId, Survey>,
    turns: Bucket,
}

#[derive(Default)]
struct Survey {
    has_asked_for_servers: bool,
    has_asked_for_routers: bool,
    discovers: Bucket,
}

impl Surveys {
    /// A client has named a server that has not been heard.
    pub fn ask_again(&mut self, segment: SegmentId) {
        self.segments.entry(segment).or_default().has_asked_for_servers = false;
    }

    /// This host has moved to another network.
    pub fn start_afresh(&mut self, segment: SegmentId) {
        self.ask_again(segment);
        self.segments.entry(segment).or_default().has_asked_for_routers = false;
    }

    pub fn any_waiting(&self, network: &Network) -> bool {
        let fresh = Survey::default();
        network.segments.ids().into_iter().any(|segment| {
            let survey = self.segments.get(&segment).unwrap_or(&fresh);
            survey.for_servers(network, segment).or(survey.for_routers(network, segment)).is_some()
        })
    }

    pub fn begin_due(&mut self, network: &Network, questions: &mut Vec<ProbeRequest>) {
        let turn = Allowance { burst: AT_ONCE as u32, interval: PAUSE / AT_ONCE as u32 };
        let latest = network.segments.values().map(|state| state.now).max().unwrap_or_default();
        for segment in network.segments.ids() {
            let survey = self.segments.entry(segment).or_default();
            let mut spent = survey.discovers;
            let servers =
                survey.for_servers(network, segment).filter(|_| spent.meter(latest, DISCOVERS));
            let routers = survey.for_routers(network, segment);
            if servers.or(routers).is_some() && self.turns.meter(latest, turn) {
                survey.discovers = spent;
                survey.has_asked_for_servers |= servers.is_some();
                survey.has_asked_for_routers |= routers.is_some();
                questions.extend(servers.into_iter().chain(routers));
            }
        }
    }
}

impl Survey {
    fn for_servers(&self, network: &Network, segment: SegmentId) -> Option<ProbeRequest> {
        let (link, from) = askers(network, segment)
            .find(|(_, from)| from.ip.is_some_and(|ip| !ip.is_v6()))
            .filter(|_| !self.has_asked_for_servers)?;
        Some(ProbeRequest::DhcpServers { link, from })
    }

    fn for_routers(&self, network: &Network, segment: SegmentId) -> Option<ProbeRequest> {
        let (link, from) = askers(network, segment)
            .find(|(_, from)| from.ip.is_some_and(|ip| ip.is_v6() && ip.is_link_local()))
            .filter(|_| network.settings.ipv6 && !self.has_asked_for_routers)?;
        Some(ProbeRequest::Routers { link, from })
    }
}

/// Each link that may ask by itself, with each of its addresses.
fn askers(network: &Network, segment: SegmentId) -> impl Iterator<Item = (u32, SourceAddress)> {
    let state = &network.segments[segment];
    state.probe_routes.iter().filter(|_| state.verifies).flat_map(|own| {
        own.routes.iter().map(|(_, ip)| (own.link, SourceAddress { mac: own.card, ip: *ip }))
    })
}
