//! `arpscope dump`

use std::io::IsTerminal;
use std::sync::Arc;

use anyhow::Result;

use super::source::create_capture;
use crate::capture::file::Files;
use crate::capture::live::{self, Live, LiveSink, Protocols};
use crate::capture::{FrameSink, Interface, Rotation, Tap, WhenFull, Writer};
use crate::cli::{Dump, Subject};
use crate::model::{Query, Time, Trouble};
use crate::os::note;
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::report::frame::{PrintOptions, Printer};
use crate::report::notes;

pub fn run(args: &Dump) -> Result<()> {
    let identity = Identity::choose(args.capture.user.as_deref())?;
    let wants_ipv6 = args.config.load(Subject::of(&args.files))?.ipv6
        || args.focus.hosts.iter().any(Query::is_ipv6);
    let options = PrintOptions {
        format: args.format,
        filter: args.focus.filter(),
        wants_ipv6,
        with_link: args.link_level > 0,
        verbose: args.verbose,
        limit: args.capture.count,
    };
    let writer = |path| {
        let rotation = Rotation::new(path, None, None);
        Writer::new(create_capture(&rotation, &args.files, &identity)?, &rotation.path)
    };
    let printer = || Printer::new(options, args.capture.write.as_deref().map(writer).transpose()?);
    match args.capture.open_wire(&args.files, Protocols { ipv6: wants_ipv6, mdns: false })? {
        Some(live) => {
            let printer = printer()?;
            identity.assume()?;
            from_wire(live, printer, &Stop::on_signal_or(args.capture.duration)?)
        }
        None => {
            if args.capture.user.is_some() {
                identity.assume()?;
            }
            let files = Files::open(&args.files, &Stop::on_signal_or(args.capture.duration)?)?;
            let mut printer = printer()?;
            let outcome = files.read(&mut printer, !std::io::stdout().is_terminal());
            let (_, counts) = printer.finish()?;
            notes::blind_spots(&counts, &outcome.file_names()).for_each(note);
            outcome.conclude()
        }
    }
}

fn from_wire(mut live: Live, mut printer: Printer<'_>, stop: &Stop) -> Result<()> {
    let names = live.names();
    note(notes::listening(&names));
    let (mut tap, batches) = Tap::new(WhenFull::Drop);
    let capture_stop = stop.clone();
    let capture = crate::os::spawn("captures", move || {
        live.run(&mut tap, &capture_stop).map(|totals| (totals, tap.dropped))
    })?;
    let _ = printer.pause();
    let _ = batches.into_iter().try_for_each(|batch| {
        batch.frames().try_for_each(|frame| printer.frame(&frame))?;
        printer.pause()
    });
    stop.request();
    let (totals, dropped_queue) = crate::os::joined(capture.join())?;
    let (shown, counts) = printer.finish()?;
    notes::blind_spots(&counts, &[live::listing(&names)]).for_each(note);
    note(notes::dumped(shown, totals.dropped, dropped_queue));
    Ok(())
}

impl LiveSink for Tap {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, _: Time) {
        notes::interface_changed(&interface.name, trouble).into_iter().for_each(note);
    }
}
