//! One ARP frame as a line. Text is built by hand, because `dump` writes millions of them.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use serde::Serialize;

use super::header;
use crate::capture::{Frame, InterfaceId};
use crate::model::{Hex, Ip, Mac, Precision, Query, Stamp, Time};
use crate::wire::arp::{self, Arp, Malformed, Role};
use crate::wire::{Envelope, Place};

/// A frame that carries ARP, whole or not.
pub struct ArpFrame<'a> {
    pub frame: &'a Frame<'a>,
    pub envelope: &'a Envelope<'a>,
    pub bytes: &'a [u8],
    pub packet: Result<Arp<'a>, Malformed>,
}

#[derive(Serialize)]
pub struct Record<'a> {
    frame: u64,
    time: Stamp,
    segment: &'a str,
    vlans: &'a [u16],
    link_source: Option<Hex<'a>>,
    link_destination: Option<Hex<'a>>,
    hardware_type: Option<u16>,
    protocol_type: Option<u16>,
    opcode: Option<u16>,
    role: Role,
    sender_mac: Option<Hex<'a>>,
    sender_ip: Option<Ipv4Addr>,
    target_mac: Option<Hex<'a>>,
    target_ip: Option<Ipv4Addr>,
    operation: Option<&'static str>,
    malformed: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    damaged: bool,
}

impl Record<'_> {
    pub const COLUMNS: &'static [&'static str] = &[
        "frame",
        "time",
        "segment",
        "vlans",
        "link_source",
        "link_destination",
        "hardware_type",
        "protocol_type",
        "opcode",
        "role",
        "sender_mac",
        "sender_ip",
        "target_mac",
        "target_ip",
        "operation",
        "malformed",
        "damaged",
    ];
}

impl<'a> ArpFrame<'a> {
    #[inline]
    pub fn new(frame: &'a Frame<'a>, envelope: &'a Envelope<'a>, bytes: &'a [u8]) -> Self {
        Self { frame, envelope, bytes, packet: Arp::parse(bytes) }
    }

    #[inline]
    fn is_damaged(&self) -> bool {
        self.frame.is_damaged || self.envelope.is_damaged
    }

    pub fn ips(&self) -> impl Iterator<Item = Ip> {
        self.packet
            .iter()
            .flat_map(|packet| [packet.sender_ip(), packet.target_ip()])
            .flatten()
            .map(Ip::from)
    }

    pub fn macs(&self) -> impl Iterator<Item = Mac> {
        let hardware =
            self.packet.iter().flat_map(|packet| [packet.sender_hardware, packet.target_hardware]);
        hardware.chain(self.envelope.source).chain(self.envelope.destination).filter_map(Mac::new)
    }

    pub fn concerns(&self, query: &Query) -> bool {
        self.ips().any(|ip| query.matches_ip(ip)) || self.macs().any(|mac| query.matches_mac(mac))
    }

