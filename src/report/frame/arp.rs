//! An ARP frame in words.

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr};

use serde::Serialize;

use super::{Decoded, Field, Record, header};
use crate::capture::Frame;
use crate::model::{Hex, Ip, Mac};
use crate::wire::Envelope;
use crate::wire::arp::{self, Arp, Malformed, Role};

/// A frame that carries ARP, whole or not.
pub struct ArpFrame<'a> {
    pub frame: &'a Frame<'a>,
    pub envelope: &'a Envelope<'a>,
    pub bytes: &'a [u8],
    pub packet: Result<Arp<'a>, Malformed>,
}

impl<'a> ArpFrame<'a> {
    pub fn new(frame: &'a Frame<'a>, envelope: &'a Envelope<'a>, bytes: &'a [u8]) -> Self {
        Self { frame, envelope, bytes, packet: Arp::parse(bytes) }
    }
}

impl Decoded for ArpFrame<'_> {
    const NAME: &'static str = "ARP";

    fn frame(&self) -> &Frame<'_> {
        self.frame
    }

    fn envelope(&self) -> &Envelope<'_> {
        self.envelope
    }

    fn bytes(&self) -> &[u8] {
        self.bytes
    }

    fn fields(&self) -> Vec<Field<'_>> {
        header::fields(self.bytes)
    }

    fn remark(&self) -> Option<String> {
        None
    }

    fn ips(&self) -> impl Iterator<Item = Ip> {
        self.packet
            .iter()
            .flat_map(|packet| [packet.sender_ip(), packet.target_ip()])
            .flatten()
            .map(Ip::from)
    }

    fn macs(&self) -> impl Iterator<Item = Mac> {
        let hardware =
            self.packet.iter().flat_map(|packet| [packet.sender_hardware, packet.target_hardware]);
        hardware.chain(self.envelope.source).chain(self.envelope.destination).filter_map(Mac::new)
    }

    fn record<'a>(&'a self, segment: &'a str) -> impl Serialize {
        let word = |offset: usize| {
            self.bytes.get(offset..)?.first_chunk().copied().map(u16::from_be_bytes)
        };
        let packet = self.packet.ok();
        Record {
            hardware_type: word(0),
            protocol_type: word(2),
            opcode: word(6),
            role: packet.map_or(Role::Other, |packet| packet.role()),
            sender_mac: packet.map(|packet| Hex(packet.sender_hardware)),
            sender_ip: packet.and_then(|packet| packet.sender_ip()).map(IpAddr::V4),
            target_mac: packet.map(|packet| Hex(packet.target_hardware)),
            target_ip: packet.and_then(|packet| packet.target_ip()).map(IpAddr::V4),
            operation: word(6).and_then(arp::opcode_name),
            malformed: self.packet.err().map(|fault| fault.to_string()),
            ..Record::around(self, segment, "arp")
        }
    }

    fn push_meaning(&self, line: &mut Vec<u8>) {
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
                [a, b, c, d] if is_ip => drop(write!(line, "{}", Ipv4Addr::new(a, b, c, d))),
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
}
