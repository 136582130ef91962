//! `arpscope scan`

use std::net::IpAddr;
use std::os::fd::AsFd;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::line::{Caller, Line, MAX_BINDINGS};
use super::links;
use crate::capture::Echoes;
use crate::cli::Scan;
use crate::commands::Verdict;
use crate::detect::KnownHolders;
use crate::history::{History, Record};
use crate::host::Netlink;
use crate::inquiry::{Range, Ranges, plan};
use crate::model::host::{Asker, Link, Snapshot, Unaskable};
use crate::model::{Ip, Severity, Time};
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::report::ask::scan::{Host, Remark, Report};
use crate::report::{self, Palette};
use crate::util::text;
use crate::wire::compose;

/// More addresses than this need `--allow-large`.
const LARGE: u128 = 1 << 16;
const MAX_ADDRESSES: u128 = 1 << 24;
const ECHOES_AT_ONCE: usize = 1024;

/// What is scanned, and where.
struct Scope<'a> {
    host: &'a Snapshot,
    link: &'a Link,
    vlan: Option<u16>,
    swept: Ranges,
    /// IPv6 ranges that are too large to sweep, in which all nodes are asked to speak up.
    searched: Vec<Range>,
    own: Vec<Ip>,
    subnets: Vec<ipnet::IpNet>,
}

pub fn run(args: &Scan, palette: Palette) -> Result<Verdict> {
    let mut settings = args.knowledge.load()?;
    let host = links::read_host()?;
    let scope = Scope::new(args, &host, settings.ipv6)?;
    let Scope { link, vlan, .. } = scope;
    settings.ipv6 = !scope.searched.is_empty() || scope.swept.iter().any(Range::is_ipv6);
    let line = Line::open(&host, link, vlan, args.outlet.rate, settings.ipv6)?;
    let echoes = (!scope.searched.is_empty()).then(|| Echoes::open(link)).transpose()?;
    let identity = Identity::choose(None)?;
    let open = |path| History::open(path, args.store.limits(), &identity);
    let mut history = args.store.db.as_deref().map(open).transpose()?;
    identity.assume()?;

    let recall = |history: &History| -> Result<_> {
        let holders = KnownHolders::new(history.holders(MAX_BINDINGS as usize / 2, settings.ipv6)?);
        Ok(holders.with_reported(history.reported_unknown()?))
    };
    let (known, stop) = (history.as_ref().map(recall).transpose()?, Stop::on_signal_or(None)?);
    let mut outcome = line.hold(&settings, known, &stop, |caller| {
        scope.sweep(args, caller, &scope.swept)?;
        let Some(echoes) = &echoes else { return Ok(()) };
        let leads = scope.search(args, caller, echoes)?;
        scope.sweep(args, caller, &leads)
    })?;

    let names = outcome.names(&settings);
    let (mut events, mut records) =
        (outcome.judgement.events, std::mem::take(&mut outcome.judgement.spans));
    records.extend(events.iter().map(|event| Record::event(event, &[])));
    let stored = history.as_mut().map_or(Ok(()), |history| history.add(&records));
    let hosts = Host::list(link, vlan, &outcome.roll, &names, &events, &scope.own);
    let has_own_conflict = hosts.iter().any(|host| host.remark == Some(Remark::OwnAddress));
    let worst = events.iter().filter(|event| !event.allowed).map(|event| event.severity).max();
    events.retain(|event| event.severity >= args.min_severity);
    let report = Report {
        hosts,
        events,
        complete: !stop.is_requested() && outcome.sent.is_ok() && outcome.trouble.is_none(),
        covered: scope.swept.iter().chain(scope.searched).collect(),
        place: report::ask::place(link, vlan),
        took: outcome.took,
    };
    let printed = report.print(args.format, palette, args.all);
    outcome.sent.and(stored)?;
    report::unless_closed(printed.map_err(Into::into))?;
    Ok(args.fail_on.judge(worst.max(has_own_conflict.then_some(Severity::Warning))))
}

