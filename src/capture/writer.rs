//! Saving frames as pcapng.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};

use super::{Batch, Frame, InterfaceId};
use crate::model::Precision;
use crate::util::{HashMap, text};

/// Among a packet's flags.
const CRC_ERROR: u32 = 1 << 24;

pub struct Writer {
    pcapng: PcapNgWriter<BufWriter<File>>,
    failure: String,
    /// The position of each description written, by interface, link type and decimals of a second.
    described: HashMap<(InterfaceId, u32, u8), u32>,
}

impl Writer {
    pub fn new(file: File, path: &Path) -> Result<Self> {
        let failure = format!("{}: cannot write; check the disk's free space", text::path(path));
        let pcapng = PcapNgWriter::new(BufWriter::with_capacity(1 << 16, file));
        let mut writer = Self {
            pcapng: pcapng.context(failure.clone())?,
            failure,
            described: HashMap::default(),
        };
        writer.flush()?;
        Ok(writer)
    }

    pub fn write(&mut self, frame: &Frame<'_>) -> Result<()> {
        self.try_write(frame).with_context(|| self.failure.clone())
    }

    pub fn write_batch(&mut self, batch: &Batch) -> Result<()> {
        batch.frames().try_for_each(|frame| self.write(&frame))?;
        self.flush()
    }

    pub fn flush(&mut self) -> Result<()> {
        self.pcapng.get_mut().flush().with_context(|| self.failure.clone())
    }

    fn try_write(&mut self, frame: &Frame<'_>) -> Result<()> {
        let interface = frame.interface;
        let decimals = interface.precision.max(Precision::MICROS).decimals();
        let next = self.described.len() as u32;
        let key = (interface.id, interface.link.into(), decimals);
        let interface_id = *self.described.entry(key).or_insert(next);
        if interface_id == next {
            let options = vec![
                InterfaceDescriptionOption::IfName(interface.name.as_str().into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::new(false, decimals)?),
            ];
            let description =
                InterfaceDescriptionBlock { linktype: interface.link, snaplen: 0, options };
            self.pcapng.write_pcapng_block(description)?;
        }
        self.pcapng.write_pcapng_block(EnhancedPacketBlock {
            interface_id,
            timestamp: Duration::from_nanos(frame.time.0.try_into().unwrap_or(0)),
            original_len: frame.length_on_wire.max(frame.data.len() as u32),
            data: frame.data.into(),
            options: Vec::from_iter(
                frame.is_damaged.then_some(EnhancedPacketOption::Flags(CRC_ERROR)),
            ),
        })?;
        Ok(())
    }
}
