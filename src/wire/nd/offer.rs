//! What a router advertisement offers.

use std::net::Ipv6Addr;
use std::time::Duration;

use ipnet::Ipv6Net;

use super::{Nd, NdOption};
use crate::model::{Preference, Term, Terms};

/// "Managed" and "other configuration".
const USE_DHCPV6: u8 = 0xc0;
/// More than fit into a frame of 1,500 bytes.
const MOST_TERMS: usize = 192;

impl Nd<'_> {
    /// Every advertisement sets the default route anew, and a route option for `::/0` overrules the
    /// header (RFC 4191, 3.1).
    pub fn terms(&self) -> Terms {
        let lifetime = self.router_lifetime().unwrap_or(0);
        let (mut preference, mut items) = (Preference::from_flags(self.flags()), Vec::new());
        let mut add = |term, seconds: u32| {
            items.extend(
                (items.len() < MOST_TERMS).then_some((term, Duration::from_secs(seconds.into()))),
            )
        };
        add(Term::DefaultRoute, lifetime.into());
        add(Term::Route(Ipv6Net::default().into()), 0);
        for option in self.options() {
            match option.decode() {
                NdOption::Prefix { prefix, is_on_link, valid, preferred, .. } => {
                    add(Term::Prefix(prefix.into()), preferred);
                    if is_on_link {
                        add(Term::OnLink(prefix.into()), valid);
                    }
                }
                NdOption::Route { prefix, lifetime: seconds, preference: its } => {
                    add(Term::Route(prefix.into()), seconds);
                    if prefix.prefix_len() == 0 {
                        add(Term::DefaultRoute, seconds.min(lifetime.into()));
                        preference = its;
                    }
                }
                NdOption::NameServers { addresses, lifetime } => {
                    let servers = addresses.iter().map(|octets| Ipv6Addr::from(*octets).into());
                    servers.for_each(|server| add(Term::NameServer(server), lifetime));
                }
                NdOption::SourceMac(_) | NdOption::TargetMac(_) | NdOption::Other => {}
            }
        }
        Terms { items, lifetime, preference, is_managed: self.flags() & USE_DHCPV6 != 0 }
    }
}