impl<'a> Scope<'a> {
    fn new(args: &Scan, host: &'a Snapshot, with_ipv6: bool) -> Result<Self> {
        let (vlan, first) = (args.patience.vlan, args.ranges.first().map(|range| range.first));
        ensure!(
            vlan.is_none() || first.is_some(),
            "this host cannot know that VLAN's subnets; give a range, such as 192.0.2.0/24"
        );
        let has_ipv6 = |link: &Link| host.ipv6.link_local(link.index).is_some();
        let name = args.outlet.interface.as_deref();
        let link =
            links::choose(host, name, first.filter(|_| vlan.is_none()), |link| match first {
                Some(first) => vlan.is_some() || host.asker(link, first).is_ok(),
                None => !plan::subnets(host, link).is_empty() || (with_ipv6 && has_ipv6(link)),
            })?;

        let (mut searched, swept): (Vec<_>, Vec<_>) =
            args.ranges.iter().partition(|range| range.is_ipv6() && range.size() > LARGE);
        let swept = if first.is_some() { Ranges::new(swept) } else { plan::whole_link(host, link) };
        if vlan.is_some() && (args.knowledge.ipv6 || !searched.is_empty()) {
            bail!("asking all IPv6 nodes needs an address; scan on an interface for that VLAN");
        }
        let refuse = |ip: Option<Ip>, why| links::unfit(host, link, ip, why);
        for range in &searched {
            host.asker(link, range.first).map_err(|why| refuse(Some(range.first), why))?;
        }
        // The settings may turn IPv6 on for a host whose links do not all have it.
        let is_implied = with_ipv6 && first.is_none() && has_ipv6(link);
        if searched.is_empty() && (args.knowledge.ipv6 || is_implied) {
            let everything = Range::from(ipnet::IpNet::V6(Default::default()));
            ensure!(has_ipv6(link), refuse(Some(everything.first), Unaskable::NoAddress));
            searched.push(everything);
        }
        ensure!(swept.size() > 0 || !searched.is_empty(), refuse(None, Unaskable::NoAddress));
        // The ends first: too large a range is most often off the link, too.
        let ends = swept.iter().flat_map(|range| [range.first, range.last]);
        let check = |ip| host.asker(link, ip).map(drop).map_err(|why| refuse(Some(ip), why));
        ends.filter(|_| vlan.is_none()).try_for_each(check)?;
        check_size(&swept, args)?;
        swept.addresses().filter(|_| vlan.is_none()).try_for_each(check)?;

        let (own, subnets) = match vlan {
            None => (plan::own_addresses(host, link), plan::subnets(host, link)),
            Some(_) => Default::default(),
        };
        Ok(Self { host, link, vlan, swept, searched, own, subnets })
    }

    /// A request for our own address would be an announcement, so that one is probed for.
    fn asker(&self, card: Asker, ip: Ip) -> Option<Asker> {
        match plan::is_for_a_host(ip, &self.subnets) {
            false => None,
            true if self.vlan.is_some() || self.own.contains(&ip) => Some(card),
            true => self.host.asker(self.link, ip).ok(),
        }
    }

    fn sweep(&self, args: &Scan, caller: &mut Caller<'_>, ranges: &Ranges) -> Result<()> {
        let (card, tries) = (caller.card, ranges.size() as u64 * u64::from(args.patience.tries));
        let style = ProgressStyle::with_template("{wide_bar} {percent}% {eta} left")?;
        caller.progress.finish_and_clear();
        caller.progress = ProgressBar::new(tries).with_style(style);
        caller.ask(ranges, args.patience.persistence(false), |ip, _| self.asker(card, ip))
    }

    /// Asks all nodes to speak up, and returns every IPv6 address that there is a sign of.
    fn search(&self, args: &Scan, caller: &mut Caller<'_>, echoes: &Echoes) -> Result<Ranges> {
        let identifier = Time::now().subsec_nanos() as u16;
        for _ in 0..args.patience.tries {
            for source in plan::echo_sources(self.host, self.link) {
                let from = Asker { ip: Some(source), ..caller.card };
                caller.send(&compose::echo_to_all_nodes(from, None, identifier))?;
            }
            let end = Instant::now() + args.patience.timeout;
            while Instant::now() < end && !caller.stop.is_requested() {
                let left = end.saturating_duration_since(Instant::now());
                caller.stop.wait_at_most([echoes.as_fd()], Some(left))?;
                for sender in echoes.take(identifier, ECHOES_AT_ONCE) {
                    caller.roll.lock().follow(IpAddr::V6(sender).into());
                }
            }
        }
        // Windows ignores an echo to a group, but the kernel may know it.
        let entries = Netlink::open()?.ipv6_neighbors()?;
        let known = entries.iter().filter(|entry| entry.link == self.link.index);
        let mut roll = caller.roll.lock();
        known.filter(|entry| entry.mac.is_some()).for_each(|entry| roll.follow(entry.ip));
        plan::gateways(self.host, self.link, true).into_iter().for_each(|ip| roll.follow(ip));
        let prefixes = self.host.ipv6.on_link_prefixes(self.link.index);
        for lead in roll.leads.clone() {
            plan::siblings(lead, &prefixes).for_each(|sibling| roll.follow(sibling));
        }
        let is_wanted = |ip: &Ip| {
            self.searched.iter().any(|range| range.contains(*ip))
                && !self.swept.contains(*ip)
                && !self.own.contains(ip)
        };
        Ok(Ranges::new(roll.leads.iter().copied().filter(is_wanted).map(Range::from)))
    }
}

fn check_size(ranges: &Ranges, args: &Scan) -> Result<()> {
    let (size, covered) = (ranges.size(), text::list(ranges.iter()));
    let (amount, most) = (text::number(size as u64), text::number(MAX_ADDRESSES as u64));
    ensure!(
        size <= MAX_ADDRESSES,
        "{covered}: {amount} addresses are more than the {most} of one scan; give a smaller range"
    );
    let seconds = size as u64 * u64::from(args.patience.tries) / u64::from(args.outlet.rate);
    ensure!(
        size <= LARGE || args.allow_large,
        "{covered}: {amount} addresses are more than 65,536, and would take up to {}; give a \
         smaller range, or --allow-large",
        crate::model::spoken(std::time::Duration::from_secs(seconds))
    );
    Ok(())
}
