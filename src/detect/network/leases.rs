//! What DHCP says about addresses. It explains; being forgeable, it never excuses.

use std::time::Duration;

use super::Network;
use super::records::{DhcpRole, Stay};
use crate::detect::{FrameMeta, FrameRef, taken_address};
use crate::model::{Mac, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;
use crate::wire::dhcp::{Action, Dhcp};

const CAPACITY: usize = 16_384;

#[derive(Clone, Copy, Default)]
struct Lease {
    granted: Option<(Mac, FrameRef)>,
    /// A switch port shows a client's broadcast request, and not the server's answer.
    requested: Option<(Mac, FrameRef)>,
    released: Option<(Mac, FrameRef)>,
    offered: Option<Time>,
    lifetime: Option<Duration>,
}

pub struct Leases {
    addresses: Recent<AddressKey, Lease>,
}

impl Default for Leases {
    fn default() -> Self {
        Self { addresses: Recent::new(CAPACITY) }
    }
}

impl Network {
    /// What a message shows of its client, whoever the server is.
    pub fn take_dhcp_client(&mut self, at: FrameMeta, Dhcp { client, name, action, .. }: &Dhcp) {
        if let Some(name) = name.as_ref().filter(|_| !self.is_named_by_trust(at.segment, *client)) {
            self.set_name(at.segment, *client, name.as_str().into());
        }
        if let Some(ip) = taken_address(action).filter(|_| client.is_a_card()) {
            let lease = &mut self.records.entry(at.segment, *client).lease;
            let first = lease.map_or(at.time, |earlier| earlier.first.min(at.time));
            *lease = Some(Stay { ip, first, last: at.time });
        }
    }

    /// What it teaches if its server is no rogue.
    pub fn take_believed_dhcp(&mut self, at: FrameMeta, Dhcp { client, action, .. }: &Dhcp) {
        let has_lease = taken_address(action).is_some_and(|ip| !ip.is_v6());
        let record = self.records.entry(at.segment, *client);
        let role = if has_lease { DhcpRole::HasLease } else { DhcpRole::Asks };
        record.dhcp = record.dhcp.max(Some(role));
        // A refused request is no lease.
        if let Some(wish) =
            record.lease.take_if(|wish| *action == Action::Refused && !wish.ip.is_v6())
            && let Some(lease) = self.leases.addresses.get_mut(&at.key(wish.ip))
        {
            lease.requested.take_if(|(mac, _)| mac == client);
        }
        self.leases.learn(at, *client, action);
        if let Action::Leased { subnet, routers, .. } = action {
            routers.iter().for_each(|router| self.routers.mark_gateway(at.key(*router)));
            subnet.iter().for_each(|subnet| self.segments[at.segment].learn_subnet(*subnet));
        }
    }
}

impl Leases {
    fn learn(&mut self, at: FrameMeta, client: Mac, action: &Action) {
        let by_client = Some((client, at.mark()));
        match *action {
            Action::Leased { ip, lifetime, .. } => {
                let lease = Lease {
                    granted: by_client,
                    lifetime,
                    offered: Some(at.time),
                    ..Lease::default()
                };
                self.addresses.insert(at.key(ip), lease);
            }
            Action::Offered(ip) => self.addresses.entry(at.key(ip)).offered = Some(at.time),
            Action::Requested(ip) => self.addresses.entry(at.key(ip)).requested = by_client,
            Action::Released(ip) => {
                self.addresses.insert(at.key(ip), Lease { released: by_client, ..Lease::default() })
            }
            Action::Discovered | Action::Refused | Action::Declined(_) | Action::Other => {}
        }
    }

    pub fn forget(&mut self, key: AddressKey) {
        self.addresses.remove(&key);
    }

    pub fn granted_to(
        &self,
        key: AddressKey,
        mac: Mac,
        now: Time,
        limits: &Thresholds,
    ) -> Option<FrameRef> {
        let lease = self.addresses.get(&key)?;
        of(lease.granted, mac)
            .filter(|granted| granted.time.within(limits.long_memory, now))
            .or(of(lease.requested, mac).filter(|asked| asked.time.within(limits.memory, now)))
    }

    /// The server's latest grant of the address, if it went to this MAC and has not run out.
    pub fn valid_grant(
        &self,
        key: AddressKey,
        mac: Mac,
        now: Time,
        limits: &Thresholds,
    ) -> Option<FrameRef> {
        let lease = self.addresses.get(&key)?;
        of(lease.granted, mac).filter(|granted| {
            granted.time.within(lease.lifetime.unwrap_or(limits.long_memory), now)
        })
    }

    pub fn released_by(
        &self,
        key: AddressKey,
        mac: Mac,
        now: Time,
        limits: &Thresholds,
    ) -> Option<FrameRef> {
        of(self.addresses.get(&key)?.released, mac)
            .filter(|released| released.time.within(limits.memory, now))
    }

    /// Whether a server has just handed the address out, or a client asked for it.
    pub fn is_changing_hands(&self, key: AddressKey, now: Time, limits: &Thresholds) -> bool {
        self.addresses.get(&key).is_some_and(|lease| {
            let mut times =
                lease.offered.into_iter().chain(lease.requested.map(|(_, mark)| mark.time));
            times.any(|time| time.within(limits.owner_timeout, now))
        })
    }
}

fn of(message: Option<(Mac, FrameRef)>, client: Mac) -> Option<FrameRef> {
    message.filter(|(mac, _)| *mac == client).map(|(_, mark)| mark)
}
