//! Choosing the interface, and saying why there is none.

use std::time::Duration;

use anyhow::{Error, Result, anyhow, bail, ensure};

use super::CannotSend;
use super::plan::{self, NoLink};
use crate::host::{self, Netlink};
use crate::model::Ip;
use crate::model::host::{Link, LinkKind, Route, Routes, Snapshot};
use crate::util::{HashSet, text};

/// Addresses to ask for on one link.
pub struct LinkTargets<'a> {
    pub link: &'a Link,
    pub addresses: Vec<Ip>,
}

/// The links, their addresses, and the routes that say what is on each.
pub fn read_host() -> Result<Snapshot> {
    let mut netlink = Netlink::open()?;
    let (mut routes, mut known_hops) = (netlink.routes()?, HashSet::default());
    // A router has a million routes through a few gateways, and every address is checked.
    let tells_more = |route: &Route| {
        let is_default = route.destination.prefix_len() == 0;
        let news = route.hops.iter().filter(|hop| {
            (hop.gateway.is_none() && !hop.has_ipv6_gateway)
                || known_hops.insert((hop.link, hop.gateway))
        });
        news.count() > 0 || is_default
    };
    routes.retain(tells_more);
    Ok(Snapshot {
        links: netlink.links()?,
        addresses: netlink.addresses()?,
        routes: Routes::new(routes),
        ipv6: netlink.ipv6()?,
        ..Snapshot::default()
    })
}

/// Adds what decides whether an answer can be heard. For IPv6, it gives a link that has just come
/// up the time to test its address.
pub fn ready_to_ask(mut host: Snapshot, with_ipv6: bool) -> Result<Snapshot> {
    const PAUSE: Duration = Duration::from_millis(100);
    const MOST_PAUSES: usize = 25;
    let mut netlink = Netlink::open()?;
    for _ in 0..MOST_PAUSES {
        let is_testing =
            |link: &Link| link.probe_source().is_ok() && host.ipv6.is_tentative(link.index);
        if !with_ipv6 || !host.links.iter().any(is_testing) {
            break;
        }
        std::thread::sleep(PAUSE);
        host.ipv6 = netlink.ipv6()?;
    }
    if host.links.iter().any(|link| link.kind == LinkKind::VlanFilteringBridge) {
        host.bridge_vlans = netlink.bridge_vlans()?;
    }
    Ok(Snapshot { secondary_macs: netlink.secondary_macs()?, ..host })
}

/// The link that `-i` names, in whatever state.
pub fn named<'a>(host: &'a Snapshot, name: Option<&str>) -> Result<Option<&'a Link>> {
    let Some(name) = name else { return Ok(None) };
    match host::choose_links(&host.links, &[name.into()], |link| link.probe_source().is_ok())?[..] {
        [only] => Ok(Some(only)),
        [] => bail!("no interface is up and uses ARP"),
        ref links => Err(several(host, links)),
    }
}

/// The link that `-i` names, or else the only one that `fits`. It can send.
pub fn choose<'a>(
    host: &'a Snapshot,
    name: Option<&str>,
    target: Option<Ip>,
    fits: impl Fn(&Link) -> bool,
) -> Result<&'a Link> {
    if let Some(link) = named(host, name)? {
        return link.probe_source().map(|_| link).map_err(|why| unfit(host, link, target, why));
    }
    plan::only_link(host, fits).map_err(|failure| match (failure, target) {
        (NoLink::Several(links), _) => several(host, &links),
        (NoLink::Unfit(link, why), _) => unfit(host, link, target, why),
        (NoLink::Nowhere, Some(ip)) => anyhow!(
            "{ip} is not on the link of any interface, and ARP and Neighbor Discovery do not cross \
             routers; this host has {}. To look for a device that has another subnet's address, run \
             `arpscope scan -i IFACE RANGE`",
            described(host, host.links.iter().filter(|link| link.probe_source().is_ok()))
        ),
        (NoLink::Nowhere, None) => anyhow!(
            "no interface that uses ARP has an address; add one with `ip address add`, or name one \
             with -i"
        ),
    })
}

/// The named links that fit, or all of them if none does; without names, the only link that fits.
/// An interface that was named without a target must be used, so only `any` is narrowed then.
pub fn choose_several<'a>(
    host: &'a Snapshot,
    names: &[String],
    target: Option<Ip>,
    fits: impl Fn(&Link) -> bool,
) -> Result<Vec<&'a Link>> {
    if names.is_empty() {
        return Ok(vec![choose(host, None, target, fits)?]);
    }
    let named = host::choose_links(&host.links, names, |link| link.probe_source().is_ok())?;
    ensure!(!named.is_empty(), "no interface is up and uses ARP");
    for link in &named {
        link.probe_source().map_err(|why| unfit(host, link, target, why))?;
    }
    let fitting = Vec::from_iter(named.iter().copied().filter(|link| fits(link)));
    let is_narrowed = !fitting.is_empty() && (target.is_some() || host::means_any(names));
    Ok(if is_narrowed { fitting } else { named })
}

