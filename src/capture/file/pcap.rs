//! Classic pcap, through `pcap-file`. Its raw records are used, because a frame that is longer than
//! the file's snapshot length is still worth reading.

use std::sync::Arc;

use pcap_file::DataLink;
use pcap_file::pcap::{PcapParser, PcapTsResolution, RawPcapPacket};

use super::reader::{Format, MAX_RECORD, Numbering, Problem};
use crate::capture::{Frame, Interface};
use crate::model::{Precision, Time};

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Kuznetzov's variant, whose record headers have eight more bytes.
const MODIFIED: u32 = 0xa1b2_cd34;
/// No capture program keeps more of an ordinary frame.
const LARGEST_SNAPSHOT: u32 = 262_144;

#[derive(Default)]
pub struct Pcap(Option<Opened>);

struct Opened {
    parser: PcapParser,
    interface: Arc<Interface>,
    record_header: usize,
    nanos_per_tick: i64,
    has_checksums: bool,
}

impl Pcap {
    pub fn recognises(start: &[u8]) -> bool {
        let Some(magic) = start.first_chunk().copied().map(u32::from_be_bytes) else {
            return false;
        };
        [MICROSECONDS, NANOSECONDS, MODIFIED]
            .iter()
            .any(|known| [magic, magic.swap_bytes()].contains(known))
    }
}

impl Format for Pcap {
    fn next<'a>(
        &'a mut self,
        bytes: &'a [u8],
        numbering: &mut Numbering,
    ) -> Result<(usize, Option<Frame<'a>>), Problem> {
        match &mut self.0 {
            Some(opened) => opened.record(bytes, numbering),
            unopened => {
                *unopened = Some(Opened::new(bytes, numbering)?);
                Ok((FILE_HEADER, None))
            }
        }
    }
}

impl Opened {
    fn new(bytes: &[u8], numbering: &mut Numbering) -> Result<Self, Problem> {
        let mut header: [u8; FILE_HEADER] =
            *bytes.first_chunk().ok_or(Problem::Incomplete(FILE_HEADER))?;
        let mut record_header = RECORD_HEADER;
        for encode in [u32::to_be_bytes, u32::to_le_bytes] {
            if header.starts_with(&encode(MODIFIED)) {
                header[..4].copy_from_slice(&encode(MICROSECONDS));
                record_header += 8;
            }
        }
        let (_, parser) =
            PcapParser::new(&header).map_err(|error| Problem::Damage(error.to_string()))?;
        let link_and_flags = u32::from(parser.header().datalink);
        let link = DataLink::from(link_and_flags & 0xffff);
        // Bit 26 says that the top four give the checksum's length, in 16-bit words.
        let has_checksums = link_and_flags & 1 << 26 != 0 && link_and_flags >> 28 == 2;
        let (precision, nanos_per_tick) = match parser.header().ts_resolution {
            PcapTsResolution::MicroSecond => (Precision::MICROS, 1000),
            PcapTsResolution::NanoSecond => (Precision::NANOS, 1),
        };
        let interface = numbering.interface("if0".into(), link, precision)?;
        Ok(Self { parser, interface, record_header, nanos_per_tick, has_checksums })
    }

    fn record<'a>(
        &'a self,
        bytes: &'a [u8],
        numbering: &mut Numbering,
    ) -> Result<(usize, Option<Frame<'a>>), Problem> {
        let Ok((_, record)) = self.parser.next_raw_packet(bytes) else {
            return Err(self.overrun(bytes));
        };
        let RawPcapPacket { ts_sec, ts_frac, incl_len, orig_len, .. } = record;
        let length = self.record_header + incl_len as usize;
        let data = bytes.get(self.record_header..length).ok_or_else(|| self.overrun(bytes))?;
        if (incl_len | orig_len | ts_sec) == 0 {
            return Err(Problem::Damage("zeros stand where a record should begin".into()));
        }
        numbering.frames += 1;
        let mut frame = Frame {
            number: numbering.frames,
            time: Time::new(ts_sec.into(), i64::from(ts_frac) * self.nanos_per_tick),
            interface: &self.interface,
            data,
            length_on_wire: orig_len,
            is_damaged: false,
            is_own_question: false,
        };
        frame.is_damaged = self.has_checksums && frame.fails_checksum();
        Ok((length, Some(frame)))
    }

    /// Tells a record that has yet to arrive from one whose length cannot be true.
    fn overrun(&self, bytes: &[u8]) -> Problem {
        let Some(header) = bytes.first_chunk::<RECORD_HEADER>() else {
            return Problem::Incomplete(RECORD_HEADER);
        };
        let is_big_endian = self.parser.header().endianness.is_big();
        let decode = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let (fields, _) = header.as_chunks();
        let (length, on_wire) = (decode(fields[2]) as usize, decode(fields[3]));
        if length > MAX_RECORD {
            Problem::too_long(length)
        } else if length > on_wire.max(LARGEST_SNAPSHOT) as usize {
            Problem::Damage(format!("a record claims {length} bytes of a frame that had {on_wire}"))
        } else {
            Problem::Incomplete(self.record_header + length)
        }
    }
}