    pub fn record(&self, segment: &'a str) -> Record<'a> {
        let word = |offset: usize| {
            self.bytes.get(offset..)?.first_chunk().copied().map(u16::from_be_bytes)
        };
        let packet = self.packet.ok();
        Record {
            frame: self.frame.number,
            time: self.frame.time.stamp(self.frame.interface.precision),
            segment,
            vlans: self.envelope.tags.ids(),
            link_source: self.envelope.source.map(Hex),
            link_destination: self.envelope.destination.map(Hex),
            hardware_type: word(0),
            protocol_type: word(2),
            opcode: word(6),
            role: packet.map_or(Role::Other, |packet| packet.role()),
            sender_mac: packet.map(|packet| Hex(packet.sender_hardware)),
            sender_ip: packet.and_then(|packet| packet.sender_ip()),
            target_mac: packet.map(|packet| Hex(packet.target_hardware)),
            target_ip: packet.and_then(|packet| packet.target_ip()),
            operation: word(6).and_then(arp::opcode_name),
            malformed: self.packet.err().map(|fault| fault.to_string()),
            damaged: self.is_damaged(),
        }
    }

    /// Appends what the frame says, such as `request who has 192.0.2.1? tell 192.0.2.7 at …`.
    #[inline]
    pub fn push_meaning(&self, line: &mut Vec<u8>) {
        if self.is_damaged() {
            line.extend_from_slice(b"damaged: ");
        }
        let packet = match &self.packet {
            Ok(packet) => packet,
            Err(fault) => return line.extend(format!("malformed: {fault}").bytes()),
        };
        let mut say = |words: &str, address: &[u8], is_ip: bool| {
            line.extend_from_slice(words.as_bytes());
            match *address {
                [a, b, c, d] if is_ip => push_ip(line, [a, b, c, d]),
                _ => Hex(address).push_to(line),
            }
        };
        let is_ip = packet.sender_ip().is_some();
        match packet.role() {
            Role::Request => {
                say("request who has ", packet.target_protocol, true);
                say("? tell ", packet.sender_protocol, true);
                say(" at ", packet.sender_hardware, false);
            }
            Role::Reply => {
                say("reply ", packet.sender_protocol, true);
                say(" is at ", packet.sender_hardware, false);
                say(", to ", packet.target_protocol, true);
            }
            Role::Probe => {
                say("probe is ", packet.target_protocol, true);
                say(" free? asks ", packet.sender_hardware, false);
            }
            Role::Announcement => {
                say("announcement ", packet.sender_protocol, true);
                say(" is at ", packet.sender_hardware, false);
            }
            Role::Other => {
                let name = arp::opcode_name(packet.opcode)
                    .map_or_else(|| format!("opcode {}", packet.opcode), String::from);
                say(&format!("{name} sender "), packet.sender_protocol, is_ip);
                say(" at ", packet.sender_hardware, false);
                say(", target ", packet.target_protocol, is_ip);
                say(" at ", packet.target_hardware, false);
            }
        }
        if let Some(source) = self
            .envelope
            .source
            .filter(|source| source.len() == 6 && *source != packet.sender_hardware)
        {
            say(", sent by ", source, false);
        }
    }

    fn push_link_addresses(&self, line: &mut Vec<u8>) {
        for (address, after) in [(self.envelope.source, " > "), (self.envelope.destination, ", ")] {
            match address {
                Some(bytes) => Hex(bytes).push_to(line),
                None => line.push(b'?'),
            }
            line.extend_from_slice(after.as_bytes());
        }
    }

    pub fn write_fields(&self, out: &mut impl Write) -> io::Result<()> {
        let address = |address: Option<&[u8]>| {
            address.map_or_else(|| "unknown".into(), |bytes| Hex(bytes).to_string())
        };
        let start = self.start();
        let (source, destination) =
            (address(self.envelope.source), address(self.envelope.destination));
        writeln!(out, "    from {source} to {destination}; ARP begins at byte {start}")?;
        for field in header::fields(self.bytes) {
            writeln!(
                out,
                "    {:3}  {:17}  {:15}  {}",
                field.offset,
                header::spaced(field.bytes),
                field.name,
                field.value
            )?;
        }
        Ok(())
    }

    /// The offset of the ARP header in the frame.
    pub fn start(&self) -> usize {
        self.bytes.as_ptr().addr() - self.frame.data.as_ptr().addr()
    }
}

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
    #[inline]
    pub fn segment(&mut self, frame: &ArpFrame<'_>) -> &str {
        let (interface, place) = (frame.frame.interface, &frame.envelope.place);
        if self.place.as_ref().is_none_or(|(id, known)| *id != interface.id || known != place) {
            self.place = Some((interface.id, *place));
            self.segment = place.segment_name(&interface.name);
        }
        &self.segment
    }

    /// Appends the whole line, with its end.
    #[inline]
    pub fn push_line(&mut self, line: &mut Vec<u8>, frame: &ArpFrame<'_>, with_link: bool) {
        let Frame { number, time, interface, .. } = *frame.frame;
        push_number(line, number, 6, b' ');
        line.push(b' ');
        self.push_time(line, time, interface.precision);
        line.extend_from_slice(self.segment(frame).as_bytes());
        line.extend_from_slice(b": ");
        if with_link {
            frame.push_link_addresses(line);
        }
        frame.push_meaning(line);
        line.push(b'\n');
    }

    #[inline]
    fn push_time(&mut self, line: &mut Vec<u8>, time: Time, precision: Precision) {
        if self.second.replace(time.seconds()) != Some(time.seconds()) {
            let local = time.local();
            self.date_and_clock = local.date_and_clock().replace(' ', "T");
            self.offset = local.rfc3339_offset() + " ";
        }
        line.extend_from_slice(self.date_and_clock.as_bytes());
        if precision != Precision::SECONDS {
            line.push(b'.');
            push_number(line, time.subsec_nanos().into(), 9, b'0');
            line.truncate(line.len() - 9 + usize::from(precision.decimals()));
        }
        line.extend_from_slice(self.offset.as_bytes());
    }
}

#[inline]
fn push_number(line: &mut Vec<u8>, mut value: u64, width: usize, padding: u8) {
    let mut digits = [padding; 20];
    let mut start = digits.len();
    loop {
        start -= 1;
        digits[start] = b'0' + (value % 10) as u8;
        value /= 10;
        if value == 0 {
            break;
        }
    }
    line.extend_from_slice(&digits[start.min(digits.len() - width)..]);
}

#[inline]
fn push_ip(line: &mut Vec<u8>, octets: [u8; 4]) {
    for octet in octets {
        let [hundreds, tens, ones] =
            [octet / 100, octet / 10 % 10, octet % 10].map(|digit| b'0' + digit);
        match octet {
            100.. => line.extend([hundreds, tens, ones, b'.']),
            10.. => line.extend([tens, ones, b'.']),
            _ => line.extend([ones, b'.']),
        }
    }
    line.pop();
}
