//! IP and UDP, as far as they lead to a tunnel or explain a change of address.

use etherparse::{IpNumber, Ipv4HeaderSlice, Ipv6HeaderSlice, UdpHeaderSlice};

use super::{Decoded, Envelope, Payload, capwap, mdns, nd, tunnel, undecoded};

pub const DHCP_SERVER_PORT: u16 = 67;
pub const DHCP_CLIENT_PORT: u16 = 68;
pub const DHCPV6_CLIENT_PORT: u16 = 546;
pub const DHCPV6_SERVER_PORT: u16 = 547;
pub const HSRP_PORT: u16 = 1985;
pub const HSRP_IPV6_PORT: u16 = 2029;
pub const VXLAN_PORT: u16 = 4789;
pub const LINUX_VXLAN_PORT: u16 = 8472;
pub const GENEVE_PORT: u16 = 6081;
pub const TZSP_PORT: u16 = 37008;
pub const CAPWAP_DATA_PORT: u16 = 5247;

pub(super) fn any_version<'a>(envelope: &mut Envelope<'a>, packet: &'a [u8]) -> Decoded<'a> {
    match packet.first().map(|byte| byte >> 4) {
        Some(6) => v6(envelope, packet),
        _ => v4(envelope, packet),
    }
}

pub(super) fn v4<'a>(envelope: &mut Envelope<'a>, packet: &'a [u8]) -> Decoded<'a> {
    let Ok(header) = Ipv4HeaderSlice::from_slice(packet) else { return Ok(Payload::Other) };
    let (source, destination) = (header.source_addr(), header.destination_addr());
    let plain =
        Payload::Ipv4 { source, destination, id: header.identification(), ttl: header.ttl() };
    if header.fragments_offset().value() != 0 {
        return Ok(plain);
    }
    let body = &packet[header.slice().len()..];
    match header.protocol() {
        IpNumber::GRE => tunnel::gre(envelope, body),
        IpNumber::VRRP => Ok(Payload::Vrrp { source: source.into(), message: body }),
        // RFC 2338 lets VRRP authenticate itself so, and keepalived still does.
        IpNumber::AUTHENTICATION_HEADER => Ok(match authenticated(body) {
            Some((IpNumber::VRRP, message)) => Payload::Vrrp { source: source.into(), message },
            _ => plain,
        }),
        IpNumber::UDP => match udp(body) {
            // Clients take an answer from any port.
            Some(
                (_, to @ DHCP_CLIENT_PORT, message)
                | (DHCP_SERVER_PORT | DHCP_CLIENT_PORT, to @ DHCP_SERVER_PORT, message),
            ) => Ok(Payload::Dhcp { source, message, to_client: to == DHCP_CLIENT_PORT }),
            Some((HSRP_PORT, HSRP_PORT, message)) => {
                Ok(Payload::Hsrp { source: source.into(), message })
            }
            Some((mdns::PORT, mdns::PORT | mdns::ASKING_PORT, _)) => {
                envelope.mdns = Some(packet);
                Ok(plain)
            }
            Some(datagram) => udp_tunnel(envelope, datagram).unwrap_or(Ok(plain)),
            None => Ok(plain),
        },
        other => undecoded::in_ip(other, body).map_or(Ok(plain), Err),
    }
}

