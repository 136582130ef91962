//! `arpscope pin`, the only command that changes the host.

use anyhow::{Context, Result, ensure};

use super::line::Line;
use super::links::{self, Errand};
use crate::cli::Pin;
use crate::commands::Verdict;
use crate::host::Netlink;
use crate::inquiry::pin::{self, Grounds};
use crate::inquiry::{Persistence, Range, Ranges, plan};
use crate::model::host::{Link, Neighbor, NeighborState, Snapshot, Unaskable};
use crate::model::{Ip, Segment};
use crate::os::privileges::{self, Identity};
use crate::os::stop::Stop;
use crate::report::ask::pin::{Change, Entry, Report};
use crate::report::{self, Palette};
use crate::settings::Settings;

/// Probes and requests take turns: a proxy, and many a forger, answers only requests.
const TRIES: u32 = 4;

pub fn run(args: &Pin, palette: Palette) -> Result<Verdict> {
    let mut settings = args.knowledge.load()?;
    let host = links::read_host()?;
    ensure!(
        args.dry_run || privileges::may_configure_network(),
        "no permission to change the neighbour table, which needs CAP_NET_ADMIN; run it as root, \
         with sudo"
    );
    let mut report = Report { dry_run: args.dry_run, ..Report::default() };
    let done = match args.undo {
        true => undo(args, &host, settings.ipv6, &mut report),
        false => set(args, &host, &mut settings, &mut report),
    };
    // What was changed before a failure must be told too.
    if done.is_ok() || !report.pins.is_empty() {
        report::unless_closed(report.print(args.format, palette).map_err(Into::into))?;
    }
    done?;
    let is_refused = report.pins.iter().any(|entry| entry.state == Change::Refused);
    Ok(if is_refused { Verdict::Fail } else { Verdict::Pass })
}

fn set(args: &Pin, host: &Snapshot, settings: &mut Settings, report: &mut Report) -> Result<()> {
    let errands = match args.addresses[..] {
        [] => gateways(args, host, settings.ipv6)?,
        _ => links::errands(host, args.outlet.interface.as_deref(), &args.addresses, false)?,
    };
    settings.ipv6 = errands.iter().flat_map(|errand| &errand.addresses).any(|ip| ip.v4().is_none());
    let mut lines = Vec::new();
    for Errand { link, addresses } in &errands {
        for &ip in addresses {
            host.asker(link, ip).map_err(|why| links::unfit(host, link, Some(ip), why))?;
            let is_own = plan::own_addresses(host, link).contains(&ip);
            ensure!(!is_own, "{ip} is this host's own address; pin a neighbour's");
        }
        lines.push(Line::open(host, link, None, args.outlet.rate, settings.ipv6)?);
    }
    match args.dry_run {
        true => Identity::choose(None)?.assume()?,
        false => privileges::keep_only_network_configuration()?,
    }

    let stop = Stop::on_signal_or(None)?;
    let persistence = Persistence { tries: TRIES, timeout: args.listen / TRIES, insists: true };
    for (Errand { link, addresses }, line) in errands.iter().zip(lines) {
        let (before, ranges) = (table()?, Ranges::new(addresses.iter().copied().map(Range::from)));
        let mut outcome = line.hold(settings, None, &stop, |caller| {
            caller.ask(&ranges, persistence, |ip, attempt| {
                let asker = host.asker(link, ip).ok()?;
                Some(if attempt % 2 == 0 { asker.probing() } else { asker })
            })
        })?;
        outcome.require_whole(link, addresses, &stop)?;
        let after = table()?;
        for &ip in addresses {
            let find = |table: &[Neighbor]| entry_of(table, link, ip);
            let entries = Vec::from_iter([find(&before), find(&after)].into_iter().flatten());
            let decision = pin::decide(&Grounds {
                ip,
                holders: &outcome.roll.holders(ip),
                entries: &entries,
                trusted: settings.entitled(&segment(link), ip).map(|rule| rule.macs().collect()),
                events: &outcome.judgement.events,
            });
            let is_router = ip.v4().is_none()
                && (entries.iter().any(|entry| entry.is_router)
                    || plan::gateways(host, link, true).contains(&ip));
            let entry = match decision {
                Err(objection) => Entry::refused(link, ip, &objection),
                Ok(mac) if find(&after).is_some_and(is_permanent) => {
                    Entry::kept(link, ip, mac, is_router, Change::AlreadyPinned)
                }
                Ok(mac) if args.dry_run => Entry::kept(link, ip, mac, is_router, Change::WouldPin),
                Ok(mac) => {
                    let pinned = Netlink::open()?.pin(link.index, ip, mac, is_router);
                    pinned.with_context(|| format!("the kernel refuses to pin {ip}"))?;
                    Entry::kept(link, ip, mac, is_router, Change::Pinned)
                }
            };
            report.pins.push(entry);
        }
    }
    Ok(())
}

