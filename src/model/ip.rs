//! IP addresses of either family.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use ipnet::IpNet;

use super::Mac;

/// An IPv4 or IPv6 address. IPv4 is kept in its mapped form (RFC 4291, 2.5.5.2), so that comparing
/// and hashing need no branch on the family.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ip([u8; 16]);

/// Four bytes that tell an address from its neighbours, where the whole would take too much room.
/// No two IPv4 addresses share one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct IpTag(u32);

impl Ip {
    pub fn v4(self) -> Option<Ipv4Addr> {
        (self.bits() >> 32 == 0xffff).then(|| Ipv4Addr::from_bits(self.tag().0))
    }

    pub fn is_v6(self) -> bool {
        self.v4().is_none()
    }

    /// Whether a host that has `other` could be said to live there instead. Every IPv6 host has a
    /// link-local address beside its others, and IPv4's link-local ones are stopgaps.
    pub fn is_of_a_kind_with(self, other: Self) -> bool {
        match (self.is_v6(), other.is_v6()) {
            (true, true) => self.is_link_local() == other.is_link_local(),
            (false, false) => !other.is_link_local(),
            _ => false,
        }
    }

    /// Whether its last 64 bits are made from this MAC (RFC 4291, appendix A).
    pub fn is_derived_from(self, mac: Mac) -> bool {
        mac.ethernet().is_some_and(|[a, b, c, d, e, f]| {
            self.is_v6() && self.0[8..] == [a ^ 2, b, c, 0xff, 0xfe, d, e, f]
        })
    }

    /// Whether it looks like a temporary address (RFC 8981): neither typed nor made from a MAC.
    pub fn looks_temporary(self) -> bool {
        let [_, _, _, _, _, _, _, _, a, b, c, d, e, ..] = self.0;
        self.is_v6()
            && !self.is_link_local()
            && [a, b] != [0; 2]
            && [c, d] != [0; 2]
            && [d, e] != [0xff, 0xfe]
    }

    pub fn bits(self) -> u128 {
        u128::from_be_bytes(self.0)
    }

    pub fn tag(self) -> IpTag {
        let [.., a, b, c, d] = self.0;
        IpTag(u32::from_be_bytes([a, b, c, d]))
    }

    pub fn is_unspecified(self) -> bool {
        self.bits() == 0xffff << 32 || self.bits() == 0
    }

    pub fn is_link_local(self) -> bool {
        match self.into() {
            IpAddr::V4(ip) => ip.is_link_local(),
            IpAddr::V6(ip) => ip.is_unicast_link_local(),
        }
    }

    /// Whether a host on a link can have it. Linux takes 240.0.0.0/4 for ordinary unicast.
    pub fn is_unicast(self) -> bool {
        match self.into() {
            IpAddr::V4(ip) => {
                matches!(ip.octets()[0], 1..=126 | 128..=223 | 240..) && !ip.is_broadcast()
            }
            IpAddr::V6(ip) => !(ip.is_unspecified() || ip.is_loopback() || ip.is_multicast()),
        }
    }

    /// Whether it ends as routers' addresses do by custom.
    pub fn looks_like_a_gateway(self) -> bool {
        matches!(self.0[15], 1 | 254)
    }

    /// The first address of an IPv6 /64, which all of its routers share (RFC 4291, 2.6.1).
    pub fn is_subnet_anycast(self) -> bool {
        self.is_v6() && self.is_unicast() && self.bits() as u64 == 0
    }

    pub fn is_in(self, network: &IpNet) -> bool {
        network.contains(&IpAddr::from(self))
    }

    /// The subnet that it most likely has, where nothing says: its /24 or /64.
    pub fn usual_subnet(self) -> IpNet {
        IpNet::new_assert(self.into(), if self.v4().is_some() { 24 } else { 64 }).trunc()
    }
}

impl Hash for Ip {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.bits());
    }
}

impl IpTag {
    /// One of 32 bits, for a rough set of addresses.
    pub fn bit(self) -> u32 {
        1 << (self.0 % 31)
    }
}

impl From<Ipv4Addr> for Ip {
    fn from(ip: Ipv4Addr) -> Self {
        ip.to_ipv6_mapped().into()
    }
}

impl From<Ipv6Addr> for Ip {
    fn from(ip: Ipv6Addr) -> Self {
        Self(ip.octets())
    }
}

impl From<IpAddr> for Ip {
    fn from(ip: IpAddr) -> Self {
        match ip {
            IpAddr::V4(ip) => ip.into(),
            IpAddr::V6(ip) => Self(ip.octets()),
        }
    }
}

impl From<Ip> for IpAddr {
    fn from(ip: Ip) -> Self {
        ip.v4().map_or_else(|| Ipv6Addr::from(ip.0).into(), Self::V4)
    }
}

impl From<Ip> for IpNet {
    fn from(ip: Ip) -> Self {
        IpAddr::from(ip).into()
    }
}

impl FromStr for Ip {
    type Err = std::net::AddrParseError;

    fn from_str(input: &str) -> Result<Self, Self::Err> {
        input.parse::<IpAddr>().map(Self::from)
    }
}

impl fmt::Display for Ip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        IpAddr::from(*self).fmt(f)
    }
}

impl fmt::Debug for Ip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

super::serde_as_text!(Ip);

#[cfg(test)]
mod tests {
    use super::*;

    fn ip(text: &str) -> Ip {
        text.parse().unwrap()
    }

    #[test]
    fn both_families_print_as_they_were_written_and_sort_by_number() {
        let written = ["9.0.0.1", "192.0.2.9", "192.0.2.10", "2001:db8::1", "fe80::1"];
        assert_eq!(written.map(|text| ip(text).to_string()), written);
        assert!(written.map(ip).is_sorted());
    }

    #[test]
    fn class_e_is_unicast_and_its_neighbours_are_not() {
        for unicast in ["240.0.0.1", "255.255.255.254", "223.1.1.1", "fe80::1"] {
            assert!(ip(unicast).is_unicast(), "{unicast}");
        }
        for other in ["0.0.0.0", "127.0.0.1", "239.1.1.1", "255.255.255.255", "ff02::1", "::"] {
            assert!(!ip(other).is_unicast(), "{other}");
        }
    }
}
