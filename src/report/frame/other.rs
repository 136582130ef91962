//! A line for each frame that is neither ARP nor Neighbor Discovery.

use crate::model::{Ip, Mac, Query, Term};
use crate::util::text;
use crate::wire::dhcp::{self, Action, Dhcp};
use crate::wire::redundancy::{self, Advert};
use crate::wire::{Envelope, Payload, dhcpv6, mdns};

#[derive(Default)]
pub struct OtherFrame {
    pub line: String,
    ips: Vec<Ip>,
    macs: Vec<Mac>,
}

impl OtherFrame {
    pub fn new(envelope: &Envelope<'_>, payload: Payload<'_>) -> Self {
        let decoded = match payload {
            _ if let Some(own) = envelope.mdns.and_then(mdns::own_name) => Some(Self {
                line: format!("mDNS {} is {}.local", own.ip, own.name),
                ips: vec![own.ip],
                macs: Vec::new(),
            }),
            Payload::Dhcp { source, message, to_client } => {
                let kind = dhcp::message_name(message).unwrap_or("message");
                dhcp::parse(message, to_client, source, envelope)
                    .map(|dhcp| Self::of_dhcp(&format!("DHCP {kind}"), &dhcp))
            }
            Payload::Dhcpv6 { source, message } => {
                let first = dhcpv6::parse(message, source, envelope).into_iter().flatten().next();
                first.map(|dhcp| Self::of_dhcp("DHCPv6", &dhcp))
            }
            Payload::Vrrp { source, message } => {
                redundancy::vrrp(source, message).map(|advert| Self::of_advert("VRRP", advert))
            }
            Payload::Hsrp { source, message } => {
                redundancy::hsrp(source, message).map(|advert| Self::of_advert("HSRP", advert))
            }
            _ => None,
        };
        let mut frame = decoded
            .unwrap_or_else(|| Self { line: undecoded(envelope, payload), ..Self::default() });
        frame.macs.extend(envelope.source.and_then(Mac::new));
        frame
    }

    pub fn concerns(&self, query: &Query) -> bool {
        self.ips.iter().any(|ip| query.matches_ip(*ip))
            || self.macs.iter().any(|mac| query.matches_mac(*mac))
            || query.matches_text(&self.line)
    }

    fn of_dhcp(title: &str, Dhcp { client, name, action, server, .. }: &Dhcp) -> Self {
        let (ip, deed) = match action {
            Action::Leased { ip, .. } => (Some(*ip), "gets"),
            Action::Offered(ip) => (Some(*ip), "is offered"),
            Action::Requested(ip) => (Some(*ip), "wants"),
            Action::Declined(ip) => (Some(*ip), "refuses"),
            Action::Released(ip) => (Some(*ip), "gives up"),
            Action::Discovered | Action::Refused | Action::Other => (None, ""),
        };
        let mut line = format!("{title}: {client}");
        line.extend(ip.map(|ip| format!(" {deed} {ip}")));
        line.extend(server.as_ref().map(|server| format!(" from {}", server.id)));
        let mut terms =
            server.iter().flat_map(|server| &server.terms).flat_map(|terms| &terms.items);
        line.extend(terms.find_map(|(term, _)| match term {
            Term::Gateway(gateway) => Some(format!(", gateway {gateway}")),
            _ => None,
        }));
        line.extend(name.as_ref().map(|name| format!(", name {name}")));
        Self {
            line,
            ips: ip.into_iter().chain(server.as_ref().map(|server| server.id)).collect(),
            macs: vec![*client],
        }
    }

    fn of_advert(
        protocol: &str,
        Advert { group, is_active, speaker, addresses, .. }: Advert,
    ) -> Self {
        let mut line = format!(
            "{protocol} group {group}: {speaker} is {}",
            if is_active { "active" } else { "not active" }
        );
        if !addresses.is_empty() {
            line += &format!(" for {}", text::list(&addresses));
        }
        Self { line, ips: addresses.into_iter().chain([speaker]).collect(), macs: Vec::new() }
    }
}

fn undecoded(envelope: &Envelope<'_>, payload: Payload<'_>) -> String {
    match payload {
        _ if envelope.mdns.is_some() => "mDNS".into(),
        Payload::Dhcp { to_client, .. } => {
            format!("DHCP to a {}", if to_client { "client" } else { "server" })
        }
        Payload::Dhcpv6 { source, .. } => format!("DHCPv6 from {source}"),
        Payload::Vrrp { source, .. } => format!("VRRP or CARP from {source}"),
        Payload::Hsrp { source, .. } => format!("HSRP from {source}"),
        Payload::Ipv4 { source, destination, .. } => format!("IPv4 from {source} to {destination}"),
        Payload::Unsupported(reason) => reason.to_string(),
        Payload::Arp(_) | Payload::Nd(_) | Payload::Other => "not ARP".into(),
    }
}
