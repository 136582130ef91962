//! One frame as a line, as fields and as a record. Lines are built by hand, because `dump` writes
//! millions of them.

mod arp;
mod header;
mod line;
mod nd;
mod nd_header;
mod other;
mod printer;
mod record;

use std::io::{self, Write};

use serde::Serialize;

use crate::capture::Frame;
use crate::model::{Hex, Ip, Mac, Query};
use crate::wire::Envelope;
pub use arp::ArpFrame;
pub use header::Field;
pub use line::LineStarts;
pub use nd::NdFrame;
pub use other::OtherFrame;
pub use printer::{PrintOptions, Printer};
pub use record::Record;

/// A frame with the packet in it decoded: ARP, or Neighbor Discovery.
pub trait Decoded {
    /// What a sentence calls the packet.
    const NAME: &'static str;

    fn frame(&self) -> &Frame<'_>;
    fn envelope(&self) -> &Envelope<'_>;
    /// The packet, from the first of its `fields` on.
    fn bytes(&self) -> &[u8];
    fn fields(&self) -> Vec<Field<'_>>;
    /// What the fields do not show, if anything.
    fn remark(&self) -> Option<String>;
    fn ips(&self) -> impl Iterator<Item = Ip>;
    fn macs(&self) -> impl Iterator<Item = Mac>;
    /// Appends what the frame says, such as `request who has 192.0.2.1? tell 192.0.2.7 at …`.
    fn push_meaning(&self, line: &mut Vec<u8>);
    fn record<'a>(&'a self, segment: &'a str) -> impl Serialize;

    fn is_damaged(&self) -> bool {
        self.frame().is_damaged || self.envelope().is_damaged
    }

    fn concerns(&self, query: &Query) -> bool {
        self.ips().any(|ip| query.matches_ip(ip)) || self.macs().any(|mac| query.matches_mac(mac))
    }

    /// The offset of the packet in the frame.
    fn start(&self) -> usize {
        self.bytes().as_ptr().addr() - self.frame().data.as_ptr().addr()
    }

    fn write_fields(&self, out: &mut impl Write) -> io::Result<()> {
        let [source, destination] =
            [self.envelope().source, self.envelope().destination].map(|address| {
                address.map_or_else(|| "unknown".into(), |bytes| Hex(bytes).to_string())
            });
        let (name, start) = (Self::NAME, self.start());
        writeln!(out, "    from {source} to {destination}; {name} begins at byte {start}")?;
        let fields = self.fields();
        let mut lines = self.remark().into_iter().chain(fields.iter().flat_map(Field::lines));
        lines.try_for_each(|line| writeln!(out, "    {line}"))
    }
}
