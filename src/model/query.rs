//! What a user asks for: an address, a range, a MAC or a piece of a name.

use ipnet::{IpNet, Ipv4Net};

use super::{BindingRow, Device, Event, Ip, Mac, Segment, vendor};
use crate::util::text;

#[derive(Clone, Debug, PartialEq)]
pub enum Query {
    Network(IpNet),
    Mac(Mac),
    /// Lower case.
    Text(String),
}

/// Reads an address or a range: `192.0.2.0/24`, `192.0.2.0/255.255.255.0`, `192.0.2.*` or
/// `2001:db8::/64`.
pub fn parse_network(input: &str) -> Result<IpNet, String> {
    let trimmed = input.trim();
    let network = (trimmed.parse::<IpNet>().ok())
        .or_else(|| trimmed.parse::<Ip>().ok().map(IpNet::from))
        .or_else(|| with_dotted_mask(trimmed).or_else(|| with_stars(trimmed)).map(IpNet::V4));
    network.map(|network| network.trunc()).ok_or_else(|| {
        let (family, advice) = match (input.contains(':'), input.contains('%')) {
            (true, true) => ("IPv6", "leave out the % and the interface"),
            (true, false) => ("IPv6", "write it like 2001:db8::1 or 2001:db8::/64"),
            (false, _) => ("IPv4", "write it like 192.0.2.1 or 192.0.2.0/24"),
        };
        format!("'{}' is not an {family} address or range; {advice}", text::clean(input))
    })
}

fn with_dotted_mask(input: &str) -> Option<Ipv4Net> {
    let (address, mask) = input.split_once('/').or_else(|| input.split_once(' '))?;
    Ipv4Net::with_netmask(address.trim().parse().ok()?, mask.trim().parse().ok()?).ok()
}

fn with_stars(input: &str) -> Option<Ipv4Net> {
    let fixed = input.trim_end_matches(".*");
    let octets = fixed.split('.').count();
    if fixed == input || input.split('.').count() > 4 {
        return None;
    }
    let address = fixed.to_owned() + &".0".repeat(4 - octets);
    Ipv4Net::new(address.parse().ok()?, 8 * octets as u8).ok()
}

/// `10.0.2`, `192.0.2.` or `.2.7`
fn is_piece_of_ip(input: &str) -> bool {
    let octets = input.trim_matches('.').split('.');
    input.split('.').count() <= 4
        && octets.clone().count() < 4
        && octets.into_iter().all(|octet| octet.parse::<u8>().is_ok())
}

/// Whether it can only have been meant as an IP address or range.
fn resembles_ip(input: &str) -> bool {
    let parts: Vec<&str> = input.split('.').collect();
    let is_number = |part: &&str| part.parse::<u32>().is_ok();
    let is_cisco_mac = parts.len() == 3 && parts.iter().filter(|part| part.len() == 4).count() > 1;
    let has_no_letter = !input.contains(char::is_alphabetic) && parts.len() > 1;
    (has_no_letter && !is_cisco_mac) || (parts.len() == 4 && parts[..3].iter().all(is_number))
}

/// Whether it can only have been meant as a whole IPv6 address or range.
fn resembles_ipv6(input: &str) -> bool {
    let has_long_group = input.split(':').any(|group| group.len() > 2);
    input.contains("::")
        || (input.contains(':') && input.contains('/'))
        || (input.split(':').count() >= 8 && has_long_group)
}

/// Eight pairs of digits are an EUI-64, though they would pass for an IPv6 address.
fn is_long_mac(input: &str) -> bool {
    input.split(':').count() == 8 && input.split(':').all(|group| group.len() == 2)
}

fn resembles_mac(input: &str) -> bool {
    let groups = || input.split([':', '-']);
    groups().count() == 6 && groups().all(|group| group.len() == 2)
}

impl Query {
    /// An address, a range or a MAC, and nothing looser.
    pub fn host(input: &str) -> Result<Self, String> {
        match Self::parse(input)? {
            Self::Text(_) => Err(format!(
                "'{}' is not an IP address, a CIDR range or a MAC address",
                text::clean(input)
            )),
            query => Ok(query),
        }
    }

    /// Refuses a mistyped address, for which "no such host" would be a wrong answer.
    pub fn parse(input: &str) -> Result<Self, String> {
        let input = input.trim();
        match (parse_network(input), input.parse()) {
            (_, Ok(mac)) if is_long_mac(input) => Ok(Self::Mac(mac)),
            (Ok(network), _) => Ok(Self::Network(network)),
            // "10.0.2" would pass for a MAC in Cisco's notation.
            _ if is_piece_of_ip(input) => Ok(Self::text(input)),
            (Err(fault), _) if resembles_ip(input) || resembles_ipv6(input) => Err(fault),
            (_, Ok(mac)) => Ok(Self::Mac(mac)),
            (_, Err(fault)) if resembles_mac(input) => Err(fault),
            _ => Ok(Self::text(input)),
        }
    }

    /// For what may still be half typed.
    pub fn any(input: &str) -> Self {
        Self::parse(input).unwrap_or_else(|_| Self::text(input))
    }

