//! A frame in JSON and CSV.

use std::net::IpAddr;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Decoded;
use crate::model::{Hex, Stamp};
use crate::wire::arp::Role;

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Record<'a> {
    pub(super) frame: u64,
    pub(super) time: Stamp,
    pub(super) segment: &'a str,
    pub(super) vlans: &'a [u16],
    pub(super) link_source: Option<Hex<'a>>,
    pub(super) link_destination: Option<Hex<'a>>,
    pub(super) hardware_type: Option<u16>,
    pub(super) protocol_type: Option<u16>,
    pub(super) opcode: Option<u16>,
    pub(super) role: Role,
    pub(super) sender_mac: Option<Hex<'a>>,
    pub(super) sender_ip: Option<IpAddr>,
    pub(super) target_mac: Option<Hex<'a>>,
    pub(super) target_ip: Option<IpAddr>,
    pub(super) operation: Option<&'static str>,
    pub(super) malformed: Option<String>,
    pub(super) damaged: bool,
    pub(super) protocol: &'static str,
}

impl<'a> Record<'a> {
    /// With only what stands around the packet.
    pub(super) fn around(
        packet: &'a impl Decoded,
        segment: &'a str,
        protocol: &'static str,
    ) -> Self {
        let (frame, envelope) = (packet.frame(), packet.envelope());
        Self {
            frame: frame.number,
            time: frame.time.stamp(frame.interface.precision),
            segment,
            vlans: envelope.tags.ids(),
            link_source: envelope.source.map(Hex),
            link_destination: envelope.destination.map(Hex),
            hardware_type: None,
            protocol_type: None,
            opcode: None,
            role: Role::Other,
            sender_mac: None,
            sender_ip: None,
            target_mac: None,
            target_ip: None,
            operation: None,
            malformed: None,
            damaged: packet.is_damaged(),
            protocol,
        }
    }
}
