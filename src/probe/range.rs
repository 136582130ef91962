//! The addresses to ask for.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::str::FromStr;

use ipnet::{IpNet, Ipv4Subnets, Ipv6Subnets};

use crate::model::{Ip, parse_network};
use crate::util::text;

/// Addresses of one family, both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Range {
    pub first: Ip,
    pub last: Ip,
}

/// Ranges in order, none of which overlap.
#[derive(Clone, Debug, Default)]
pub struct Ranges(Vec<Range>);

impl Range {
    pub fn size(self) -> u128 {
        (self.last.bits() - self.first.bits()).saturating_add(1)
    }

    pub fn is_ipv6(self) -> bool {
        self.first.v4().is_none()
    }

    pub fn contains(self, ip: Ip) -> bool {
        (self.first..=self.last).contains(&ip) && ip.v4().is_none() == self.is_ipv6()
    }

    pub fn addresses(self) -> impl Iterator<Item = Ip> {
        (self.first.bits()..=self.last.bits())
            .map(|bits| IpAddr::V6(Ipv6Addr::from_bits(bits)).into())
    }

    /// The prefix that it is, if it is one.
    pub fn prefix(self) -> Option<IpNet> {
        let host_bits = self.first.bits() ^ self.last.bits();
        let is_prefix =
            host_bits & host_bits.wrapping_add(1) == 0 && self.first.bits() & host_bits == 0;
        let width = if self.is_ipv6() { 128 } else { 32_u8 };
        IpNet::new(self.first.into(), width.checked_sub(host_bits.count_ones() as u8)?)
            .ok()
            .filter(|_| is_prefix)
    }

    /// The fewest prefixes that make it up.
    pub fn prefixes(self) -> Vec<IpNet> {
        match (self.first.into(), self.last.into()) {
            (IpAddr::V4(first), IpAddr::V4(last)) => {
                Ipv4Subnets::new(first, last, 0).map(IpNet::V4).collect()
            }
            (IpAddr::V6(first), IpAddr::V6(last)) => {
                Ipv6Subnets::new(first, last, 0).map(IpNet::V6).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The fewest ranges that hold these addresses, which are in order.
    pub fn runs(addresses: &[Ip]) -> impl Iterator<Item = Self> {
        let runs = addresses.chunk_by(|a, b| a.bits().checked_add(1) == Some(b.bits()));
        runs.map(|run| Self { first: run[0], last: run[run.len() - 1] })
    }

    /// `192.0.2.10-192.0.2.20`, or with only the last byte after the dash.
    fn between(first: &str, last: &str) -> Option<Self> {
        let first: Ip = first.parse().ok()?;
        let by_last_byte = || {
            let [a, b, c, _] = first.v4()?.octets();
            Some(IpAddr::from([a, b, c, last.parse().ok()?]).into())
        };
        let last: Ip = last.parse().ok().or_else(by_last_byte)?;
        (first.v4().is_some() == last.v4().is_some()).then_some(Self { first, last })
    }
}

impl From<Ip> for Range {
    fn from(ip: Ip) -> Self {
        Self { first: ip, last: ip }
    }
}

impl From<IpNet> for Range {
    fn from(network: IpNet) -> Self {
        Self { first: network.network().into(), last: network.broadcast().into() }
    }
}

impl FromStr for Range {
    type Err = String;

    fn from_str(input: &str) -> Result<Self, String> {
        let (input, shown) = (input.trim(), text::clean(input));
        if input.contains('%') {
            return Err(format!("'{shown}' has a zone; leave it out, and name the link with -i"));
        }
        let range = match input.split_once('-') {
            Some((first, last)) => Self::between(first.trim(), last.trim()),
            None => (input.parse::<Ip>().ok().map(Self::from))
                .or_else(|| input.parse::<IpNet>().or(parse_network(input)).ok().map(Self::from)),
        };
        match range {
            Some(range) if range.first <= range.last => Ok(range),
            Some(_) => Err(format!("'{shown}' ends before it begins; put the lower address first")),
            None => Err(format!(
                "'{shown}' is no address or range; write it like 192.0.2.7, 192.0.2.0/24 or \
                 192.0.2.10-192.0.2.20"
            )),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.prefix() {
            _ if self.first == self.last => self.first.fmt(f),
            Some(prefix) => prefix.fmt(f),
            None => write!(f, "{}-{}", self.first, self.last),
        }
    }
}

impl Ranges {
    pub fn new(ranges: impl IntoIterator<Item = Range>) -> Self {
        let mut ranges = Vec::from_iter(ranges);
        ranges.sort_by(Ord::cmp);
        ranges.dedup_by(|next, kept| {
            let overlaps = next.first <= kept.last;
            if overlaps {
                kept.last = kept.last.max(next.last);
            }
            overlaps
        });
        Self(ranges)
    }

    pub fn size(&self) -> u128 {
        self.iter().map(Range::size).fold(0, u128::saturating_add)
    }

    pub fn contains(&self, ip: Ip) -> bool {
        let next = self.0.partition_point(|range| range.last < ip);
        self.0.get(next).is_some_and(|range| range.contains(ip))
    }

    pub fn iter(&self) -> impl Iterator<Item = Range> {
        self.0.iter().copied()
    }

    pub fn addresses(&self) -> impl Iterator<Item = Ip> {
        self.iter().flat_map(Range::addresses)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_addresses() {
        for (written, shown, size) in [
            ("192.0.2.7", "192.0.2.7", 1),
            ("192.0.2.7/24", "192.0.2.0/24", 256),
            ("192.0.2.*", "192.0.2.0/24", 256),
            ("192.0.2.10-20", "192.0.2.10-192.0.2.20", 11),
            ("192.0.2.250 - 192.0.3.4", "192.0.2.250-192.0.3.4", 11),
            ("0.0.0.0/0", "0.0.0.0/0", 1 << 32),
            ("2001:db8::1-2001:db8::a", "2001:db8::1-2001:db8::a", 10),
            ("::/0", "::/0", u128::MAX),
        ] {
            let range: Range = written.parse().unwrap();
            assert_eq!((&*range.to_string(), range.size()), (shown, size));
        }
        for bad in ["", "-", "192.0.2.9-3", "192.0.2.1-256", "192.0.2.1-fe80::1", "fe80::1%eth0"] {
            assert!(bad.parse::<Range>().is_err(), "{bad}");
        }
    }

    #[test]
    fn an_address_in_several_ranges_is_asked_for_once() {
        let written = ["10.0.0.5-9", "10.0.0.20", "10.0.0.1-6", "10.0.0.2"];
        let ranges = Ranges::new(written.map(|range| range.parse().unwrap()));
        assert_eq!((ranges.size(), ranges.addresses().count()), (10, 10));
        assert!(ranges.addresses().all(|ip| ranges.contains(ip)));
        assert!(!ranges.contains("10.0.0.10".parse().unwrap()));
    }
}