    fn text(input: &str) -> Self {
        Self::Text(input.trim().to_lowercase())
    }

    /// Whether only IPv6 can answer it, so that it needs no `--ipv6`.
    pub fn is_ipv6(&self) -> bool {
        matches!(self, Self::Network(IpNet::V6(_)))
    }

    pub fn matches_ip(&self, ip: Ip) -> bool {
        match self {
            Self::Network(network) => ip.is_in(network),
            Self::Mac(_) => false,
            Self::Text(piece) if ip.v4().is_some() => {
                piece.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
                    && ip.to_string().contains(piece)
            }
            Self::Text(piece) => {
                piece.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b':')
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

    pub fn matches_device(&self, device: &Device) -> bool {
        device.addresses.iter().any(|ip| self.matches_ip(*ip))
            || device.macs.iter().any(|mac| self.matches_mac(*mac))
            || device.name.as_deref().is_some_and(|name| self.matches_text(name))
    }

    pub fn matches_event(&self, event: &Event) -> bool {
        let mut ips = event.ip.iter().chain(&event.ips).chain(&event.victims);
        ips.any(|ip| self.matches_ip(*ip))
            || event
                .mac
                .iter()
                .chain(&event.other_mac)
                .chain(&event.macs)
                .any(|mac| self.matches_mac(*mac))
            || self.matches_text(&event.message)
            || self.matches_text(&event.kind.to_string())
    }
}

/// What `--host` and `--vlan` select. An empty list selects everything.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    pub hosts: &'a [Query],
    pub vlans: &'a [u16],
}

impl Filter<'_> {
    pub fn wants_host(&self, matches: impl Fn(&Query) -> bool) -> bool {
        self.hosts.is_empty() || self.hosts.iter().any(matches)
    }

    pub fn wants_segment(&self, segment: &Segment) -> bool {
        self.vlans.is_empty() || self.vlans.iter().any(|vlan| segment.is_on_vlan(*vlan))
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    #[test]
    fn a_whole_address_does_not_match_its_longer_neighbours() {
        let query = Query::any("192.0.2.1");
        assert!(query.matches_ip(Ipv4Addr::new(192, 0, 2, 1).into()));
        assert!(!query.matches_ip(Ipv4Addr::new(192, 0, 2, 10).into()));
    }

    #[test]
    fn a_range_may_have_stars_or_a_dotted_mask() {
        for (typed, range) in [
            ("192.0.2.*", "192.0.2.0/24"),
            ("192.0.*.*", "192.0.0.0/16"),
            ("10.*", "10.0.0.0/8"),
            ("192.0.2.77/255.255.255.192", "192.0.2.64/26"),
            ("192.0.2.0 255.255.255.0", "192.0.2.0/24"),
        ] {
            assert_eq!(Query::host(typed), Ok(Query::Network(range.parse().unwrap())), "{typed}");
        }
    }

    #[test]
    fn a_mistyped_address_is_refused_but_a_piece_of_one_is_not() {
        for wrong in [
            "192.0.2.300",
            "192.0.300",
            "192.0.2.1.5",
            "192.0..1",
            "192.0.2.1O",
            "192.0.2.0/33",
            "192.0.2.0/255.0.255.0",
            "192.*.2.1",
            "192.0.2.1.*",
            "192.0.2.1-20",
            "00:1b:21:00:00:0g",
        ] {
            assert!(Query::parse(wrong).is_err(), "{wrong}");
        }
        for piece in ["192.0.2.", ".2.7", "300", "00:1b:21", "3com", "7.2.0.192.example.net"] {
            assert_eq!(Query::parse(piece), Ok(Query::Text(piece.into())));
        }
        assert!(matches!(Query::parse("0011.2233.4455"), Ok(Query::Mac(_))));
    }

    #[test]
    fn ipv6_is_matched_by_value_and_refused_when_mistyped() {
        let ip: Ip = "2001:db8::a:7".parse().unwrap();
        for typed in ["2001:DB8:0:0:0:0:a:0007", "2001:db8::1/64", "::/0", "db8", "a:7"] {
            let query = Query::parse(typed).unwrap();
            assert!(query.matches_ip(ip), "{typed}");
            assert!(!query.matches_ip(Ipv4Addr::new(192, 0, 2, 7).into()), "{typed}");
        }
        assert!(!Query::any("0.0.0.0/0").matches_ip(ip));
        for wrong in
            ["2001:db8::g", "2001::db8::1", "2001:db8::/129", "fe80::1%eth0", "2001:db8/32"]
        {
            assert!(Query::parse(wrong).unwrap_err().contains("IPv6"), "{wrong}");
        }
        assert!(matches!(Query::parse("00:11:22:33:44:55:66:77"), Ok(Query::Mac(_))));
    }

    #[test]
    fn part_of_an_address_is_not_a_cisco_mac() {
        assert!(Query::any("10.0.2").matches_ip(Ipv4Addr::new(10, 0, 2, 9).into()));
        assert!(Query::host("10.0.2").is_err());
    }
}