/// Sends nothing, so it also works on a link that is down or no longer has the subnet.
fn undo(args: &Pin, host: &Snapshot, with_ipv6: bool, report: &mut Report) -> Result<()> {
    let (table, named) = (table()?, links::named(host, args.outlet.interface.as_deref())?);
    let pinned = |link: &Link, ip| entry_of(&table, link, ip).filter(|entry| is_permanent(*entry));
    let mut targets: Vec<(Option<&Link>, Ip)> = Vec::new();
    if args.addresses.is_empty() {
        for Errand { link, addresses } in gateways(args, host, with_ipv6)? {
            targets.extend(addresses.into_iter().map(|ip| (Some(link), ip)));
        }
    }
    for ip in Ranges::new(args.addresses.iter().copied().map(Range::from)).addresses() {
        let links = Vec::from_iter(host.links.iter().filter(|link| pinned(link, ip).is_some()));
        ensure!(named.is_some() || links.len() < 2, links::several(host, &links));
        targets.push((named.or(links.first().copied()), ip));
    }
    for (link, ip) in targets {
        let entry = link.and_then(|link| pinned(link, ip));
        let change = match entry {
            None => Change::NotPinned,
            Some(_) if args.dry_run => Change::WouldUnpin,
            Some(entry) => {
                let removed = Netlink::open()?.unpin(entry.link, ip);
                removed.with_context(|| format!("the kernel refuses to unpin {ip}"))?;
                Change::Unpinned
            }
        };
        report.pins.push(Entry::new(link, ip, entry.and_then(|entry| entry.mac), change));
    }
    Ok(())
}

/// The default gateways of every link that has neighbours, or of the one that `-i` names.
fn gateways<'a>(args: &Pin, host: &'a Snapshot, with_ipv6: bool) -> Result<Vec<Errand<'a>>> {
    let named = links::named(host, args.outlet.interface.as_deref())?;
    let is_meant = |link: &&Link| match named {
        Some(named) => named.index == link.index,
        None => link.prober() != Err(Unaskable::NotEthernet),
    };
    let errand = |link| Errand { link, addresses: plan::gateways(host, link, with_ipv6) };
    let mut errands = Vec::from_iter(host.links.iter().filter(is_meant).map(errand));
    errands.retain(|errand| !errand.addresses.is_empty());
    let place = named.map_or("this host", |link| &link.name);
    ensure!(!errands.is_empty(), "{place} has no default gateway; name the address");
    // A laptop's unplugged cable keeps its route, and must not stand in the way of its Wi-Fi.
    if !args.undo && errands.iter().any(|errand| errand.link.prober().is_ok()) {
        for Errand { link, .. } in errands.extract_if(.., |errand| errand.link.prober().is_err()) {
            crate::os::note(format!("leaving out {}, which has no carrier", link.name));
        }
    }
    Ok(errands)
}

fn segment(link: &Link) -> Segment {
    let mut segment = Segment::named(&link.name);
    if let Some(crate::model::host::Encapsulation::Vlan(id)) = link.encapsulation {
        segment.vlans = [id].into_iter().collect();
    }
    segment
}

fn table() -> Result<Vec<Neighbor>> {
    let mut netlink = Netlink::open()?;
    Ok([netlink.neighbors()?, netlink.ipv6_neighbors()?].concat())
}

fn entry_of(table: &[Neighbor], link: &Link, ip: Ip) -> Option<Neighbor> {
    table.iter().copied().find(|entry| (entry.link, entry.ip) == (link.index, ip))
}

fn is_permanent(entry: Neighbor) -> bool {
    entry.state == NeighborState::Permanent
}
