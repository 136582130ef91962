//! What a user asks for: an address, a range, a MAC or a piece of a name.

use std::net::Ipv4Addr;

use ipnet::{IpNet, Ipv4Net};

use super::{BindingRow, Event, Ip, Mac, text, vendor};

#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    Network(IpNet),
    Mac(Mac),
    /// Lower case.
    Text(String),
}

/// Reads an address or a CIDR range.
pub fn parse_network(input: &str) -> Result<IpNet, String> {
    let trimmed = input.trim();
    let network = trimmed.parse().or_else(|_| trimmed.parse::<Ipv4Addr>().map(Ipv4Net::from));
    network.map(|network| network.trunc().into()).map_err(|_| {
        format!(
            "'{}' is not an IPv4 address or range; write it like 192.0.2.1 or 192.0.2.0/24",
            text::clean(input)
        )
    })
}

impl Query {
    /// An address, a range or a MAC, and nothing looser.
    pub fn host(input: &str) -> Result<Self, String> {
        match Self::any(input) {
            Self::Text(_) => Err(format!(
                "'{}' is not an IPv4 address, a CIDR range or a MAC address",
                text::clean(input)
            )),
            query => Ok(query),
        }
    }

    pub fn any(input: &str) -> Self {
        // "10.0.2" would pass for a MAC in Cisco's notation.
        let is_partial_ip = input.trim().split('.').all(|part| part.parse::<u8>().is_ok());
        match (parse_network(input), input.parse()) {
            (Ok(network), _) => Self::Network(network),
            (_, Ok(mac)) if !is_partial_ip => Self::Mac(mac),
            _ => Self::Text(input.trim().to_lowercase()),
        }
    }

    pub fn matches_ip(&self, ip: Ip) -> bool {
        match self {
            Self::Network(network) => ip.is_in(network),
            Self::Mac(_) => false,
            Self::Text(piece) => {
                piece.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
                    && ip.to_string().contains(piece)
            }
        }
    }

    pub fn matches_mac(&self, mac: Mac) -> bool {
        match self {
            Self::Network(_) => false,
            Self::Mac(wanted) => *wanted == mac,
            Self::Text(piece) => {
                mac.to_string().contains(piece)
                    || vendor::of(mac).is_some_and(|vendor| self.matches_text(&vendor))
            }
        }
    }

    pub fn matches_text(&self, text: &str) -> bool {
        matches!(self, Self::Text(piece) if text.to_lowercase().contains(piece))
    }

    pub fn matches_binding(&self, row: &BindingRow) -> bool {
        self.matches_ip(row.ip)
            || self.matches_mac(row.mac)
            || row.name.as_deref().is_some_and(|name| self.matches_text(name))
    }

    pub fn matches_event(&self, event: &Event) -> bool {
        let mut ips = event.ip.iter().chain(&event.ips).chain(&event.victims);
        ips.any(|ip| self.matches_ip(*ip))
            || event.mac.iter().chain(&event.other_mac).any(|mac| self.matches_mac(*mac))
            || self.matches_text(&event.message)
            || self.matches_text(&event.kind.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_address_does_not_match_its_longer_neighbours() {
        let query = Query::any("192.0.2.1");
        assert!(query.matches_ip(Ipv4Addr::new(192, 0, 2, 1).into()));
        assert!(!query.matches_ip(Ipv4Addr::new(192, 0, 2, 10).into()));
    }

    #[test]
    fn part_of_an_address_is_not_a_cisco_mac() {
        assert!(Query::any("10.0.2").matches_ip(Ipv4Addr::new(10, 0, 2, 9).into()));
        assert!(Query::host("10.0.2").is_err());
    }
}
