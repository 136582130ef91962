//! `arpscope diagnose`

use anyhow::Result;

use crate::audit;
use crate::capture::Echoes;
use crate::cli::Diagnose;
use crate::commands::Exit;
use crate::host;
use crate::os::privileges::{self, Identity};
use crate::os::stop::Stop;
use crate::pipeline::probing::ProbeSession;
use crate::probe::diagnosis::{Diagnosis, Examination, Verdict};
use crate::probe::{disputes, links};
use crate::report::ask::Names;
use crate::report::ask::diagnose::Report;
use crate::report::{self, Palette, wording};
use crate::settings::Settings;

pub fn run(args: &Diagnose, palette: Palette) -> Result<Exit> {
    let settings = super::load(&args.knowledge, args.db.as_deref())?;
    let lookup = super::Lookup {
        settings: &settings,
        db: args.db.as_deref(),
        may_use_dns: args.numeric == 0,
    };
    let target = args.target.as_ref().map(|target| lookup.device_at(target)).transpose()?;
    let with_ipv6 = target.as_ref().map_or(settings.ipv6, |(ip, _)| ip.is_v6());
    let host = links::ready_to_ask(host::read_snapshot_with(true)?, with_ipv6)?;
    let interface = args.outlet.interface.as_deref();
    let (mut examinations, advice) = match target {
        Some((ip, device)) => {
            (vec![Examination::of_address(&host, ip, interface, device)?], Vec::new())
        }
        None => (Examination::of_links(&host, interface, with_ipv6)?, audit::advise(&host, None)),
    };
    let mut names: Names = settings.devices.names().collect();
    if privileges::may_send_frames() {
        names.extend(ask(&mut examinations, args.outlet.safe_rate(), &settings)?);
    }
    let report = Report::new(&examinations, &advice, &names);
    report::unless_closed(report.print(args.format, palette).map_err(Into::into))?;
    Ok(if report.verdict == Verdict::Resolves { Exit::Pass } else { Exit::Fail })
}

/// Returns the names that were heard.
fn ask(examinations: &mut [Examination<'_>], rate: u32, settings: &Settings) -> Result<Names> {
    let links = Vec::from_iter(examinations.iter().filter_map(Examination::askable_link));
    let Some(first) = examinations.first().filter(|_| !links.is_empty()) else {
        return Ok(Names::default());
    };
    let mut session = ProbeSession::open(first.host, &links, false, rate)?;
    let echoes = Echoes::of_pings("this host")?;
    Identity::choose(None)?.assume()?;
    let (stop, mut names) = (Stop::on_signal_or(None)?, Names::default());
    for examination in examinations {
        names.extend(examine(examination, &mut session, &echoes, settings, &stop)?);
    }
    Ok(names)
}

/// Asks on one link, and returns the names that were heard.
pub fn examine(
    examination: &mut Examination<'_>,
    session: &mut ProbeSession<'_>,
    echoes: &[Echoes; 2],
    settings: &Settings,
    stop: &Stop,
) -> Result<Names> {
    let Some(link) = examination.askable_link() else { return Ok(Names::default()) };
    let mut settings = settings.clone();
    settings.ipv6 = examination.with_ipv6;
    let mut outcome = super::run_session(session, (link, None), &settings, None, stop, |prober| {
        examination.ask(prober, echoes)?;
        disputes::find_routers(prober, examination.host, echoes)
    })?;
    let paths = Vec::from_iter(examination.diagnoses.iter().filter_map(Diagnosis::path));
    let next_hops = Vec::from_iter(paths.iter().map(|path| path.next_hop));
    outcome.require_whole(link, &next_hops, stop)?;
    let (names, events) = (outcome.names(&settings), wording::events(&outcome.found.findings));
    examination.conclude(&outcome.responses, events, outcome.found.providers);
    Ok(names)
}
