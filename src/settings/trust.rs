//! Trust rules: who may hold an address or range.

use std::collections::BTreeSet;
use std::str::FromStr;

use ipnet::IpNet;
use serde::Deserialize;

use super::{Network, at_least_one, vlan};
use crate::model::{Ip, Mac, Segment, parse_network};
use crate::util::{HashMap, text};

/// Who may hold an address or range.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Trust {
    address: Network,
    #[serde(deserialize_with = "at_least_one")]
    macs: Vec<Mac>,
    #[serde(default, deserialize_with = "vlan")]
    vlan: Option<u16>,
    name: Option<String>,
}

/// What the trust rules say of one address.
pub struct Entitled<'a>(Vec<&'a Trust>);

/// The rules by their ranges, so that a look-up tries each prefix length and not each rule.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "Vec<Trust>")]
pub(super) struct TrustRules {
    by_range: HashMap<IpNet, Vec<Trust>>,
    prefix_lengths: BTreeSet<u8>,
}

impl TrustRules {
    pub fn add(&mut self, rule: Trust) {
        self.prefix_lengths.insert(rule.address.0.prefix_len());
        self.by_range.entry(rule.address.0.trunc()).or_default().push(rule);
    }

    pub fn is_empty(&self) -> bool {
        self.by_range.is_empty()
    }

    /// Within one range, a rule for the segment's VLAN beats those for every VLAN.
    pub fn entitled(&self, segment: &Segment, ip: Ip) -> Option<Entitled<'_>> {
        self.prefix_lengths.iter().rev().find_map(|length| {
            let rules = self.by_range.get(&IpNet::new(ip.into(), *length).ok()?.trunc())?;
            let for_vlan = |rule: &&Trust| rule.vlan.is_some_and(|vlan| segment.is_on_vlan(vlan));
            let mut applying = Vec::from_iter(rules.iter().filter(for_vlan));
            if applying.is_empty() {
                applying.extend(rules.iter().filter(|rule| rule.vlan.is_none()));
            }
            (!applying.is_empty()).then_some(Entitled(applying))
        })
    }
}

impl From<Vec<Trust>> for TrustRules {
    fn from(listed: Vec<Trust>) -> Self {
        let mut rules = Self::default();
        listed.into_iter().for_each(|rule| rules.add(rule));
        rules
    }
}

impl Trust {
    pub fn is_ipv6(&self) -> bool {
        self.address.0.addr().is_ipv6()
    }
}

impl Entitled<'_> {
    pub fn macs(&self) -> impl Iterator<Item = Mac> {
        self.0.iter().flat_map(|rule| rule.macs.iter().copied())
    }

    pub fn includes(&self, mac: Mac) -> bool {
        self.macs().any(|listed| listed == mac)
    }

    pub fn name_of(&self, mac: Mac) -> Option<String> {
        let mut listing = self.0.iter().filter(|rule| rule.macs.contains(&mac));
        listing.find_map(|rule| text::name(rule.name.as_ref()?.as_bytes()))
    }
}

impl FromStr for Trust {
    type Err = String;

    fn from_str(input: &str) -> Result<Self, String> {
        let (address, macs) = input
            .split_once('=')
            .ok_or("write it as IP=MAC[,MAC], like 192.0.2.1=00:1b:21:0a:0b:0c")?;
        Ok(Self {
            address: Network(parse_network(address)?),
            macs: macs.split(',').map(str::parse).collect::<Result<_, _>>()?,
            vlan: None,
            name: None,
        })
    }
}
