//! `arpscope scan`

use std::time::Duration;

use anyhow::Result;

use crate::capture::Echoes;
use crate::cli::Scan;
use crate::commands::Exit;
use crate::detect::{Detail, Finding, Invalid, KnownHolders};
use crate::history::{History, Record, Source};
use crate::host::reverse_dns::{Lookups, TIME_LIMIT};
use crate::model::{BindingRow, Severity, Time};
use crate::os::note;
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::probing::{MAX_BINDINGS, Outcome, ProbeSession};
use crate::probe::free::Evidence;
use crate::probe::scan::{ScanOptions, Scope};
use crate::probe::{Candidates, Range, Ranges, disputes, links};
use crate::report::ask::scan::{Host, Remark, Report};
use crate::report::{self, Palette, notes, wording};
use crate::settings::Settings;

/// Frames a second. Someone has typed the command, and is waiting.
const USUAL_RATE: u32 = 500;
const USUAL_DNS_LIMIT: Duration = Duration::from_secs(1);

/// What the links and VLANs of one scan share.
struct Scanner<'a> {
    args: &'a Scan,
    settings: Settings,
    session: ProbeSession<'a>,
    pings: [Echoes; 2],
    history: Option<History>,
    /// For `--free`: the spans of the addresses in question.
    past: Vec<BindingRow>,
    stop: Stop,
    lookups: Vec<Lookups>,
    report: Report,
}

pub fn run(args: &Scan, palette: Palette) -> Result<Exit> {
    // The history may be about to be made.
    let db = args.store.db.as_deref();
    let is_new = db.is_some_and(|path| !path.metadata().is_ok_and(|file| file.len() > 0));
    let mut settings = super::load(&args.knowledge, db.filter(|_| !is_new))?;
    let host = links::ready_to_ask(
        links::read_host()?,
        args.knowledge.config.ipv6
            || (settings.ipv6 && args.ranges.is_empty())
            || args.ranges.iter().any(|range| range.is_ipv6()),
    )?;
    let options = ScanOptions {
        ranges: args.ranges.clone(),
        interfaces: args.interfaces.clone(),
        vlans: args.vlans.clone(),
        // Silence here says nothing of a subnet that may be elsewhere.
        may_leave_subnets: !args.interfaces.is_empty() && !args.free,
        persistence: args.patience.persistence(false),
        rate: args.rate.or(settings.sending.scan_rate).unwrap_or(USUAL_RATE),
        allow_large: args.allow_large,
        insists_on_ipv6: args.knowledge.config.ipv6,
    };
    let scopes = Scope::all(&options, &host, settings.ipv6)?;
    let swept = Ranges::new(scopes.iter().flat_map(|scope| scope.swept.iter()));
    settings.ipv6 =
        scopes.iter().any(|scope| !scope.searched.is_empty()) || swept.iter().any(Range::is_ipv6);

    let links = Vec::from_iter(scopes.iter().map(|scope| scope.link));
    let session =
        ProbeSession::open(&host, &links, scopes.iter().any(Scope::lacks_source), options.rate)?;
    let echoes_for = |scope: &Scope<'_>| {
        (!scope.searched.is_empty()).then(|| Echoes::on_link(scope.link)).transpose()
    };
    let echoes = scopes.iter().map(echoes_for).collect::<Result<Vec<_>>>()?;
    let pings = Echoes::of_pings("this host")?;
    let past = if args.free && !is_new { super::past_spans(db, &swept)? } else { Vec::new() };
    let identity = Identity::choose(None)?;
    let open = |path| History::open(path, args.store.limits(), Source::Monitor, &identity);
    let history = db.map(open).transpose()?;
    identity.assume()?;

    let (stop, lookups, report) = (Stop::on_signal_or(None)?, Vec::new(), Report::new(args.free));
    let mut scanner =
        Scanner { args, settings, session, pings, history, past, stop, lookups, report };
    let scanned = scopes
        .iter()
        .zip(&echoes)
        .try_for_each(|(scope, echoes)| scanner.scan(scope, echoes.as_ref()));
    let Scanner { stop, lookups, mut report, .. } = scanner;
    let resolved = Vec::from_iter(lookups.into_iter().map(Lookups::finish));
    resolved.iter().for_each(|resolved| report.name_from(&resolved.names));
    if let timed_out @ 1.. = resolved.iter().map(|resolved| resolved.timed_out).sum() {
        note(notes::not_resolved(timed_out, dns_limit(args)));
    }

    let has_clone = report.hosts.iter().any(|host| host.remark == Some(Remark::ClonedMac));
    let worst = crate::commands::worst(&report.events);
    report.events.retain(|event| event.severity >= args.min_severity);
    report.complete &= report.places() == scopes.len();
    let printed =
        if report.places() > 0 { report.print(args.format, palette, args.all) } else { Ok(()) };
    scanned?;
    report::unless_closed(printed.map_err(Into::into))?;
    if !report.complete {
        stop.check_interruption()?;
    }
    Ok(args.fail_on.judge(worst.max(has_clone.then_some(Severity::Warning))))
}

