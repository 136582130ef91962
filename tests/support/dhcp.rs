//! DHCP messages with any options.

use std::net::Ipv4Addr;

use super::frames::*;

pub const DISCOVER: u8 = 1;
pub const REQUEST: u8 = 3;
pub const NAK: u8 = 6;

#[derive(Clone)]
pub struct Message(Vec<u8>);

impl Message {
    /// It lists the options that it wants, as a real client does.
    pub fn asking(kind: u8, client: Host) -> Self {
        Self(dhcp(kind, client, Ipv4Addr::UNSPECIFIED, &[])).with(55, &[1, 3, 6])
    }

    /// An hour's lease of the client's address, with no other terms.
    pub fn bare_lease(kind: u8, server: Host, client: Host) -> Self {
        Self(dhcp(
            kind,
            client,
            client.ip,
            &[(54, server.ip.octets()), (51, 3600_u32.to_be_bytes())],
        ))
    }

    pub fn lease(kind: u8, server: Host, client: Host) -> Self {
        Self::bare_lease(kind, server, client).with(1, &[255, 255, 255, 0])
    }

    pub fn refusal(server: Host, client: Host) -> Self {
        Self(dhcp(NAK, client, Ipv4Addr::UNSPECIFIED, &[(54, server.ip.octets())]))
    }

    pub fn with(mut self, code: u8, value: &[u8]) -> Self {
        let end = self.0.len() - 1;
        self.0.splice(end..end, [code, value.len() as u8].into_iter().chain(value.iter().copied()));
        self
    }

    pub fn naming(self, code: u8, host: Host) -> Self {
        self.with(code, &host.ip.octets())
    }

    /// The answer to a DHCPINFORM has the address as the client's own, and leases none.
    pub fn for_information(mut self) -> Self {
        self.0[12..20].rotate_left(4);
        self
    }

    /// The client asks for its answers by broadcast.
    pub fn by_broadcast(mut self) -> Self {
        self.0[10] = 0x80;
        self
    }

    pub fn relayed_by(mut self, relay: Host) -> Self {
        self.0[24..28].copy_from_slice(&relay.ip.octets());
        self
    }

    pub fn sent_for(&self, card: Host) -> Vec<u8> {
        Host { ip: Ipv4Addr::UNSPECIFIED, ..card }.sends_udp(EVERYONE, [68, 67], &self.0)
    }

    pub fn sent_by(&self, server: Host) -> Vec<u8> {
        self.sent_from_port(server, 67)
    }

    pub fn sent_from_port(&self, server: Host, port: u16) -> Vec<u8> {
        server.sends_udp(EVERYONE, [port, 68], &self.0)
    }
}

impl Host {
    pub fn discovers(self) -> Vec<u8> {
        Message::asking(DISCOVER, self).sent_for(self)
    }
}