pub(super) fn v6<'a>(envelope: &mut Envelope<'a>, packet: &'a [u8]) -> Decoded<'a> {
    let Ok(header) = Ipv6HeaderSlice::from_slice(packet) else { return Ok(Payload::Other) };
    // What stands behind the stated end is the link's. A length of 0 is a jumbogram's, or an offload's.
    let packet = match usize::from(header.payload_length()) {
        0 => packet,
        length => packet.get(..header.slice().len() + length).unwrap_or(packet),
    };
    let (mut protocol, mut body) = (header.next_header(), &packet[header.slice().len()..]);
    let mut is_fragment = false;
    let source = || header.source_addr().into();
    // Each turn takes at least eight bytes, and hosts follow a chain of any length.
    loop {
        match (protocol, body) {
            (_, []) if is_fragment && may_lead_to_icmp(protocol) => {
                return Ok(nd::Datagram::hidden_in(packet).map_or(Payload::Other, Payload::Nd));
            }
            (IpNumber::IPV6_ICMP, _) => {
                return Ok(nd::Datagram::new(packet, body, is_fragment)
                    .map_or(Payload::Other, Payload::Nd));
            }
            // Only the first fragment says what it holds.
            (IpNumber::IPV6_FRAGMENTATION_HEADER, [next, _, 0, 0..8, _, _, _, _, rest @ ..]) => {
                (protocol, body, is_fragment) = (IpNumber(*next), rest, true);
            }
            (IpNumber::AUTHENTICATION_HEADER, [next, ..]) => {
                (protocol, body) = authenticated(body).unwrap_or((IpNumber(*next), &[]));
            }
            (IpNumber::GRE, _) => return tunnel::gre(envelope, body),
            (IpNumber::VRRP, _) => return Ok(Payload::Vrrp { source: source(), message: body }),
            // Over IPv6, CAPWAP uses UDP-Lite, whose ports stand in the same place.
            (IpNumber::UDP | IpNumber::UDP_LITE, _) => {
                return match udp(body) {
                    Some((DHCPV6_CLIENT_PORT, DHCPV6_SERVER_PORT, message))
                    | Some((_, DHCPV6_CLIENT_PORT, message)) => {
                        Ok(Payload::Dhcpv6 { source: header.source_addr(), message })
                    }
                    Some((_, HSRP_IPV6_PORT, message)) => {
                        Ok(Payload::Hsrp { source: source(), message })
                    }
                    Some((mdns::PORT, mdns::PORT | mdns::ASKING_PORT, _)) => {
                        envelope.mdns = Some(packet);
                        Ok(Payload::Other)
                    }
                    datagram => (datagram.and_then(|datagram| udp_tunnel(envelope, datagram)))
                        .unwrap_or(Ok(Payload::Other)),
                };
            }
            (
                IpNumber::IPV6_HEADER_HOP_BY_HOP
                | IpNumber::IPV6_ROUTE_HEADER
                | IpNumber::IPV6_DESTINATION_OPTIONS,
                [next, length, ..],
            ) => {
                protocol = IpNumber(*next);
                body = body.get(8 + 8 * usize::from(*length)..).unwrap_or_default();
            }
            _ => return undecoded::in_ip(protocol, body).map_or(Ok(Payload::Other), Err),
        }
    }
}

fn may_lead_to_icmp(protocol: IpNumber) -> bool {
    protocol == IpNumber::IPV6_ICMP
        || (protocol.is_ipv6_ext_header_value()
            && protocol != IpNumber::ENCAPSULATING_SECURITY_PAYLOAD)
}

/// The protocol and the payload behind an authentication header (RFC 4302).
fn authenticated(packet: &[u8]) -> Option<(IpNumber, &[u8])> {
    let [next, words] = *packet.first_chunk()?;
    Some((IpNumber(next), packet.get(4 * (usize::from(words) + 2)..)?))
}

/// Source port, destination port and payload.
fn udp(datagram: &[u8]) -> Option<(u16, u16, &[u8])> {
    let header = UdpHeaderSlice::from_slice(datagram).ok()?;
    Some((header.source_port(), header.destination_port(), &datagram[header.slice().len()..]))
}

/// `None` where the datagram is no tunnel: any program may happen to use one of these ports.
fn udp_tunnel<'a>(
    envelope: &mut Envelope<'a>,
    (from, to, body): (u16, u16, &'a [u8]),
) -> Option<Decoded<'a>> {
    match (to, body) {
        (VXLAN_PORT | LINUX_VXLAN_PORT, _) => Some(tunnel::vxlan(envelope, body)),
        (GENEVE_PORT, [..0x40, ..]) => Some(tunnel::geneve(envelope, body)),
        (TZSP_PORT, [1, 0 | 1, ..]) => Some(tunnel::tzsp(envelope, body)),
        _ if from == CAPWAP_DATA_PORT || to == CAPWAP_DATA_PORT => capwap::data(envelope, body),
        _ => undecoded::in_udp(from, to, body).map(Err),
    }
}
