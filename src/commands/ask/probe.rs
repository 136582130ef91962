//! `arpscope probe`

use anyhow::{Result, ensure};

use crate::cli::{Expectation, Probe, Targets};
use crate::commands::Exit;
use crate::model::{Severity, Time};
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::probing::ProbeSession;
use crate::probe::free::Evidence;
use crate::probe::links::{self, LinkTargets};
use crate::probe::{Candidates, Range, Ranges, State, Wire, plan};
use crate::report::ask::probe::{Address, Report};
use crate::report::{self, Palette, wording};

pub fn run(args: &Probe, palette: Palette) -> Result<Exit> {
    let mut settings = super::load(&args.knowledge, args.db.as_deref())?;
    let lookup = super::Lookup { settings: &settings, db: args.db.as_deref(), may_use_dns: true };
    let host = links::read_host()?;
    let subnets = Vec::from_iter(host.links.iter().flat_map(|link| plan::subnets(&host, link)));
    let mut addresses = Vec::new();
    for target in &args.targets {
        match target {
            Targets::One(target) => addresses.push(lookup.address_of(target)?),
            Targets::Range(range) => {
                addresses.extend(range.addresses().filter(|ip| plan::is_for_a_host(*ip, &subnets)))
            }
        }
    }
    ensure!(!addresses.is_empty(), "no host can have an address in that range");
    settings.ipv6 = addresses.iter().any(|ip| ip.is_v6());
    let host = links::ready_to_ask(host, settings.ipv6)?;
    let (name, vlan) = (args.outlet.interface.as_deref(), args.vlan);
    let targets_by_link = match vlan {
        None => links::targets_by_link(&host, name, &addresses, true)?,
        Some(_) => {
            let link = links::choose(&host, name, None, |_| true)?;
            let distinct = Ranges::new(addresses.iter().copied().map(Range::from));
            vec![LinkTargets { link, addresses: distinct.addresses().collect() }]
        }
    };
    let links = Vec::from_iter(targets_by_link.iter().map(|on_link| on_link.link));
    let mut session = ProbeSession::open(&host, &links, vlan.is_some(), args.outlet.safe_rate())?;
    let past = super::past_spans(
        args.db.as_deref(),
        &Ranges::new(addresses.iter().copied().map(Range::from)),
    )?;
    Identity::choose(None)?.assume()?;

    let (stop, mut report) = (Stop::on_signal_or(None)?, Report::default());
    for LinkTargets { link, addresses } in &targets_by_link {
        let ranges = Ranges::new(addresses.iter().copied().map(Range::from));
        let candidates = Candidates { host: &host, link, vlan, ranges: &ranges };
        let mut outcome =
            super::run_session(&mut session, (link, vlan), &settings, None, &stop, |prober| {
                let source = |ip, _| host.source_for_probe(link, vlan, ip);
                prober.ask(&ranges, args.patience.persistence(true), source)?;
                candidates.ask_again(prober, args.patience.timeout)
            })?;
        outcome.require_whole(link, addresses, &stop)?;
        for (ip, mac) in Wire::of(&host, link, vlan).own_addresses(&host) {
            outcome.responses.enter_own(ip, mac);
        }
        let names = outcome.names(&settings);
        let ([table, _], responses) = (&outcome.tables, &outcome.responses);
        let evidence = Evidence::new(candidates, responses, table, &settings, &past, Time::now());
        if addresses
            .iter()
            .any(|&ip| candidates.gets_only_probes(ip) && evidence.state(ip).0 == State::Free)
        {
            crate::os::note(report::ask::free::ONLY_PROBES);
        }
        report
            .addresses
            .extend(addresses.iter().map(|&ip| Address::new(link, vlan, ip, &evidence, &names)));
        report.events.extend(wording::events(&outcome.found.findings).into_iter().filter(
            |event| {
                let mut concerned = event.ip.iter().chain(&event.ips);
                event.severity >= Severity::Warning && concerned.any(|ip| ranges.contains(*ip))
            },
        ));
    }

    report::unless_closed(report.print(args.format, palette).map_err(Into::into))?;
    let is_met = |address: &Address| match args.expect {
        Some(Expectation::Free) => address.state == State::Free,
        Some(Expectation::InUse) => address.state == State::InUse,
        None => true,
    };
    Ok(if report.addresses.iter().all(is_met) { Exit::Pass } else { Exit::Fail })
}
