//! The devices that the user knows.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::{Ip, Kind, Mac, telling_name};
use crate::util::{HashMap, HashSet, distinct, text};

/// Of one device.
const MAX_ADDRESSES: usize = 256;

/// What a device may cause without an alarm.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Allowed {
    #[default]
    Nothing,
    Kinds(Vec<Kind>),
    Everything,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct KnownDevice {
    /// Never empty. The first stands for the device.
    pub macs: Vec<Mac>,
    pub name: Option<Arc<str>>,
    /// It is missing when it has not been heard for this long.
    pub watch: Option<Duration>,
    #[serde(skip)]
    pub allowed: Allowed,
    /// The addresses that its lists give it.
    #[serde(skip)]
    pub addresses: Vec<Ip>,
    /// The name is from `accept`, which may take it back.
    #[serde(skip)]
    pub has_accepted_name: bool,
}

#[derive(Clone, Debug, Default)]
pub struct KnownDevices {
    /// The first and last address of each range that a list mentions. No two overlap.
    mentioned: BTreeMap<Ip, Ip>,
    /// One that was merged into an earlier one stays behind without MACs.
    devices: Vec<KnownDevice>,
    by_mac: HashMap<Mac, usize>,
    /// Its cards are no strangers, and are not listed until they are heard.
    pub this_host: HashSet<Mac>,
    /// Made when it is first needed.
    by_name: OnceLock<HashMap<String, usize>>,
}

#[derive(Debug, thiserror::Error)]
#[error("{count} known devices are called '{name}'; give the address")]
pub struct Ambiguous {
    count: usize,
    name: String,
}

/// Whether `typed` is the name or its first label, in any case.
pub fn goes_by(name: &str, typed: &str) -> bool {
    let (name, typed) = (name.to_lowercase(), typed.to_lowercase());
    name == typed || name.split('.').next() == Some(&typed)
}

impl Allowed {
    pub fn narrow(&mut self, other: &Self) {
        let all = match &*self {
            Self::Nothing => return,
            Self::Kinds(kinds) => &kinds[..],
            Self::Everything => Kind::VARIANTS,
        };
        let left = Vec::from_iter(all.iter().copied().filter(|kind| !other.includes(*kind)));
        *self = if left.is_empty() { Self::Nothing } else { Self::Kinds(left) };
    }

    /// As `--allow` takes them.
    pub fn words(&self) -> Vec<String> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Kinds(kinds) => kinds.iter().map(Kind::to_string).collect(),
            Self::Everything => vec!["all".into()],
        }
    }

    pub fn includes(&self, kind: Kind) -> bool {
        match self {
            Self::Nothing => false,
            Self::Kinds(kinds) => kinds.contains(&kind),
            Self::Everything => true,
        }
    }

    pub fn widen(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Everything, _) | (_, Self::Nothing) => {}
            (Self::Kinds(kinds), Self::Kinds(more)) => {
                *kinds = distinct(kinds.iter().copied().chain(more));
            }
            (_, other) => *self = other,
        }
    }
}

impl KnownDevices {
    /// Entries that share a MAC are one device. The earliest name and `watch` count, and what is
    /// allowed adds up.
    pub fn add(&mut self, device: KnownDevice) {
        self.by_name.take();
        device.addresses.iter().for_each(|ip| self.mention(*ip, *ip));
        let sharing = self.positions_of(&device.macs);
        let position = sharing.first().copied().unwrap_or(self.devices.len());
        if sharing.is_empty() {
            let macs = Vec::with_capacity(device.macs.len());
            let addresses = Vec::with_capacity(device.addresses.len().min(MAX_ADDRESSES));
            self.devices.push(KnownDevice { macs, addresses, ..KnownDevice::default() });
        }
        for later in sharing.into_iter().skip(1) {
            let later = std::mem::take(&mut self.devices[later]);
            self.merge(position, later);
        }
        self.merge(position, device);
    }

    /// Like `add`, but its name counts before an earlier one.
    pub fn accept(&mut self, device: KnownDevice) {
        let (mac, name) = (device.macs[0], device.name.clone());
        self.add(device);
        let known = &mut self.devices[self.by_mac[&mac]];
        known.has_accepted_name |= name.is_some();
        known.name = name.or(known.name.take());
    }

    /// Changes the device that has this MAC, and drops it if it is left without any.
    pub fn revise(&mut self, mac: Mac, change: impl FnOnce(&mut KnownDevice)) {
        let Some(&position) = self.by_mac.get(&mac) else { return };
        change(&mut self.devices[position]);
        self.by_mac.retain(|mac, at| *at != position || self.devices[position].macs.contains(mac));
        self.by_name.take();
    }

    /// Both lists as one. This one's names count, and of two watches the shorter.
    pub fn laid_over(mut self, lower: &Self) -> Self {
        for device in lower.iter() {
            let sharing = self.positions_of(&device.macs).into_iter();
            let watch = sharing.filter_map(|at| self.devices[at].watch).chain(device.watch).min();
            self.add(device.clone());
            self.devices[self.by_mac[&device.macs[0]]].watch = watch;
        }
        lower.mentioned.iter().for_each(|(first, last)| self.mention(*first, *last));
        self.this_host.extend(&lower.this_host);
        self
    }

