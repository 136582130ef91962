//! The /24s and /64s in which a segment's hosts have their addresses.

use std::sync::Arc;

use ipnet::IpNet;

use crate::model::{Ip, Segment, Time};

/// Of each family.
const MAX_PREFIXES: usize = 16;
const MAX_SAMPLES: usize = 8;

pub struct UsedPrefix {
    prefix: IpNet,
    pub since: Time,
    pub addresses: u32,
    /// The latest of those, for IPv6.
    pub samples: Vec<Ip>,
    /// The other segment on which it belongs.
    home: Option<Arc<Segment>>,
}

#[derive(Default)]
pub struct PrefixUse(Vec<UsedPrefix>);

impl PrefixUse {
    pub fn count_address(&mut self, ip: Ip, now: Time) {
        let family = self.0.iter().filter(|used| used.prefix.addr().is_ipv6() == ip.is_v6());
        if family.count() < MAX_PREFIXES
            && !ip.is_link_local()
            && !self.0.iter().any(|used| ip.is_in(&used.prefix))
        {
            self.0.push(UsedPrefix {
                prefix: ip.usual_subnet(),
                since: now,
                addresses: 0,
                samples: Vec::new(),
                home: None,
            });
        }
        let Some(used) = self.0.iter_mut().find(|used| ip.is_in(&used.prefix)) else { return };
        used.addresses = used.addresses.saturating_add(1);
        if ip.is_v6() {
            used.samples.drain(..(used.samples.len() + 1).saturating_sub(MAX_SAMPLES));
            used.samples.push(ip);
        }
    }

    pub fn counts(&self) -> impl Iterator<Item = (IpNet, u32)> {
        self.0.iter().map(|used| (used.prefix, used.addresses))
    }

    /// Returns whether that is news.
    pub fn mark_foreign(&mut self, prefix: IpNet, home: &Arc<Segment>) -> bool {
        let used = self.0.iter_mut().find(|used| used.prefix == prefix);
        used.is_some_and(|used| used.home.replace(home.clone()).as_ref() != Some(home))
    }

    pub fn home_of(&self, ip: Ip) -> Option<&Arc<Segment>> {
        self.0.iter().find(|used| ip.is_in(&used.prefix))?.home.as_ref()
    }

    pub fn within(&self, prefix: IpNet) -> impl Iterator<Item = &UsedPrefix> {
        self.0
            .iter()
            .filter(move |used| prefix.contains(&used.prefix) || used.prefix.contains(&prefix))
    }
}
