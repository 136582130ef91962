//! `arpscope diagnose`

use anyhow::Result;

use crate::capture::Echoes;
use crate::cli::{Diagnose, Subject};
use crate::commands::Exit;
use crate::host;
use crate::model::Ip;
use crate::model::host::Snapshot;
use crate::os::privileges::{self, Identity};
use crate::os::stop::Stop;
use crate::pipeline::probing::ProbeSession;
use crate::probe::diagnosis::{self, Answers, Diagnosis, Path, Routing, Verdict};
use crate::probe::links;
use crate::report::ask::Names;
use crate::report::ask::diagnose::Report;
use crate::report::{self, Palette, wording};
use crate::settings::Settings;

pub fn run(args: &Diagnose, palette: Palette) -> Result<Exit> {
    let mut settings = args.knowledge.load(Subject::ThisSite)?;
    let ip = super::address_of(&args.target, &settings, args.db.as_deref())?;
    let host = links::ready_to_ask(host::read_snapshot_with(true)?, ip.is_v6())?;
    let routing = diagnosis::find(&host, ip, args.outlet.interface.as_deref())?;
    let (answers, names) = match &routing {
        Routing::Through(path) if path.hindrance().is_none() && privileges::may_send_frames() => {
            settings.ipv6 = path.next_hop.is_v6();
            let (answers, names) = ask(&host, path, ip, args.outlet.safe_rate(), &settings)?;
            (Some(answers), names)
        }
        _ => (None, settings.devices.names().collect()),
    };
    let diagnosis = Diagnosis { ip, routing, answers };
    let printed = Report::new(&diagnosis, &names).print(args.format, palette);
    report::unless_closed(printed.map_err(Into::into))?;
    Ok(if diagnosis.verdict() == Verdict::Resolves { Exit::Pass } else { Exit::Fail })
}

fn ask(
    host: &Snapshot,
    path: &Path<'_>,
    ip: Ip,
    rate: u32,
    settings: &Settings,
) -> Result<(Answers, Names)> {
    let session = ProbeSession::open(host, path.link, None, rate)?;
    let echoes = Echoes::of_ping(path.link, ip)?;
    Identity::choose(None)?.assume()?;
    let (stop, mut ping) = (Stop::on_signal_or(None)?, None);
    let mut outcome = super::run_session(session, settings, None, &stop, |prober| {
        ping = diagnosis::ask(prober, &echoes, host, path, ip)?;
        Ok(())
    })?;
    outcome.require_whole(path.link, &[path.next_hop], &stop)?;
    let events = wording::events(&outcome.found.findings);
    Ok((Answers::new(host, path, &outcome.responses, ping, events), outcome.names(settings)))
}
