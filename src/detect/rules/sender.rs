//! What can be said of a single frame or a new binding: `new_host`,
//! `invalid_sender`, `header_mismatch` and `malformed`.

use ipnet::IpNet;

use crate::detect::{
    Claim, Context, Detail, Finding, FrameMeta, Invalid, Malformed, Network, Shows, Topic,
};
use crate::model::{Ip, Kind, Mac, Severity};

pub fn can_be_a_card(claim: &Claim) -> bool {
    !claim.mac.is_zero() && (!claim.mac.is_multicast() || claim.mac.is_shared_for(claim.ip))
}

/// Whether a node speaks for a cluster that shares a multicast MAC. That is believed of an answer,
/// and of the MAC that holds the address by such answers.
pub fn is_cluster(network: &Network, at: FrameMeta, claim: &Claim, is_answer: bool) -> bool {
    let holds = || network.holder(at.key(claim.ip)).is_some_and(|holder| holder.mac == claim.mac);
    claim.mac.is_multicast()
        && claim.mac.ethernet() != Some([0xff; 6])
        && claim.ip.is_unicast()
        && claim.sender().is_a_card()
        && (is_answer || holds())
}

/// Why nothing can be learnt from a claim. A forged subnet must not unseat a known host.
pub fn fault(network: &Network, at: FrameMeta, claim: &Claim, is_known: bool) -> Option<Invalid> {
    match claim.ip {
        ip if ip.is_unspecified() => Some(Invalid::ReplyFromNowhere),
        ip if !ip.is_unicast() => Some(Invalid::ImpossibleIp),
        _ if !can_be_a_card(claim) => Some(Invalid::ImpossibleMac),
        _ if is_known => None,
        ip => network.broadcast_subnet(at.key(ip)).map(Invalid::BroadcastAddress),
    }
}

pub fn invalid(cx: &mut Context, at: FrameMeta, claim: &Claim, fault: Invalid) {
    let (kind, detail) = (Kind::InvalidSender, Detail::Invalid(fault));
    let topic = Topic::Sender(kind, claim.mac);
    if !is_forgers(&cx.network, at, claim) && !cx.tracker.holds_again(at, topic, 1) {
        let finding = cx.network.finding_on_sender(at, kind, detail, claim.ip, claim.mac);
        cx.tracker.holds(at, topic, finding);
    }
}

/// Senders outside the known subnets are one event for each /24 or /64. A DHCP lease names one
/// subnet and rules out no other, so with no more than that, it takes several hosts to be a notice.
pub fn check_subnet(cx: &mut Context, at: FrameMeta, claim: &Claim) {
    const SEVERAL_HOSTS: u32 = 3;
    if super::wrong_segment::check(cx, at, claim.ip, claim.mac) {
        return;
    }
    let network = &cx.network;
    let is_alike = |subnet: &IpNet| subnet.addr().is_ipv6() == claim.ip.is_v6();
    let known = || network.subnets(at.segment).filter(is_alike);
    if known().next().is_none()
        || claim.ip.is_link_local()
        || known().any(|subnet| claim.ip.is_in(&subnet))
        || network.providers.leases_subnet_of(at.segment, claim.ip)
        || is_forgers(network, at, claim)
    {
        return;
    }
    let used = network.segments[at.segment].prefix_use.within(claim.ip.usual_subnet());
    let is_whole_subnet = used.map(|used| used.addresses).sum::<u32>() + 1 >= SEVERAL_HOSTS;
    let is_configured = network
        .settings
        .subnets()
        .chain(network.segments[at.segment].home.iter().copied())
        .any(|subnet| is_alike(&subnet));
    let detail =
        Detail::Invalid(Invalid::OutsideSubnets { known: known().collect(), is_whole_subnet });
    let finding = Finding {
        severity: if is_configured || is_whole_subnet { Severity::Notice } else { Severity::Info },
        ips: vec![claim.ip],
        ..network.finding_on_sender(at, Kind::InvalidSender, detail, claim.ip, claim.mac)
    };
    cx.tracker.holds(at, Topic::Subnet(Kind::InvalidSender, claim.ip.usual_subnet()), finding);
}