/// Sorts the addresses by their links. An interface without an address may be named, if
/// `may_lack_address`: that is how a host checks its first.
pub fn targets_by_link<'a>(
    host: &'a Snapshot,
    name: Option<&str>,
    addresses: &[Ip],
    may_lack_address: bool,
) -> Result<Vec<LinkTargets<'a>>> {
    let mut targets_by_link: Vec<LinkTargets<'a>> = Vec::new();
    for &ip in addresses {
        let link = choose(host, name, Some(ip), |link| host.is_on_link(link, ip))?;
        match host.source_for(link, ip) {
            Err(CannotSend::NoAddress) if may_lack_address => {}
            asker => drop(asker.map_err(|why| unfit(host, link, Some(ip), why))?),
        }
        ensure!(
            plan::is_for_a_host(ip, &plan::subnets(host, link)),
            "{ip} is the network or broadcast address of {}, which no host can have",
            link.name
        );
        match targets_by_link.iter_mut().find(|on_link| on_link.link.index == link.index) {
            Some(on_link) if on_link.addresses.contains(&ip) => {}
            Some(on_link) => on_link.addresses.push(ip),
            None => targets_by_link.push(LinkTargets { link, addresses: vec![ip] }),
        }
    }
    Ok(targets_by_link)
}

pub fn unfit(host: &Snapshot, link: &Link, target: Option<Ip>, why: CannotSend) -> Error {
    let (name, quoted) = (&link.name, text::shell_word(&link.name));
    match (why, target) {
        (CannotSend::NotEthernet, _) => anyhow!("{name} {why}; choose another interface"),
        (CannotSend::Port, _) => {
            anyhow!("{name} {why}; ask on {}", host.link_name(link.master_index.unwrap_or(0)))
        }
        (CannotSend::Down, _) => {
            anyhow!("{name} {why}; bring it up with: ip link set dev {quoted} up")
        }
        (CannotSend::NoCarrier, _) => anyhow!("{name} {why}; check its cable or its Wi-Fi"),
        (CannotSend::Tentative, _) => anyhow!("{name} {why}; try again in a few seconds"),
        (CannotSend::NoAddress, Some(ip)) if ip.v4().is_none() => anyhow!(
            "{name} has no address for IPv6 that is link-local and ready; check \
             `ip -6 address show dev {quoted}`"
        ),
        (CannotSend::NoAddress, _) => anyhow!(
            "{name} {why} for IPv4; add one with `ip address add`. Without one, `probe` and `scan` \
             still work if you give them -i and what to ask for"
        ),
        (CannotSend::OffLink, _) => anyhow!(
            "{} is not on the link of {}, and ARP and Neighbor Discovery do not cross routers; \
             only `arpscope scan -i IFACE RANGE`, without --free, asks beyond the interface's subnets",
            target.map_or("the range".into(), |ip| ip.to_string()),
            described(host, [link])
        ),
    }
}

pub fn several(host: &Snapshot, links: &[&Link]) -> Error {
    let links = described(host, links.iter().copied());
    anyhow!("several interfaces fit: {links}; choose one with -i")
}

/// `eth0 (192.0.2.0/24), eth1`
fn described<'a>(host: &Snapshot, links: impl IntoIterator<Item = &'a Link>) -> String {
    let describe = |link: &Link| {
        let mut subnets = plan::subnets(host, link);
        subnets.extend(host.ipv6.on_link_prefixes(link.index).into_iter().map(ipnet::IpNet::V6));
        match subnets.is_empty() {
            true => link.name.clone(),
            false => format!("{} ({})", link.name, text::list(subnets)),
        }
    };
    let all = Vec::from_iter(links.into_iter().map(describe));
    if all.is_empty() { "no interface that is up and uses ARP".into() } else { all.join(", ") }
}

/// The default gateways of every link that has neighbours, or of the one that `-i` names.
pub fn gateways<'a>(host: &'a Snapshot, name: Option<&str>) -> Result<Vec<LinkTargets<'a>>> {
    let named = named(host, name)?;
    let is_meant = |link: &&Link| match named {
        Some(named) => named.index == link.index,
        None => link.probe_source() != Err(CannotSend::NotEthernet),
    };
    let on_link = |link| LinkTargets { link, addresses: plan::gateways(host, link) };
    let mut targets_by_link = Vec::from_iter(host.links.iter().filter(is_meant).map(on_link));
    targets_by_link.retain(|on_link| !on_link.addresses.is_empty());
    let place = named.map_or("this host", |link| &link.name);
    ensure!(!targets_by_link.is_empty(), "{place} has no default gateway; name the address");
    Ok(targets_by_link)
}

/// Takes out the links that cannot send, unless none can. A laptop's unplugged cable keeps its
/// route, and must not stand in the way of its Wi-Fi.
pub fn drop_unplugged<'a>(targets_by_link: &mut Vec<LinkTargets<'a>>) -> Vec<&'a Link> {
    let any_works = targets_by_link.iter().any(|on_link| on_link.link.probe_source().is_ok());
    let unplugged =
        targets_by_link.extract_if(.., |on_link| any_works && on_link.link.probe_source().is_err());
    unplugged.map(|on_link| on_link.link).collect()
}
