//! What stands before a frame's meaning: its number, time and segment.

use std::io::Write;

use super::Decoded;
use crate::capture::{Frame, InterfaceId};
use crate::model::{Hex, Precision, Time};
use crate::wire::{Envelope, Place};

/// What consecutive lines have in common, formatted once.
#[derive(Default)]
pub struct LineStarts {
    second: Option<i64>,
    date_and_clock: String,
    offset: String,
    place: Option<(InterfaceId, Place)>,
    segment: String,
}

impl LineStarts {
    pub fn segment(&mut self, frame: &impl Decoded) -> &str {
        let (interface, place) = (frame.frame().interface, &frame.envelope().place);
        if self.place.as_ref().is_none_or(|(id, known)| *id != interface.id || known != place) {
            self.place = Some((interface.id, *place));
            self.segment = place.segment_name(&interface.name);
        }
        &self.segment
    }

    /// Appends the whole line, with its end.
    pub fn push_line(&mut self, line: &mut Vec<u8>, frame: &impl Decoded, with_link: bool) {
        let Frame { number, time, interface, .. } = *frame.frame();
        // Writing to memory cannot fail.
        let _ = write!(line, "{number:6} ");
        self.push_time(line, time, interface.precision);
        line.extend_from_slice(self.segment(frame).as_bytes());
        line.extend_from_slice(b": ");
        if with_link {
            push_link_addresses(line, frame.envelope());
        }
        frame.push_meaning(line);
        line.push(b'\n');
    }

    fn push_time(&mut self, line: &mut Vec<u8>, time: Time, precision: Precision) {
        if self.second.replace(time.seconds()) != Some(time.seconds()) {
            let local = time.local();
            self.date_and_clock = local.date_and_clock().replace(' ', "T");
            self.offset = local.rfc3339_offset() + " ";
        }
        line.extend_from_slice(self.date_and_clock.as_bytes());
        if precision != Precision::SECONDS {
            let _ = write!(line, ".{:09}", time.subsec_nanos());
            line.truncate(line.len() - 9 + usize::from(precision.decimals()));
        }
        line.extend_from_slice(self.offset.as_bytes());
    }
}

fn push_link_addresses(line: &mut Vec<u8>, envelope: &Envelope<'_>) {
    for (address, after) in [(envelope.source, " > "), (envelope.destination, ", ")] {
        match address {
            Some(bytes) => Hex(bytes).push_to(line),
            None => line.push(b'?'),
        }
        line.extend_from_slice(after.as_bytes());
    }
}