    /// Notes that a list speaks of these addresses, both ends included.
    pub fn mention(&mut self, mut first: Ip, mut last: Ip) {
        while let Some((start, end)) = self.last_overlap(first, last) {
            self.mentioned.remove(&start);
            (first, last) = (first.min(start), last.max(end));
        }
        self.mentioned.insert(first, last);
    }

    /// Whether a list has this address, for a device or otherwise, alone or in a range.
    pub fn mentions(&self, ip: Ip) -> bool {
        self.mentions_any_in(ip, ip)
    }

    /// Both ends are included.
    pub fn mentions_any_in(&self, first: Ip, last: Ip) -> bool {
        self.last_overlap(first, last).is_some()
    }

    pub fn range_count(&self) -> usize {
        self.mentioned.len()
    }

    fn last_overlap(&self, first: Ip, last: Ip) -> Option<(Ip, Ip)> {
        let (start, end) = self.mentioned.range(..=last).next_back()?;
        (*end >= first).then_some((*start, *end))
    }

    fn merge(&mut self, position: usize, other: KnownDevice) {
        let device = &mut self.devices[position];
        for mac in other.macs {
            if self.by_mac.insert(mac, position) != Some(position) {
                device.macs.push(mac);
            }
        }
        device.name = device.name.take().or(other.name);
        device.watch = device.watch.or(other.watch);
        device.allowed.widen(other.allowed);
        for ip in other.addresses {
            if device.addresses.len() < MAX_ADDRESSES && !device.addresses.contains(&ip) {
                device.addresses.push(ip);
            }
        }
    }

    fn positions_of(&self, macs: &[Mac]) -> Vec<usize> {
        distinct(macs.iter().filter_map(|mac| self.by_mac.get(mac).copied()))
    }

    /// How many MACs a device with these would have once it is added.
    pub fn size_with(&self, macs: &[Mac]) -> usize {
        let new: HashSet<_> = macs.iter().filter(|mac| !self.by_mac.contains_key(mac)).collect();
        let listed = self.positions_of(macs).into_iter().map(|at| self.devices[at].macs.len());
        new.len() + listed.sum::<usize>()
    }

    pub fn mac_count(&self) -> usize {
        self.by_mac.len()
    }

    pub fn of(&self, mac: Mac) -> Option<&KnownDevice> {
        self.by_mac.get(&mac).map(|position| &self.devices[*position])
    }

    pub fn includes(&self, mac: Mac) -> bool {
        self.by_mac.contains_key(&mac) || self.this_host.contains(&mac)
    }

    pub fn at(&self, ip: Ip) -> Option<&KnownDevice> {
        self.iter().find(|device| device.addresses.contains(&ip))
    }

    /// `name` is as [`telling_name`] gives it.
    pub fn named(&self, name: &str) -> Option<&KnownDevice> {
        let key = |(position, device): (usize, &KnownDevice)| {
            Some((telling_name(device.name.as_deref()?)?, position))
        };
        let by_name = self
            .by_name
            .get_or_init(|| self.devices.iter().enumerate().rev().filter_map(key).collect());
        by_name.get(name).map(|position| &self.devices[*position])
    }

    /// The device that the user means by this name. A whole name comes before a first label.
    pub fn called(&self, typed: &str) -> Result<Option<&KnownDevice>, Ambiguous> {
        let has_name = |device: &KnownDevice, fits: &dyn Fn(&str) -> bool| {
            device.name.as_deref().is_some_and(fits)
        };
        let mut all = Vec::from_iter(
            self.iter().filter(|device| has_name(device, &|its| goes_by(its, typed))),
        );
        let is_exact = |device: &&KnownDevice| {
            has_name(device, &|its| its.to_lowercase() == typed.to_lowercase())
        };
        if all.iter().any(is_exact) {
            all.retain(is_exact);
        }
        match all[..] {
            [] | [_] => Ok(all.pop()),
            _ => Err(Ambiguous { count: all.len(), name: text::clean(typed) }),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = (Mac, Arc<str>)> {
        self.iter().flat_map(|device| {
            device.macs.iter().filter_map(|mac| Some((*mac, device.name.clone()?)))
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &KnownDevice> {
        self.devices.iter().filter(|device| !device.macs.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_that_overlap_lose_no_address_and_gain_none() {
        let ip = |last: u8| Ip::from(std::net::Ipv4Addr::new(192, 0, 2, last));
        let mut known = KnownDevices::default();
        for (first, last) in [(5, 5), (8, 9), (3, 8), (4, 4), (12, 13)] {
            known.mention(ip(first), ip(last));
        }
        let mentioned = Vec::from_iter((0..20).filter(|last| known.mentions(ip(*last))));
        assert_eq!(mentioned, [3, 4, 5, 6, 7, 8, 9, 12, 13]);
        assert!(known.mentions_any_in(ip(10), ip(99)) && !known.mentions_any_in(ip(10), ip(11)));
    }
}
