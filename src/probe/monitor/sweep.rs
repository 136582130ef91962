//! `--scan-every`: one question for each address. The answers come in as any frames do.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::Result;
use ipnet::Ipv4Net;

use super::{AnnouncedSender, ProbeLink, ProbeLinks};
use crate::detect::ProbeRequest;
use crate::model::Ip;
use crate::os::stop::Stop;
use crate::probe::Pace;
use crate::table::AddressKey;
use crate::wire::compose::Question;

/// A /16 has 65,536 addresses.
const WIDEST: u8 = 16;
/// While there is nothing to scan, an interface may be about to get its address.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Sweep {
    pub every: Duration,
    pub rate: u32,
}

impl Sweep {
    pub(super) fn start(
        self,
        links: ProbeLinks,
        mut sender: AnnouncedSender,
        stop: &Stop,
    ) -> Result<()> {
        let (stop, mut said) = (stop.clone(), BTreeSet::new());
        let mut note_once = move |note: String| {
            if said.insert(note.clone()) {
                crate::os::note(note);
            }
        };
        crate::os::spawn("sweep", move || {
            loop {
                let (started, mut pause) = (Instant::now(), LOOK_AGAIN);
                let subnets = subnets(&links);
                if subnets.is_empty() {
                    note_once("--scan-every waits for an interface with an IPv4 address".into());
                }
                for (place, subnet) in subnets {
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

/// The smallest first, so that a container bridge's /16 does not hold up the LAN.
fn subnets(links: &ProbeLinks) -> Vec<(ProbeLink, Ipv4Net)> {
    let of = |place: ProbeLink| {
        place.probe_routes.subnets().into_iter().map(move |net| (place.clone(), net))
    };
    let mut subnets = Vec::from_iter(links.now().into_iter().flat_map(of));
    subnets.sort_by_key(|(_, subnet)| std::cmp::Reverse(subnet.prefix_len()));
    subnets
}
