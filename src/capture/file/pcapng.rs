//! pcapng. It is read here because `pcap-file` refuses options that are not UTF-8, clocks finer
//! than a nanosecond, and lengths that leave out the padding.

use std::sync::Arc;

use byteorder_slice::{BigEndian, ByteOrder, LittleEndian};
use pcap_file::DataLink;
use pcap_file::pcapng::blocks::{
    CUSTOM_BLOCK_COPIABLE, CUSTOM_BLOCK_NON_COPIABLE, ENHANCED_PACKET_BLOCK,
    INTERFACE_DESCRIPTION_BLOCK, PACKET_BLOCK, SECTION_HEADER_BLOCK, SIMPLE_PACKET_BLOCK,
    SYSTEMD_JOURNAL_EXPORT_BLOCK,
};

use super::reader::{Format, MAX_INTERFACES, MAX_RECORD, Numbering, Problem};
use crate::capture::{Frame, Interface};
use crate::model::{Precision, Time};
use crate::util::text;

/// The type and the length, which is repeated at the end.
const BLOCK_OVERHEAD: usize = 12;

#[derive(Default)]
pub struct PcapNg {
    is_big_endian: bool,
    described: Vec<Description>,
}

struct Description {
    interface: Arc<Interface>,
    snapshot_length: u32,
    ticks_per_second: u128,
    /// Set when a tick is a whole number of nanoseconds, which spares a division.
    nanos_per_tick: Option<i64>,
    offset_seconds: i64,
    has_checksums: bool,
}

impl PcapNg {
    pub fn recognises(start: &[u8]) -> bool {
        start.starts_with(&SECTION_HEADER_BLOCK.to_be_bytes())
    }

    fn block<'a, B: ByteOrder>(
        &'a mut self,
        bytes: &'a [u8],
        numbering: &mut Numbering,
    ) -> Result<(usize, Option<Frame<'a>>), Problem> {
        let (kind, body, length) = split_block::<B>(bytes)?;
        match kind {
            ENHANCED_PACKET_BLOCK | PACKET_BLOCK | SIMPLE_PACKET_BLOCK => {
                let frame =
                    self.packet::<B>(kind, body, numbering.frames + 1).ok_or_else(|| {
                        Problem::Damage(
                            "a packet overruns its block or names an unknown interface".into(),
                        )
                    })?;
                numbering.frames += 1;
                return Ok((length, Some(frame)));
            }
            SECTION_HEADER_BLOCK => self.described.clear(),
            INTERFACE_DESCRIPTION_BLOCK => self.describe::<B>(body, numbering)?,
            // Wireshark gives these a frame number too.
            SYSTEMD_JOURNAL_EXPORT_BLOCK | CUSTOM_BLOCK_COPIABLE | CUSTOM_BLOCK_NON_COPIABLE => {
                numbering.frames += 1;
            }
            _ => {}
        }
        Ok((length, None))
    }

    fn packet<'a, B: ByteOrder>(
        &'a self,
        kind: u32,
        body: &'a [u8],
        number: u64,
    ) -> Option<Frame<'a>> {
        if kind == SIMPLE_PACKET_BLOCK {
            let (header, data) = body.split_at_checked(4)?;
            let Description { interface, snapshot_length, has_checksums, .. } =
                self.described.first()?;
            let length_on_wire = B::read_u32(header);
            let kept = if *snapshot_length == 0 {
                length_on_wire
            } else {
                length_on_wire.min(*snapshot_length)
            };
            let data = data.get(..kept as usize).unwrap_or(data);
            let time = Time::default();
            let frame = Frame {
                number,
                time,
                interface,
                data,
                length_on_wire,
                is_damaged: false,
                is_own_question: false,
            };
            return Some(Frame { is_damaged: *has_checksums && frame.fails_checksum(), ..frame });
        }
        let (header, data) = body.split_at_checked(20)?;
        let index =
            if kind == PACKET_BLOCK { B::read_u16(header).into() } else { B::read_u32(header) };
        let description = self.described.get(index as usize)?;
        let ticks =
            u64::from(B::read_u32(&header[4..])) << 32 | u64::from(B::read_u32(&header[8..]));
        let kept = B::read_u32(&header[12..]) as usize;
        let mut frame = Frame {
            number,
            time: description.time(ticks),
            interface: &description.interface,
            data: data.get(..kept)?,
            length_on_wire: B::read_u32(&header[16..]),
            is_damaged: false,
            is_own_question: false,
        };
        let options = data.get(kept.next_multiple_of(4)..).unwrap_or_default();
        if !options.is_empty() || description.has_checksums {
            frame.is_damaged = is_damaged::<B>(frame, options, description);
        }
        Some(frame)
    }

    fn describe<B: ByteOrder>(
        &mut self,
        body: &[u8],
        numbering: &mut Numbering,
    ) -> Result<(), Problem> {
        const NAME: u16 = 2;
        const RESOLUTION: u16 = 9;
        const CHECKSUM_LENGTH: u16 = 13;
        const OFFSET: u16 = 14;
        let damage = |cause: &str| Problem::Damage(cause.into());
        if self.described.len() >= MAX_INTERFACES {
            return Err(Problem::Damage(format!(
                "more than {MAX_INTERFACES} interfaces in a section"
            )));
        }
        let (header, options) = body
            .split_at_checked(8)
            .ok_or_else(|| damage("an interface description is too short"))?;
        let name = option::<B>(options, NAME).and_then(text::name);
        let resolution = option::<B>(options, RESOLUTION).and_then(|value| value.first().copied());
        let (ticks_per_second, decimals) = match resolution.unwrap_or(6) {
            decimals @ ..0x80 => (10u128.checked_pow(decimals.into()), decimals),
            binary => (Some(1 << (binary & 0x7f)), 9),
        };
        let ticks_per_second =
            ticks_per_second.ok_or_else(|| damage("an impossible clock resolution"))?;
        let offset = option::<B>(options, OFFSET).filter(|value| value.len() == 8);
        self.described.push(Description {
            interface: numbering.interface(
                name.unwrap_or_else(|| format!("if{}", self.described.len())),
                DataLink::from(u32::from(B::read_u16(header))),
                Precision::new(decimals),
            )?,
            snapshot_length: B::read_u32(&header[4..]),
            ticks_per_second,
            nanos_per_tick: (1_000_000_000 % ticks_per_second == 0)
                .then_some((1_000_000_000 / ticks_per_second) as i64),
            offset_seconds: offset.map_or(0, B::read_i64),
            // The specification counts bits, and its own example counts bytes.
            has_checksums: matches!(option::<B>(options, CHECKSUM_LENGTH), Some([4 | 32])),
        });
        Ok(())
    }
}

