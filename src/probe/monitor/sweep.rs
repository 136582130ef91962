//! `--scan-every`: one question for each address. The answers come in as any frames do.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use ipnet::Ipv4Net;

use super::{AnnouncedSender, ProbeLink, ProbeLinks};
use crate::detect::ProbeRequest;
use crate::model::Ip;
use crate::os::stop::Stop;
use crate::probe::Pace;
use crate::table::AddressKey;
use crate::util::text;
use crate::wire::compose::Question;

/// A /16 has 65,536 addresses.
const WIDEST: u8 = 16;
/// While there is nothing to scan, an interface may be about to get its address.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Sweep {
    pub every: Duration,
    pub rate: u32,
    /// The user has named the interfaces.
    pub is_chosen: bool,
}

impl Sweep {
    pub(super) fn start(
        self,
        links: ProbeLinks,
        mut sender: AnnouncedSender,
        stop: &Stop,
    ) -> Result<()> {
        self.subnets(&links)?;
        let (stop, mut said) = (stop.clone(), BTreeSet::new());
        let mut note_once = move |note: String| {
            if said.insert(note.clone()) {
                crate::os::note(note);
            }
        };
        crate::os::spawn("sweep", move || {
            loop {
                let (started, mut pause) = (Instant::now(), LOOK_AGAIN);
                let subnets =
                    self.subnets(&links).inspect_err(|error| note_once(error.to_string()));
                if subnets.as_ref().is_ok_and(Vec::is_empty) {
                    note_once("--scan-every waits for an interface with an IPv4 address".into());
                }
                for (place, subnet) in subnets.unwrap_or_default() {
                    if subnet.prefix_len() < WIDEST {
                        note_once(format!(
                            "--scan-every leaves out {subnet}, which has over 65,536 addresses; use `arpscope scan` for it"
                        ));
                    } else {
                        self.scan(&links, &place, subnet, &mut sender, &stop);
                    }
                    pause = self.every;
                }
                if !stop.sleep(pause.saturating_sub(started.elapsed())) {
                    return;
                }
            }
        })?;
        Ok(())
    }

    fn subnets(&self, links: &ProbeLinks) -> Result<Vec<(ProbeLink, Ipv4Net)>> {
        let mut links = links.now();
        links.retain(|place| !place.probe_routes.subnets().is_empty());
        if links.len() > 1 && !self.is_chosen {
            let names = text::list(links.iter().map(|place| &place.name));
            bail!("--scan-every could scan {names}; name the ones that it may with -i");
        }
        let of = |place: ProbeLink| {
            place.probe_routes.subnets().into_iter().map(move |net| (place.clone(), net))
        };
        Ok(links.into_iter().flat_map(of).collect())
    }

    /// It ends early if the link loses the address: that would be a borrowed one.
    fn scan(
        &self,
        links: &ProbeLinks,
        place: &ProbeLink,
        subnet: Ipv4Net,
        out: &mut AnnouncedSender,
        stop: &Stop,
    ) {
        let (start, mut pace) = (Instant::now(), Pace::per_second(self.rate));
        let link = place.probe_routes.link;
        for ip in subnet.hosts().map(Ip::from) {
            let Some(from) = place.probe_routes.askers(ip).next() else { continue };
            if !stop.sleep(pace.due().saturating_sub(start.elapsed())) || !links.has(link, ip, from)
            {
                return;
            }
            let question = Question { from, target: ip, to: None, vlan: None };
            out.ask(ProbeRequest {
                key: AddressKey { segment: place.segment, ip },
                link,
                question,
            });
            pace.count(start.elapsed());
        }
    }
}
