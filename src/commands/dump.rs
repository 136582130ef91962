//! `arpscope dump`

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::sync::Arc;

use anyhow::Result;

use crate::capture::file::Files;
use crate::capture::live::{Live, LiveSink};
use crate::capture::{Frame, FrameSink, Interface, Tap, WhenFull, Writer};
use crate::cli::Dump;
use crate::model::{Time, Trouble};
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::Tally;
use crate::report::frame::{ArpFrame, Decoded, LineStarts, NdFrame, Record};
use crate::report::{Csv, Format, write_json_line};
use crate::util::text;
use crate::wire::{Envelope, Payload, Unsupported};

const FLUSH_AT: usize = 1 << 16;

pub fn run(args: &Dump) -> Result<()> {
    let identity = Identity::choose(args.capture.user.as_deref())?;
    let wants_ipv6 = args.families.include_ipv6(&args.focus.hosts)?;
    match args.capture.open_wire(&args.files, wants_ipv6)? {
        Some(live) => {
            let printer = Printer::new(args, wants_ipv6, &identity)?;
            identity.assume()?;
            from_wire(live, printer, &Stop::on_signal_or(args.capture.duration)?)
        }
        None => {
            if args.capture.user.is_some() {
                identity.assume()?;
            }
            let files = Files::open(&args.files, &Stop::on_signal_or(args.capture.duration)?)?;
            let mut printer = Printer::new(args, wants_ipv6, &identity)?;
            let outcome = files.read(&mut printer, !std::io::stdout().is_terminal());
            printer.finish(&text::list(outcome.first_frames.iter().map(|(name, _)| name)))?;
            outcome.conclude()
        }
    }
}

fn from_wire(live: Live, mut printer: Printer<'_>, stop: &Stop) -> Result<()> {
    let names = crate::capture::live::listing(&live.names());
    crate::os::note(format!("listening on {names}"));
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
    let shown = text::count(
        printer.shown,
        if printer.wants_ipv6 { "ARP or ND frame" } else { "ARP frame" },
    );
    printer.finish(&names)?;
    crate::os::note(format!(
        "{shown}; {} dropped by the kernel, {dropped_queue} by the queue",
        totals.dropped
    ));
    Ok(())
}

impl LiveSink for Tap {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, _: Time) {
        match trouble {
            Trouble::InterfaceDown => {
                crate::os::note(format!("{} is down or gone; waiting for it", interface.name))
            }
            Trouble::InterfaceBack => crate::os::note(format!("{} is back", interface.name)),
            _ => {}
        }
    }
}

struct Printer<'a> {
    args: &'a Dump,
    wants_ipv6: bool,
    /// Standard output without the line buffering of `Stdout`.
    out: File,
    pending: Vec<u8>,
    starts: LineStarts,
    writer: Option<Writer>,
    /// A frame of several packets is saved once.
    last_saved: Option<u64>,
    tally: Tally,
    shown: u64,
    failure: Option<anyhow::Error>,
}

impl<'a> Printer<'a> {
    fn new(args: &'a Dump, wants_ipv6: bool, identity: &Identity) -> Result<Self> {
        let mut pending = Vec::with_capacity(2 * FLUSH_AT);
        if args.format == Format::Csv {
            Csv(Record::COLUMNS).header(&mut pending)?;
        }
        let writer = args.capture.open_writer(&args.files, identity)?;
        let out = std::io::stdout().as_fd().try_clone_to_owned()?.into();
        Ok(Self {
            args,
            wants_ipv6,
            out,
            pending,
            starts: LineStarts::default(),
            writer,
            last_saved: None,
            tally: Tally::default(),
            shown: 0,
            failure: None,
        })
    }

    fn take(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        payload: Payload<'_>,
    ) -> ControlFlow<()> {
        match payload {
            Payload::Arp(bytes) => self.show(&ArpFrame::new(frame, envelope, bytes))?,
            Payload::Nd(datagram) if self.wants_ipv6 => {
                self.show(&NdFrame::new(frame, envelope, datagram))?
            }
            _ if envelope.is_damaged => self.tally.count_unsupported(Unsupported::Damaged),
            Payload::Unsupported(reason) => self.tally.count_unsupported(reason),
            _ => {}
        }
        if Some(self.shown) == self.args.capture.count {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn show(&mut self, frame: &impl Decoded) -> ControlFlow<()> {
        if !self.is_wanted(frame) {
            return ControlFlow::Continue(());
        }
        self.shown += 1;
        let printed = self.print(frame);
        self.stop_on(printed)
    }

    fn is_wanted(&self, frame: &impl Decoded) -> bool {
        let focus = &self.args.focus;
        let (tags, inner) = (frame.envelope().tags.ids(), frame.envelope().place.vlans.ids());
        let is_on = |vlan: &u16| {
            tags.contains(vlan) || inner.contains(vlan) || (*vlan == 0 && inner.is_empty())
        };
        (focus.vlans.is_empty() || focus.vlans.iter().any(is_on))
            && focus.wants_host(|host| frame.concerns(host))
    }

    fn print(&mut self, frame: &impl Decoded) -> Result<()> {
        match self.args.format {
            Format::Text => {
                self.starts.push_line(&mut self.pending, frame, self.args.link_level > 0)
            }
            Format::Json => {
                write_json_line(&mut self.pending, &frame.record(self.starts.segment(frame)))?
            }
            Format::Csv => Csv(Record::COLUMNS)
                .row(&mut self.pending, &frame.record(self.starts.segment(frame)))?,
        }
        if self.args.verbose && self.args.format == Format::Text {
            frame.write_fields(&mut self.pending)?;
        }
        if let Some(writer) = &mut self.writer
            && self.last_saved.replace(frame.frame().number) != Some(frame.frame().number)
        {
            writer.write(frame.frame())?;
        }
        if self.pending.len() >= FLUSH_AT { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), Writer::flush)?;
        let written = self.out.write_all(&self.pending);
        self.pending.clear();
        Ok(written?)
    }

    fn stop_on(&mut self, result: Result<()>) -> ControlFlow<()> {
        let Err(error) = result else { return ControlFlow::Continue(()) };
        self.failure.get_or_insert(error);
        ControlFlow::Break(())
    }

    fn finish(mut self, source: &str) -> Result<()> {
        let _ = self.pause();
        self.failure.map_or(Ok(()), Err)?;
        self.tally.blind_spots(source).iter().for_each(crate::os::note);
        Ok(())
    }
}

impl FrameSink for Printer<'_> {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        let mut envelope = frame.envelope();
        let payload = envelope.open(frame.interface.link, frame.data);
        if envelope.is_aggregate() {
            return envelope
                .subframes(frame.interface.link, frame.data)
                .try_for_each(|(envelope, payload)| self.take(frame, &envelope, payload));
        }
        self.take(frame, &envelope, payload)
    }

    fn pause(&mut self) -> ControlFlow<()> {
        let flushed = self.flush();
        self.stop_on(flushed)
    }
}