impl Format for PcapNg {
    fn next<'a>(
        &'a mut self,
        bytes: &'a [u8],
        numbering: &mut Numbering,
    ) -> Result<(usize, Option<Frame<'a>>), Problem> {
        if bytes.len() < BLOCK_OVERHEAD {
            return Err(Problem::Incomplete(BLOCK_OVERHEAD));
        }
        if Self::recognises(bytes) {
            self.is_big_endian = match BigEndian::read_u32(&bytes[8..]) {
                0x1a2b_3c4d => true,
                0x4d3c_2b1a => false,
                _ => return Err(Problem::Damage("a section has no byte-order magic".into())),
            };
        }
        if self.is_big_endian {
            self.block::<BigEndian>(bytes, numbering)
        } else {
            self.block::<LittleEndian>(bytes, numbering)
        }
    }
}

impl Description {
    fn time(&self, ticks: u64) -> Time {
        let nanos = match self.nanos_per_tick {
            Some(nanos_per_tick) => i128::from(ticks) * i128::from(nanos_per_tick),
            None => (u128::from(ticks) * 1_000_000_000 / self.ticks_per_second) as i128,
        };
        Time::new(self.offset_seconds, nanos.try_into().unwrap_or(i64::MAX))
    }
}

/// Whether a packet's flags report a link error, or its checksum is included and wrong.
fn is_damaged<B: ByteOrder>(frame: Frame<'_>, options: &[u8], description: &Description) -> bool {
    const FLAGS: u16 = 2;
    const LINK_ERRORS: u32 = 0xff00_0000;
    let flags = option::<B>(options, FLAGS).filter(|value| value.len() == 4).map_or(0, B::read_u32);
    let has_checksum = match flags >> 5 & 0xf {
        0 => description.has_checksums,
        length => length == 4,
    };
    flags & LINK_ERRORS != 0 || (has_checksum && frame.fails_checksum())
}

/// The first block's type, its body, and the bytes that it takes.
fn split_block<B: ByteOrder>(bytes: &[u8]) -> Result<(u32, &[u8], usize), Problem> {
    // Some writers leave the padding out of the length. Wireshark reads their files too.
    let padded = |field: &[u8]| (B::read_u32(field) as usize).saturating_add(3) & !3;
    let length = padded(&bytes[4..]);
    match bytes.get(..length) {
        _ if length > MAX_RECORD => Err(Problem::too_long(length)),
        _ if length < BLOCK_OVERHEAD => {
            Err(Problem::Damage(format!("a block of {length} bytes is too short")))
        }
        None => Err(Problem::Incomplete(length)),
        Some(block) if padded(&block[length - 4..]) != length => {
            Err(Problem::Damage("the lengths at the two ends of a block differ".into()))
        }
        Some(block) => Ok((B::read_u32(block), &block[8..length - 4], length)),
    }
}

fn option<B: ByteOrder>(mut options: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let (header, rest) = options.split_at_checked(4)?;
        let length = usize::from(B::read_u16(&header[2..]));
        match B::read_u16(header) {
            0 => return None,
            code if code == wanted => return rest.get(..length),
            _ => options = rest.get(length.next_multiple_of(4)..)?,
        }
    }
}
