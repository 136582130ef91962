//! Where frames come from, and the files that they are saved in.

mod echoes;
pub mod file;
mod followed;
mod frame_log;
pub mod live;
mod refusal;
mod rotation;
mod sender;
mod tap;
mod writer;

use std::ops::ControlFlow;
use std::sync::Arc;

use pcap_file::DataLink;

use crate::model::{Precision, Time};
use crate::wire::{Envelope, UsualArp, checksum};

pub use echoes::{Echoes, Reply};
pub use followed::FollowedCapture;
pub use frame_log::FrameLog;
pub use rotation::Rotation;
pub use sender::Sender;
pub use tap::{Batch, Tap, WhenFull};
pub use writer::Writer;

/// Interfaces of the same name have the same id, in whatever file or section they stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InterfaceId(pub u32);

#[derive(Debug)]
pub struct Interface {
    pub id: InterfaceId,
    pub name: String,
    pub link: DataLink,
    pub precision: Precision,
    /// The tag that a live VLAN interface has taken off its frames.
    pub vlan: Option<u16>,
}

#[derive(Clone, Copy)]
pub struct Frame<'a> {
    /// Counts every packet from 1, as Wireshark does.
    pub number: u64,
    pub time: Time,
    pub interface: &'a Arc<Interface>,
    pub data: &'a [u8],
    pub length_on_wire: u32,
    /// The capture file reports a link error, or includes a checksum that is wrong.
    pub is_damaged: bool,
    /// Live only: an arpscope command on this host sent it.
    pub is_own_question: bool,
}

impl<'a> Frame<'a> {
    /// An envelope to open the frame with, which knows what the capture says about it.
    pub fn envelope(&self) -> Envelope<'a> {
        Envelope::new(self.is_whole(), self.is_damaged)
    }

    pub fn usual_arp(&self) -> Option<UsualArp> {
        let is_ordinary =
            self.interface.link == DataLink::ETHERNET && !self.is_damaged && !self.is_own_question;
        UsualArp::read(Some(self.data).filter(|_| is_ordinary)?)
    }

    fn is_whole(&self) -> bool {
        self.data.len() >= self.length_on_wire as usize
    }

    /// For a frame that its file says ends in four bytes of checksum.
    fn fails_checksum(self) -> bool {
        matches!(self.interface.link, DataLink::ETHERNET | DataLink::IEEE802_11)
            && self.is_whole()
            && checksum::is_wrong(&[self.data])
    }
}

/// Takes frames from a source. `Break` asks the source to stop.
pub trait FrameSink {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()>;

    /// The source may now wait for input, so nothing should be held back.
    fn pause(&mut self) -> ControlFlow<()>;
}
