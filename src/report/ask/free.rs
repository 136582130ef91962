//! The free addresses that a scan has found.

use std::io::{self, Write};

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use crate::model::host::Link;
use crate::model::{Ip, Precision, Segment, Stamp};
use crate::probe::Range;
use crate::probe::free::{Doubt, FreeAddresses, Reason};
use crate::report::{self, Page, wording};
use crate::util::text;

pub const ONLY_PROBES: &str = "This host has no address there, so it could send only probes, which a proxy does not answer. To hear of a host behind a VPN or a proxy too, ask from an interface with an address.";

#[derive(Default, Serialize)]
pub struct Free {
    free: Vec<Address>,
    /// What could not be known.
    caveats: Vec<String>,
}

#[derive(Serialize, FieldNamesAsSlice)]
struct Address {
    ip: Ip,
    last_seen: Option<Stamp>,
    interface: String,
    vlan: Option<u16>,
}

impl Free {
    pub fn add(
        &mut self,
        FreeAddresses { addresses, doubts }: FreeAddresses,
        link: &Link,
        vlan: Option<u16>,
    ) {
        self.free.extend(addresses.into_iter().map(|(ip, last)| Address {
            ip,
            last_seen: last.map(|last| last.stamp(Precision::MICROS)),
            interface: link.name.clone(),
            vlan,
        }));
        for caveat in doubts
            .iter()
            .map(|doubt| caveat(doubt, &Segment::name_on(&link.name, vlan), &link.name))
        {
            if !self.caveats.contains(&caveat) {
                self.caveats.push(caveat);
            }
        }
    }

    pub fn write_text(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        if self.free.is_empty() {
            page.heading("No free address")?;
        }
        for free in self.free.chunk_by(|a, b| (&a.interface, a.vlan) == (&b.interface, b.vlan)) {
            let place = Segment::name_on(&free[0].interface, free[0].vlan);
            page.heading(&format!("{} on {place}", text::count(free.len(), "free address")))?;
            let (used, unused): (Vec<_>, Vec<_>) =
                free.iter().partition(|address| address.last_seen.is_some());
            let unused = Vec::from_iter(unused.iter().map(|address| address.ip));
            let mut lines =
                Vec::from_iter(Range::runs(&unused).map(|run| (run.first, super::span(run))));
            lines.extend(used.iter().filter_map(|Address { ip, last_seen, .. }| {
                Some((
                    *ip,
                    format!("{ip}, last heard on {}", last_seen.as_ref()?.time.local().date()),
                ))
            }));
            lines.sort();
            lines.iter().try_for_each(|(_, line)| page.paragraph(2, line))?;
        }
        self.caveats
            .iter()
            .try_for_each(|caveat| page.blank().and_then(|()| page.paragraph(0, caveat)))
    }

    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        self.caveats.iter().for_each(crate::os::note);
        report::write_csv(out, &self.free)
    }
}

fn caveat(doubt: &Doubt, place: &str, link: &str) -> String {
    match doubt {
        Doubt::Incomplete => format!("No address on {place} is called free, because the scan is incomplete."),
        Doubt::BlindSpot(blind_spot) => format!("No address on {place} is called free. {}", wording::blind_spot(blind_spot, link)),
        Doubt::NoHistory => "A device that is switched off may have one of these addresses. No history knows this range; give one with --db.".into(),
        Doubt::ShortHistory { since } => format!(
            "The history knows this range only since {}. A device that has been off for longer may have one of these addresses.",
            since.local().date()
        ),
        Doubt::NoLeases => "A DHCP server may have leased or reserved some of them. Give its leases and its configuration with --devices.".into(),
        Doubt::OnlyProbes => ONLY_PROBES.into(),
        Doubt::Ipv6LeftOut => "An IPv6 prefix is too large to list. Give a smaller range, such as 2001:db8::100/120.".into(),
    }
}

pub fn reason(reason: &Reason, link: &str) -> String {
    match reason {
        Reason::Own => "This host has it on another interface.".into(),
        Reason::Gateway => "It is this host's gateway.".into(),
        Reason::Routed => "This host routes it to another network.".into(),
        Reason::Entry(mac) => format!("This host's neighbour table has it at {mac}."),
        Reason::Heard(time) => format!("The history last heard it on {}.", time.local().date()),
        Reason::Listed => "A list of devices has it, alone or in a range.".into(),
        Reason::Trusted => "A trust rule covers it.".into(),
        Reason::TooManyAnswers => {
            "So many MACs were heard that an answer may have been lost.".into()
        }
        Reason::BlindSpot(blind_spot) => wording::blind_spot(blind_spot, link),
    }
}
