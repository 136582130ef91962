//! What DHCP, VRRP and HSRP say about addresses. It explains; being forgeable, it never excuses.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::Seen;
use super::world::World;
use crate::model::{Cause, Mac, Recent, SegmentId, Time};
use crate::table::AddressKey;
use crate::wire::dhcp::{Action, Dhcp};
use crate::wire::redundancy::Advert;

const GENERATION: usize = 8192;
const MAX_SUBNETS: usize = 32;
/// How long after its last advertisement an address still counts as a redundancy group's.
const ADVERT_LIFE: Duration = Duration::from_mins(5);

#[derive(Clone, Copy, Debug, Default)]
pub struct Clue {
    pub is_gateway: bool,
    /// The own address of a router that speaks VRRP, CARP or HSRP.
    pub advertises: bool,
    advertised: Option<(Cause, Time)>,
    pub leased_to: Option<Mac>,
    pub released_by: Option<Mac>,
}

impl Clue {
    pub fn redundancy_protocol(&self, now: Time) -> Option<Cause> {
        self.advertised
            .filter(|(_, time)| time.within(ADVERT_LIFE, now))
            .map(|(protocol, _)| protocol)
    }
}

pub struct Clues {
    addresses: Recent<AddressKey, Clue>,
    /// For hosts that have no binding yet.
    names: Recent<(SegmentId, Mac), Arc<str>>,
    forwarders: Recent<(SegmentId, Mac), ()>,
}

impl Default for Clues {
    fn default() -> Self {
        Self {
            addresses: Recent::new(GENERATION),
            names: Recent::new(GENERATION),
            forwarders: Recent::new(GENERATION),
        }
    }
}

impl Clues {
    pub fn about(&self, key: AddressKey) -> Clue {
        self.addresses.get(&key).copied().unwrap_or_default()
    }

    pub fn name(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        self.names.get(&(segment, mac))
    }

    pub fn forwards(&self, segment: SegmentId, mac: Mac) -> bool {
        self.forwarders.get(&(segment, mac)).is_some()
    }

    pub fn mark_forwarder(&mut self, segment: SegmentId, mac: Mac) {
        self.forwarders.insert((segment, mac), ());
    }

    pub fn mark_gateway(&mut self, key: AddressKey) {
        self.addresses.entry(key).is_gateway = true;
    }

    pub fn learn_advert(&mut self, at: Seen, advert: &Advert) {
        self.addresses.entry(at.key(advert.speaker)).advertises = true;
        for ip in &advert.addresses {
            self.addresses.entry(at.key(*ip)).advertised = Some((advert.protocol, at.time));
        }
    }
}

impl World {
    pub fn learn_dhcp(&mut self, at: Seen, dhcp: &Dhcp) {
        if let Some(name) = &dhcp.name {
            match self.table.station_mut(at.segment, dhcp.client) {
                Some(station) => station.name = Some(name.as_str().into()),
                None => self.clues.names.insert((at.segment, dhcp.client), name.as_str().into()),
            }
        }
        match &dhcp.action {
            Action::Leased { ip, subnet, routers } => {
                self.clues.addresses.entry(at.key(*ip)).leased_to = Some(dhcp.client);
                routers.iter().for_each(|router| self.clues.mark_gateway(at.key(*router)));
                subnet.iter().for_each(|subnet| self.learn_subnet(at.segment, *subnet));
            }
            Action::Released(ip) => {
                self.clues.addresses.entry(at.key(*ip)).released_by = Some(dhcp.client)
            }
            Action::Other => {}
        }
    }

    pub fn learn_subnet(&mut self, segment: SegmentId, subnet: IpNet) {
        let subnets = &mut self.segments[segment].subnets;
        // A host route says nothing about the neighbours.
        if subnet.prefix_len() < 32 && subnets.len() < MAX_SUBNETS && !subnets.contains(&subnet) {
            subnets.push(subnet);
        }
    }

    /// Whether this MAC's own address is the source of VRRP, CARP or HSRP advertisements.
    pub fn advertises(&self, segment: SegmentId, mac: Mac) -> bool {
        self.table
            .claims_of(segment, mac)
            .any(|(ip, _)| self.clues.about(AddressKey { segment, ip }).advertises)
    }
}
