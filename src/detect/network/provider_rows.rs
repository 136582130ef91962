//! The routers and DHCP servers, as they are listed.

use super::{Network, Role};
use crate::model::{DhcpServerRow, ProviderRows, RouterRow, vendor};
use crate::util::distinct;

impl Network {
    pub fn provider_rows(&self) -> ProviderRows {
        let mut rows = ProviderRows::default();
        for (id, provider) in self.providers.all() {
            let (segment, ip, mac) =
                (self.segments[id].segment.clone(), provider.id.ip, provider.id.mac);
            let (vendor, name) =
                (mac.and_then(vendor::of), mac.and_then(|mac| self.name(id, mac)).cloned());
            let (messages, rogue) = (provider.messages, provider.has_been_rogue);
            let [first_seen, last_seen] =
                [messages.first, messages.last].map(|mark| mark.time.stamp(segment.precision));
            let offer = provider.in_force.at(messages.last.time);
            match (provider.id.role, mac) {
                (Role::Router, Some(mac)) => rows.routers.push(RouterRow {
                    segment,
                    ip,
                    mac,
                    vendor,
                    name,
                    offer,
                    rogue,
                    first_seen,
                    last_seen,
                    advertisements: messages.count,
                }),
                _ => rows.dhcp_servers.push(DhcpServerRow {
                    segment,
                    ip,
                    mac,
                    vendor,
                    name,
                    subnets: if provider.is_hearsay { Vec::new() } else { offer.prefixes },
                    gateways: offer.gateways,
                    name_servers: offer.name_servers,
                    relayed: provider.is_relayed,
                    offers_seen: !provider.is_hearsay,
                    leases: distinct(provider.takers().map(|client| client.ip)),
                    rogue,
                    first_seen,
                    last_seen,
                }),
            }
        }
        rows
    }
}
