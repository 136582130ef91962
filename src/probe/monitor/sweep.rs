//! `--scan-every`: one question for each address. The answers come in as any frames do.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use ipnet::Ipv4Net;

use super::{Mouthpiece, Place, Places};
use crate::detect::Errand;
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
        places: Places,
        mut mouthpiece: Mouthpiece,
        stop: &Stop,
    ) -> Result<()> {
        self.subnets(&places)?;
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
                    self.subnets(&places).inspect_err(|error| note_once(error.to_string()));
                if subnets.as_ref().is_ok_and(Vec::is_empty) {
                    note_once("--scan-every waits for an interface with an IPv4 address".into());
                }
                for (place, subnet) in subnets.unwrap_or_default() {
                    if subnet.prefix_len() < WIDEST {
                        note_once(format!(
                            "--scan-every leaves out {subnet}, which has over 65,536 addresses; use `arpscope scan` for it"
                        ));
                    } else {
                        self.scan(&places, &place, subnet, &mut mouthpiece, &stop);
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

    fn subnets(&self, places: &Places) -> Result<Vec<(Place, Ipv4Net)>> {
        let mut places = places.now();
        places.retain(|place| !place.reach.subnets().is_empty());
        if places.len() > 1 && !self.is_chosen {
            let names = text::list(places.iter().map(|place| &place.name));
            bail!("--scan-every could scan {names}; name the ones that it may with -i");
        }
        let of =
            |place: Place| place.reach.subnets().into_iter().map(move |net| (place.clone(), net));
        Ok(places.into_iter().flat_map(of).collect())
    }

    /// It ends early if the link loses the address: that would be a borrowed one.
    fn scan(
        &self,
        places: &Places,
        place: &Place,
        subnet: Ipv4Net,
        out: &mut Mouthpiece,
        stop: &Stop,
    ) {
        let (start, mut pace) = (Instant::now(), Pace::per_second(self.rate));
        let link = place.reach.link;
        for ip in subnet.hosts().map(Ip::from) {
            let Some(from) = place.reach.askers(ip).next() else { continue };
            if !stop.sleep(pace.due().saturating_sub(start.elapsed()))
                || !places.has(link, ip, from)
            {
                return;
            }
            let question = Question { from, target: ip, to: None, vlan: None };
            out.ask(Errand { key: AddressKey { segment: place.segment, ip }, link, question });
            pace.count(start.elapsed());
        }
    }
}
