//! `arpscope probe`

use anyhow::Result;

use crate::cli::{Expectation, Probe};
use crate::commands::Verdict;
use crate::model::Severity;
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::probing::Line;
use crate::probe::links::{self, Errand};
use crate::probe::{Range, Ranges, State, plan};
use crate::report::ask::probe::{Address, Report};
use crate::report::{self, Palette, wording};

pub fn run(args: &Probe, palette: Palette) -> Result<Verdict> {
    let mut settings = args.knowledge.load()?;
    settings.ipv6 = args.addresses.iter().any(|ip| ip.v4().is_none());
    let host = links::read_host()?;
    let (name, vlan) = (args.outlet.interface.as_deref(), args.patience.vlan);
    let errands = match vlan {
        None => links::errands(&host, name, &args.addresses, true)?,
        Some(_) => {
            let link = links::choose(&host, name, None, |_| true)?;
            let distinct = Ranges::new(args.addresses.iter().copied().map(Range::from));
            vec![Errand { link, addresses: distinct.addresses().collect() }]
        }
    };
    let lines = (errands.iter())
        .map(|errand| Line::open(&host, errand.link, vlan, args.outlet.rate, settings.ipv6))
        .collect::<Result<Vec<_>>>()?;
    Identity::choose(None)?.assume()?;

    let (stop, mut report) = (Stop::on_signal_or(None)?, Report::default());
    for (Errand { link, addresses }, line) in errands.iter().zip(lines) {
        let ranges = Ranges::new(addresses.iter().copied().map(Range::from));
        let mut outcome = super::run_session(line, &settings, None, &stop, |caller| {
            let card = caller.card;
            caller.ask(&ranges, args.patience.persistence(true), |_, _| Some(card))
        })?;
        outcome.require_whole(link, addresses, &stop)?;
        let own = plan::own_addresses(&host, link).into_iter().filter(|_| vlan.is_none());
        own.for_each(|ip| outcome.roll.enter_own(ip));
        let names = outcome.names(&settings);
        report.addresses.extend(
            addresses.iter().map(|ip| Address::new(link, vlan, *ip, &outcome.roll, &names)),
        );
        report.events.extend(wording::events(&outcome.judgement.findings).into_iter().filter(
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
    Ok(if report.addresses.iter().all(is_met) { Verdict::Pass } else { Verdict::Fail })
}