fn is_forgers(network: &Network, at: FrameMeta, claim: &Claim) -> bool {
    claim
        .sent_by
        .is_some_and(|source| network.records.is_accused(at, source.into(), network.limits()))
}

/// A host keeps asking for what looks like its gateway, in a subnet that nobody else here is in.
/// The address has had `requests` so far.
pub fn check_gateway(cx: &mut Context, at: FrameMeta, claim: &Claim, requests: u64) {
    const LEAST_ADDRESSES: u32 = 3;
    let network = &cx.network;
    if requests != network.limits().wrong_subnet_requests || !claim.ip.is_unicast() {
        return;
    }
    let subnet = claim.ip.usual_subnet();
    let is_another_host = |ip: Ip| ip != claim.ip && network.table.address(at.key(ip)).is_some();
    if !claim.ip.is_v6()
        && claim.target.looks_like_a_gateway()
        && claim.target.is_in(&subnet)
        && !claim.ip.is_link_local()
        && network.segments[at.segment].addresses >= LEAST_ADDRESSES
        && !network.subnets(at.segment).any(|known| claim.ip.is_in(&known))
        && !network.traffic.has_sent(at.key(claim.target), at.time, network.limits())
        && !subnet.hosts().take(256).map(Ip::from).any(is_another_host)
    {
        invalid(cx, at, claim, Invalid::AbsentGateway(claim.target));
    }
}

pub fn mismatch(cx: &mut Context, at: FrameMeta, claim: &Claim, source: Mac) {
    let (network, kind) = (&cx.network, Kind::HeaderMismatch);
    // Routers and cluster nodes speak for their shared MAC from their own.
    let is_explained = |mac: Mac| {
        mac.is_shared_for(claim.ip) || network.records.is_accused(at, mac, network.limits())
    };
    let topic = Topic::Sender(kind, source);
    if is_explained(claim.mac) || is_explained(source) || cx.tracker.holds_again(at, topic, 1) {
        return;
    }
    let macs = [Some(claim.mac), Some(source)];
    let mut finding = network.finding(at, kind, Detail::Mismatch, Some(claim.ip), macs);
    finding.cite(at.mark(), Shows::Heard { mac: claim.mac, ip: claim.ip });
    cx.tracker.holds(at, topic, finding);
}

pub fn malformed(cx: &mut Context, at: FrameMeta, source: Option<Mac>, fault: Malformed) {
    let (network, kind) = (&cx.network, Kind::Malformed);
    let is_allowed =
        |mac: &Mac| network.settings.devices.of(*mac).is_some_and(|own| own.allowed.includes(kind));
    let topic =
        source.filter(is_allowed).map_or(Topic::Segment(kind), |mac| Topic::Sender(kind, mac));
    let mut finding = network.finding(at, kind, Detail::Malformed(fault), None, [source, None]);
    finding.cite(at.mark(), Shows::Malformed(fault));
    cx.tracker.holds(at, topic, finding);
}

pub fn new_host(cx: &mut Context, at: FrameMeta, claim: &Claim) {
    let finding = arrival(&cx.network, at, claim);
    cx.tracker.happened(at, Topic::Moment(Kind::NewHost, claim.ip, at.time), finding);
}

/// `count` new hosts have had no room in the table.
pub fn unlisted_hosts(cx: &mut Context, at: FrameMeta, first: &Claim, count: u64) {
    let finding = Finding { count, is_overflow: true, ..arrival(&cx.network, at, first) };
    cx.tracker.happened(at, Topic::Moment(Kind::NewHost, first.ip, at.time), finding);
}

fn arrival(network: &Network, at: FrameMeta, claim: &Claim) -> Finding {
    let device = network.settings.devices.of(claim.mac);
    let macs = device.map_or(std::slice::from_ref(&claim.mac), |device| &device.macs);
    let is_new_device = !macs.iter().any(|mac| {
        network.table.claims_of(at.segment, *mac).any(|(ip, _)| ip != claim.ip)
            || network.history.as_ref().is_some_and(|history| history.includes(*mac))
    });
    let detail = Detail::NewHost { is_new_device: Some(is_new_device) };
    network.finding_on_sender(at, Kind::NewHost, detail, claim.ip, claim.mac)
}
