//! `arpscope pin`, the only command that changes the host.

use anyhow::{Context, Result, ensure};

use crate::cli::{Pin, Subject};
use crate::commands::Exit;
use crate::host::Netlink;
use crate::model::host::Snapshot;
use crate::os::note;
use crate::os::privileges::{self, Identity};
use crate::os::stop::Stop;
use crate::pipeline::probing::ProbeSession;
use crate::probe::KernelTable;
use crate::probe::links::{self, LinkTargets};
use crate::probe::pin::{self, Grounds};
use crate::report::ask::pin::{Change, Entry, Report};
use crate::report::{self, Palette, notes, wording};
use crate::settings::Settings;

pub fn run(args: &Pin, palette: Palette) -> Result<Exit> {
    let mut settings = args.knowledge.load(Subject::ThisSite)?;
    let (mut host, names_ipv6) = (links::read_host()?, args.addresses.iter().any(|ip| ip.is_v6()));
    if !settings.ipv6 && !names_ipv6 {
        host.ipv6 = Default::default();
    }
    let host = links::ready_to_ask(host, !args.undo && (names_ipv6 || args.addresses.is_empty()))?;
    ensure!(
        args.dry_run || privileges::may_configure_network(),
        "no permission to change the neighbour table, which needs CAP_NET_ADMIN; run it as root, \
         with sudo"
    );
    let mut report = Report { dry_run: args.dry_run, ..Report::default() };
    let done = match args.undo {
        true => undo(args, &host, &mut report),
        false => set(args, &host, &mut settings, &mut report),
    };
    // What was changed before a failure must be told too.
    if done.is_ok() || !report.pins.is_empty() {
        report::unless_closed(report.print(args.format, palette).map_err(Into::into))?;
    }
    done?;
    let is_refused = report.pins.iter().any(|entry| entry.state == Change::Refused);
    Ok(if is_refused { Exit::Fail } else { Exit::Pass })
}

fn set(args: &Pin, host: &Snapshot, settings: &mut Settings, report: &mut Report) -> Result<()> {
    let name = args.outlet.interface.as_deref();
    let targets_by_link = match args.addresses[..] {
        [] => {
            let mut targets_by_link = links::gateways(host, name)?;
            links::drop_unplugged(&mut targets_by_link)
                .into_iter()
                .map(notes::no_carrier)
                .for_each(note);
            targets_by_link
        }
        _ => links::targets_by_link(host, name, &args.addresses, false)?,
    };
    settings.ipv6 =
        targets_by_link.iter().flat_map(|on_link| &on_link.addresses).any(|ip| ip.v4().is_none());
    for LinkTargets { link, addresses } in &targets_by_link {
        addresses.iter().try_for_each(|ip| pin::check_target(host, link, *ip))?;
    }
    let links = Vec::from_iter(targets_by_link.iter().map(|on_link| on_link.link));
    let mut session = ProbeSession::open(host, &links, false, args.outlet.safe_rate())?;
    match args.dry_run {
        true => Identity::choose(None)?.assume()?,
        false => privileges::keep_only_network_configuration()?,
    }

    let stop = Stop::on_signal_or(None)?;
    for LinkTargets { link, addresses } in &targets_by_link {
        let mut outcome =
            super::run_session(&mut session, (link, None), settings, None, &stop, |prober| {
                pin::ask(prober, host, addresses, args.listen)
            })?;
        outcome.require_whole(link, addresses, &stop)?;
        let ([_, after], events) = (&outcome.tables, wording::events(&outcome.found.findings));
        for &ip in addresses {
            let entries =
                Vec::from_iter(outcome.tables.iter().filter_map(|table| table.entry(link, ip)));
            let decision = pin::decide(&Grounds {
                ip,
                holders: &outcome.responses.holders(ip),
                entries: &entries,
                trusted: pin::trusted_macs(settings, link, ip),
                events: &events,
            });
            let is_router = pin::is_ipv6_router(host, link, ip, &entries);
            let entry = match decision {
                Err(objection) => Entry::refused(link, ip, &objection),
                Ok(mac) if after.pinned(link, ip).is_some() => {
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
fn undo(args: &Pin, host: &Snapshot, report: &mut Report) -> Result<()> {
    let (table, name) = (KernelTable::read()?, args.outlet.interface.as_deref());
    for (link, ip) in table.to_unpin(host, name, &args.addresses)? {
        let entry = link.and_then(|link| table.pinned(link, ip));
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
