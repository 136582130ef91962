//! A file for each subcommand: wiring, no logic.

mod accept;
mod analyze;
mod ask;
mod audit;
mod changes;
mod devices;
mod dump;
mod history;
mod monitor;
mod neighbors;
mod predict;
mod source;
mod status;

use std::io::Write;
use std::sync::Arc;

use anyhow::Result;
use clap::CommandFactory;
use jiff::tz::TimeZone;

use crate::cli::{Cli, Command, Detection, FailOn, Focus, Resolve, Store};
use crate::detect::KnownHolders;
use crate::history::Limits;
use crate::host::reverse_dns::{Lookups, TIME_LIMIT};
use crate::model::{BindingRow, Device, Event, Filter, Ip, Severity};
use crate::pipeline::{Clock, Listing, PoolSettings, Source};
use crate::report::{self, Palette, show_times_in};
use crate::settings::Settings;

pub enum Exit {
    Pass,
    /// `--fail-on` was met, or an expectation was not.
    Fail,
}

pub fn run(cli: Cli) -> Result<Exit> {
    show_times_in(if cli.utc { TimeZone::UTC } else { TimeZone::system() });
    crate::devices::vendors::load(&cli.vendors)?;
    let palette = Palette::for_stdout(cli.color);
    let pass = |()| Exit::Pass;
    match cli.command {
        Command::Monitor(args) => monitor::run(&args, palette),
        Command::Analyze(args) => analyze::run(&args, palette),
        Command::Dump(args) => dump::run(&args).map(pass),
        Command::Audit(args) => audit::run(&args, palette),
        Command::Predict(args) => predict::run(&args, palette).map(pass),
        Command::Neighbors(args) => neighbors::run(&args, palette),
        Command::Scan(args) => ask::scan::run(&args, palette),
        Command::Probe(args) => ask::probe::run(&args, palette),
        Command::Diagnose(args) => ask::diagnose::run(&args, palette),
        Command::Pin(args) => ask::pin::run(&args, palette),
        Command::Devices(args) => devices::run(&args, palette).map(pass),
        Command::Accept(args) => accept::run(&args).map(pass),
        Command::Status(args) => status::run(&args, palette),
        Command::Hosts(args) => history::hosts(&args, palette).map(pass),
        Command::Events(args) => history::events(&args, palette).map(pass),
        Command::Changes(args) => changes::run(&args, palette),
        Command::Import(args) => history::import(&args).map(pass),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "arpscope", &mut script);
            let mut out = report::stdout();
            out.write_all(&script)?;
            Ok(pass(out.flush()?))
        }
    }
}

/// What `--fail-on` is compared with.
fn worst(events: &[Event]) -> Option<Severity> {
    events.iter().filter(|event| !event.allowed).map(|event| event.severity).max()
}

impl FailOn {
    fn judge(&self, worst: Option<Severity>) -> Exit {
        if self.level.is_some() && worst >= self.level { Exit::Fail } else { Exit::Pass }
    }
}

impl Resolve {
    /// Fills each name that is missing from the address beside it.
    fn fill<'a>(
        &self,
        rows: impl IntoIterator<Item = (Ip, &'a mut Option<Arc<str>>)>,
    ) -> Result<()> {
        if !self.is_wanted {
            return Ok(());
        }
        let nameless = Vec::from_iter(rows.into_iter().filter(|(_, name)| name.is_none()));
        let resolved = Lookups::start(nameless.iter().map(|(ip, _)| *ip), TIME_LIMIT)?.finish();
        nameless.into_iter().for_each(|(ip, name)| *name = resolved.names.get(&ip).cloned());
        if resolved.timed_out > 0 {
            crate::os::note(report::notes::not_resolved(resolved.timed_out, TIME_LIMIT));
        }
        Ok(())
    }

    fn fill_devices<'a>(&self, devices: impl IntoIterator<Item = &'a mut Device>) -> Result<()> {
        self.fill(
            devices
                .into_iter()
                .filter_map(|device| Some((*device.addresses.first()?, &mut device.name))),
        )
    }

    /// An address's present name says nothing of a MAC that has lost it, or forges it.
    fn fill_bindings(&self, rows: &mut [BindingRow]) -> Result<()> {
        self.fill(rows.iter_mut().filter(|row| row.is_current()).map(|row| (row.ip, &mut row.name)))
    }
}

impl Focus {
    fn filter(&self) -> Filter<'_> {
        Filter { hosts: &self.hosts, vlans: &self.vlans }
    }
}

impl Detection {
    fn pool(
        &self,
        settings: Settings,
        known_holders: Option<KnownHolders>,
        source: Source,
        clock: Clock,
    ) -> PoolSettings {
        PoolSettings {
            workers: self.workers.map(usize::from),
            max_bindings: self.max_bindings as usize,
            settings,
            known_holders,
            explained: None,
            listing: Listing::Bindings,
            source,
            clock,
        }
    }
}

impl Store {
    fn limits(&self) -> Limits {
        Limits { max_bytes: self.db_max_size, max_age: self.db_expire }
    }
}
