//! From what the user has typed to an address.

use std::path::Path;

use anyhow::{Result, anyhow};

use crate::cli::Target;
use crate::devices::{Origin, Whereabouts};
use crate::host::{self, Netlink};
use crate::model::{Ip, KnownDevice};
use crate::os::note;
use crate::probe::diagnosis::Expected;
use crate::report::notes;
use crate::settings::Settings;
use crate::util::text;

pub struct Lookup<'a> {
    pub settings: &'a Settings,
    pub db: Option<&'a Path>,
    pub may_use_dns: bool,
}

impl<'a> Lookup<'a> {
    pub fn address_of(&self, target: &Target) -> Result<Ip> {
        match target {
            Target::Address(ip) => Ok(*ip),
            _ => Ok(self.device_at(target)?.0),
        }
    }

    /// The address, and the known device that should have it.
    pub fn device_at(&self, target: &Target) -> Result<(Ip, Option<Expected<'a>>)> {
        let known = &self.settings.devices;
        let device = match target {
            Target::Address(ip) => known.at(*ip),
            Target::Mac(mac) => known.of(*mac),
            Target::Name(name) => known.called(name)?,
        };
        if let (Target::Address(ip), None) = (target, device) {
            return Ok((*ip, None));
        }
        let (history, entries) =
            (super::open_history(self.db)?, Netlink::open()?.neighbors_with(true)?);
        let whereabouts = Whereabouts { known, entries: &entries, history: history.as_ref() };
        let found = match (target, device) {
            (_, Some(device)) => whereabouts.of_macs(&device.macs)?,
            (Target::Mac(mac), None) => whereabouts.of_macs(&[*mac])?,
            (Target::Name(name), None) => whereabouts.of_name(name)?,
            (Target::Address(_), None) => Vec::new(),
        };
        let ip = match target {
            Target::Address(ip) => *ip,
            _ => {
                let best = found.first().copied().or_else(|| self.in_dns(target));
                let (ip, origin) = best.ok_or_else(|| not_found(target, device))?;
                note(notes::located(&target.to_string(), ip, origin));
                ip
            }
        };
        let mut others = found.iter().filter(|(other, origin)| {
            *other != ip && other.is_of_a_kind_with(ip) && *origin != Origin::List
        });
        let elsewhere = others.next().map(|(other, _)| *other);
        Ok((ip, device.map(|device| Expected { device, elsewhere })))
    }

    fn in_dns(&self, target: &Target) -> Option<(Ip, Origin)> {
        let Target::Name(name) = target else { return None };
        let all = self.may_use_dns.then(|| host::reverse_dns::addresses_of(name))?;
        let usable =
            all.into_iter().filter(|ip| ip.is_unicast() && (self.settings.ipv6 || !ip.is_v6()));
        usable.min_by_key(|ip| ip.is_v6()).map(|ip| (ip, Origin::Dns))
    }
}

fn not_found(target: &Target, device: Option<&KnownDevice>) -> anyhow::Error {
    let typed = text::clean(&target.to_string());
    match (target, device) {
        (Target::Name(_), None) => anyhow!(
            "'{typed}' is no address, no known device has that name, and no address was found for it; \
             give an address like 192.0.2.7, or name your list of devices with --devices"
        ),
        _ => anyhow!(
            "'{typed}' is a device, but its address is not in a list, in this host's neighbour table \
             or in the history; find it with `arpscope scan`"
        ),
    }
}