fn dns_limit(args: &Scan) -> Duration {
    if args.resolve { TIME_LIMIT } else { USUAL_DNS_LIMIT }
}

impl Scanner<'_> {
    /// What was heard is reported even if this fails.
    fn scan(&mut self, scope: &Scope<'_>, echoes: Option<&Echoes>) -> Result<()> {
        if self.stop.is_requested() {
            return Ok(());
        }
        let Scope { host, link, vlan, .. } = *scope;
        if let Some(blind_spot) = scope.blind_spot() {
            note(format!("hosts may be missing. {}", wording::blind_spot(&blind_spot, &link.name)));
        }
        let candidates = Candidates { host, link, vlan, ranges: &scope.swept };
        let mut outcome = self.ask(scope, candidates, echoes)?;
        // The user has asked for that subnet, so its hosts are no surprise.
        let is_foreign = |finding: &Finding| {
            matches!(finding.detail, Detail::Invalid(Invalid::OutsideSubnets { .. }))
                && finding.ip.is_some_and(|ip| scope.swept.contains(ip))
        };
        outcome.found.findings.retain(|finding| !is_foreign(finding));
        if vlan.is_none() {
            let mut conflicts =
                disputes::own_conflicts(host, link, &outcome.responses, Time::now());
            for conflict in &mut conflicts {
                conflict.port =
                    conflict.mac.and_then(|mac| outcome.ports.of(&conflict.segment, mac));
            }
            outcome.found.add_stale(conflicts, &self.settings);
        }

        let mut events = wording::events(&outcome.found.findings);
        let last_id = self.report.events.iter().map(|event| event.id).max().unwrap_or(0);
        for event in &mut events {
            (event.id, event.incident) = (event.id + last_id, event.incident + last_id);
        }
        let mut records = std::mem::take(&mut outcome.found.spans);
        records.extend(events.iter().map(|event| Record::event(event, &[], true)));
        let stored = self.history.as_mut().map_or(Ok(()), |history| history.add(&records));

        let is_whole =
            !self.stop.is_requested() && outcome.sent.is_ok() && outcome.trouble.is_none();
        let ([table, _], responses) = (&outcome.tables, &outcome.responses);
        if let Some(free) = &mut self.report.free {
            let evidence = Evidence::new(
                candidates,
                responses,
                table,
                &self.settings,
                &self.past,
                Time::now(),
            );
            free.add(evidence.list(scope, is_whole && !responses.has_overflowed), link, vlan);
        }
        let mut names = outcome.names(&self.settings);
        if let Some((mac, name)) = link.mac.zip(crate::host::name()) {
            names.entry(mac).or_insert(name.into());
        }
        let hosts = Host::list(scope, &outcome, &names, &events);
        self.report.add(scope, hosts, events, outcome.took);
        self.report.complete &= is_whole;
        outcome.sent.and(stored)
    }

    fn ask(
        &mut self,
        scope: &Scope<'_>,
        candidates: Candidates<'_>,
        echoes: Option<&Echoes>,
    ) -> Result<Outcome> {
        let Self { args, settings, session, pings, history, stop, lookups, .. } = self;
        let recall = |history: &History| -> Result<_> {
            let holders = history.holders(MAX_BINDINGS as usize / 2, settings.ipv6)?;
            Ok(KnownHolders::new(holders).with_reported(history.reported_unknown()?))
        };
        let known = history.as_ref().map(recall).transpose()?;
        super::run_session(session, (scope.link, scope.vlan), settings, known, stop, |prober| {
            scope.run(prober, echoes)?;
            if scope.vlan.is_none() {
                disputes::find_routers(prober, scope.host, pings)?;
            }
            if args.free {
                candidates.ask_again(prober, args.patience.timeout)?;
            }
            if args.numeric > 0 || stop.is_requested() {
                return Ok(());
            }
            let is_nameless =
                |mac| settings.devices.of(mac).is_none_or(|device| device.name.is_none());
            let mut hosts = Vec::from_iter(
                prober.responses.lock().answered().map(|(ip, answer)| (ip, answer.mac)),
            );
            hosts.retain(|(ip, mac)| scope.covers(*ip) && is_nameless(*mac));
            // DNS cannot know whose a link-local address is.
            let in_dns = hosts.iter().map(|(ip, _)| *ip).filter(|ip| !ip.is_link_local());
            lookups.push(Lookups::start(in_dns, dns_limit(args))?);
            if settings.mdns { scope.ask_for_names(prober, &hosts) } else { Ok(()) }
        })
    }
}
