//! Prints the frames that `dump` selects, and saves them for `-w`.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::os::fd::AsFd;

use anyhow::Result;

use super::{ArpFrame, Decoded, LineStarts, NdFrame};
use crate::capture::{Frame, FrameSink, Writer};
use crate::model::Filter;
use crate::pipeline::FrameCounts;
use crate::report::{Csv, Format, write_json_line};
use crate::wire::{Envelope, Payload, Unsupported};

const FLUSH_AT: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct PrintOptions<'a> {
    pub format: Format,
    pub filter: Filter<'a>,
    pub wants_ipv6: bool,
    pub with_link: bool,
    pub verbose: bool,
    /// The most frames to show.
    pub limit: Option<u64>,
}

pub struct Printer<'a> {
    options: PrintOptions<'a>,
    /// Standard output without the line buffering of `Stdout`.
    out: File,
    pending: Vec<u8>,
    starts: LineStarts,
    columns: Csv,
    writer: Option<Writer>,
    /// A frame of several packets is saved once.
    last_saved: Option<u64>,
    counts: FrameCounts,
    shown: u64,
    failure: Option<anyhow::Error>,
}

impl<'a> Printer<'a> {
    pub fn new(options: PrintOptions<'a>, writer: Option<Writer>) -> Result<Self> {
        let mut pending = Vec::with_capacity(2 * FLUSH_AT);
        let columns = super::nd::columns();
        if options.format == Format::Csv {
            columns.header(&mut pending)?;
        }
        let out = std::io::stdout().as_fd().try_clone_to_owned()?.into();
        Ok(Self {
            options,
            columns,
            out,
            pending,
            starts: LineStarts::default(),
            writer,
            last_saved: None,
            counts: FrameCounts::default(),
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
            Payload::Nd(datagram) if self.options.wants_ipv6 => {
                self.show(&NdFrame::new(frame, envelope, datagram))?
            }
            _ if envelope.is_damaged => self.counts.count_unsupported(Unsupported::Damaged),
            Payload::Unsupported(reason) => self.counts.count_unsupported(reason),
            _ => {}
        }
        if Some(self.shown) == self.options.limit {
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
        let filter = &self.options.filter;
        let (tags, inner) = (frame.envelope().tags.ids(), frame.envelope().place.vlans.ids());
        let is_on = |vlan: &u16| {
            tags.contains(vlan) || inner.contains(vlan) || (*vlan == 0 && inner.is_empty())
        };
        (filter.vlans.is_empty() || filter.vlans.iter().any(is_on))
            && filter.wants_host(|host| frame.concerns(host))
    }

    fn print(&mut self, frame: &impl Decoded) -> Result<()> {
        match self.options.format {
            Format::Text => self.starts.push_line(&mut self.pending, frame, self.options.with_link),
            Format::Json => {
                write_json_line(&mut self.pending, &frame.record(self.starts.segment(frame)))?
            }
            Format::Csv => {
                self.columns.row(&mut self.pending, &frame.record(self.starts.segment(frame)))?
            }
        }
        if self.options.verbose && self.options.format == Format::Text {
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

    /// Returns how many frames were shown, and what could not be decoded.
    pub fn finish(mut self) -> Result<(u64, FrameCounts)> {
        let _ = self.pause();
        self.failure.map_or(Ok(()), Err)?;
        Ok((self.shown, self.counts))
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
