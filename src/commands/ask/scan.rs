//! `arpscope scan`

use anyhow::Result;

use crate::capture::Echoes;
use crate::cli::{Scan, Subject};
use crate::commands::Exit;
use crate::detect::KnownHolders;
use crate::history::{History, Record, Source};
use crate::model::{Segment, Severity, Time};
use crate::os::note;
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::probing::{MAX_BINDINGS, ProbeSession};
use crate::probe::free::Evidence;
use crate::probe::scan::{ScanOptions, Scope};
use crate::probe::{Candidates, Range, disputes, links};
use crate::report::ask::free::Free;
use crate::report::ask::scan::{Host, Remark, Report};
use crate::report::{self, Palette, wording};

/// Frames a second. Someone has typed the command, and is waiting.
const USUAL_RATE: u32 = 500;

pub fn run(args: &Scan, palette: Palette) -> Result<Exit> {
    let mut settings = args.knowledge.load(Subject::ThisSite)?;
    let host = links::ready_to_ask(
        links::read_host()?,
        args.knowledge.config.ipv6
            || (settings.ipv6 && args.ranges.is_empty())
            || args.ranges.iter().any(|range| range.is_ipv6()),
    )?;
    let options = ScanOptions {
        ranges: args.ranges.clone(),
        interface: args.outlet.interface.clone(),
        vlan: args.patience.vlan,
        persistence: args.patience.persistence(false),
        rate: args.outlet.rate.or(settings.sending.scan_rate).unwrap_or(USUAL_RATE),
        allow_large: args.allow_large,
        insists_on_ipv6: args.knowledge.config.ipv6,
    };
    let scope = Scope::new(&options, &host, settings.ipv6)?;
    let Scope { link, vlan, .. } = scope;
    settings.ipv6 = !scope.searched.is_empty() || scope.swept.iter().any(Range::is_ipv6);
    let session = ProbeSession::open(&host, link, vlan, options.rate)?;
    if let Some(blind_spot) = scope.blind_spot() {
        note(format!("hosts may be missing. {}", wording::blind_spot(&blind_spot, &link.name)));
    }
    let echoes = (!scope.searched.is_empty()).then(|| Echoes::on_link(link)).transpose()?;
    let pings = Echoes::of_pings(&link.name)?;
    // The history may be about to be made.
    let is_new = args
        .store
        .db
        .as_ref()
        .is_some_and(|path| !path.metadata().is_ok_and(|file| file.len() > 0));
    let past = match args.free && !is_new {
        true => super::past_spans(args.store.db.as_deref(), &scope.swept)?,
        false => Vec::new(),
    };
    let candidates = Candidates { host: &host, link, vlan, ranges: &scope.swept };
    let identity = Identity::choose(None)?;
    let open = |path| History::open(path, args.store.limits(), Source::Monitor, &identity);
    let mut history = args.store.db.as_deref().map(open).transpose()?;
    identity.assume()?;

    let recall = |history: &History| -> Result<_> {
        let holders = KnownHolders::new(history.holders(MAX_BINDINGS as usize / 2, settings.ipv6)?);
        Ok(holders.with_reported(history.reported_unknown()?))
    };
    let (known, stop) = (history.as_ref().map(recall).transpose()?, Stop::on_signal_or(None)?);
    let mut outcome = super::run_session(session, &settings, known, &stop, |prober| {
        scope.run(prober, echoes.as_ref())?;
        if vlan.is_none() {
            disputes::find_routers(prober, &host, &pings)?;
        }
        if args.free { candidates.ask_again(prober, args.patience.timeout) } else { Ok(()) }
    })?;

    if vlan.is_none() {
        let mut conflicts = disputes::own_conflicts(&host, link, &outcome.responses, Time::now());
        for conflict in &mut conflicts {
            conflict.port = conflict.mac.and_then(|mac| outcome.ports.of(&conflict.segment, mac));
        }
        outcome.found.add_stale(conflicts, &settings);
    }
    let names = outcome.names(&settings);

    let (mut events, mut records) =
        (wording::events(&outcome.found.findings), std::mem::take(&mut outcome.found.spans));
    records.extend(events.iter().map(|event| Record::event(event, &[], true)));
    let stored = history.as_mut().map_or(Ok(()), |history| history.add(&records));
    let mut hosts = Host::list(&scope, &outcome.responses, &names, &events);
    // A VLAN's routers may have been asked, only to see that it is carried.
    hosts.retain(|host| {
        scope.swept.contains(host.ip) || host.ip.is_v6() && !scope.searched.is_empty()
    });
    let segment = Segment { vlans: Vec::from_iter(vlan), ..Segment::named(&link.name) };
    hosts
        .iter_mut()
        .for_each(|host| host.port = outcome.ports.of(&segment, host.mac).as_deref().into());
    args.resolve.fill(
        hosts.iter_mut().filter(|host| host.remark.is_none()).map(|host| (host.ip, &mut host.name)),
    )?;
    let has_clone = hosts.iter().any(|host| host.remark == Some(Remark::ClonedMac));
    let worst = events.iter().filter(|event| !event.allowed).map(|event| event.severity).max();
    events.retain(|event| event.severity >= args.min_severity);
    let complete = !stop.is_requested() && outcome.sent.is_ok() && outcome.trouble.is_none();
    let free = args.free.then(|| {
        let ([table, _], responses) = (&outcome.tables, &outcome.responses);
        let evidence = Evidence::new(candidates, responses, table, &settings, &past, Time::now());
        Free::new(evidence.list(&scope, complete && !responses.has_overflowed), &link.name)
    });
    let report = Report {
        hosts,
        events,
        complete,
        free,
        covered: scope.swept.iter().chain(scope.searched).collect(),
        place: report::ask::place(link, vlan),
        took: outcome.took,
    };
    let printed = report.print(args.format, palette, args.all);
    outcome.sent.and(stored)?;
    report::unless_closed(printed.map_err(Into::into))?;
    if !complete {
        stop.check_interruption()?;
    }
    Ok(args.fail_on.judge(worst.max(has_clone.then_some(Severity::Warning))))
}
