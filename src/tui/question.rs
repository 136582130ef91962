//! What the screen sends once the user has agreed to it.

use std::sync::Arc;

use crossbeam_channel::Sender;

use super::{Diagnose, Feed};
use crate::model::{Ip, Segment};
use crate::probe::monitor::Subnet;
use crate::util::text;

pub enum Question {
    Scan(Vec<Subnet>),
    Probe(Arc<Segment>, Ip),
    /// Of an address, or of the link.
    Diagnosis(Option<Ip>),
}

/// A question with its prompt, or why there can be none.
type Offer = Result<(Question, String), &'static str>;

impl Question {
    pub fn scan(feed: &dyn Feed) -> Offer {
        let (_, scans) = feed.sender()?;
        let subnets = scans.on_offer();
        if subnets.is_empty() {
            return Err(
                "No watched interface has an IPv4 subnet of up to 4,096 addresses. Run `sudo arpscope scan -i IFACE RANGE`.",
            );
        }
        let places =
            subnets.iter().map(|subnet| format!("{} on {}", subnet.network, subnet.place()));
        let requests: usize = subnets.iter().map(|subnet| subnet.network.hosts().count()).sum();
        let prompt = format!(
            "Scan {}? That sends up to {}, {} a second. Press y to scan.",
            text::list(places),
            text::count(requests, "ARP request"),
            scans.rate
        );
        Ok((Self::Scan(subnets), prompt))
    }

    pub fn probe(feed: &dyn Feed, selected: Option<(Arc<Segment>, Ip)>) -> Offer {
        feed.sender()?;
        let (segment, ip) =
            selected.ok_or("Select a host, a device or an event with an address to probe.")?;
        let prompt =
            format!("Ask who has {ip} on {segment}? That sends a few requests. Press y to ask.");
        Ok((Self::Probe(segment, ip), prompt))
    }

    pub fn diagnose_link(feed: &dyn Feed) -> Offer {
        feed.sender()?;
        let prompt = "Examine this host's link? That asks for its gateway, its DHCP servers and its IPv6 routers. Press y to ask.";
        Ok((Self::Diagnosis(None), prompt.into()))
    }

    pub fn diagnose(feed: &dyn Feed, selected: Option<(Arc<Segment>, Ip)>) -> Offer {
        feed.sender()?;
        let (_, ip) =
            selected.ok_or("Select a host, a device or an event with an address to diagnose.")?;
        let prompt = format!(
            "Diagnose the way to {ip}? That sends a few requests and pings. Press y to ask."
        );
        Ok((Self::Diagnosis(Some(ip)), prompt))
    }

    /// Returns what to tell the user. The answers come later, and those of a diagnosis go to `reports`.
    pub fn send(self, feed: &dyn Feed, reports: Sender<String>) -> String {
        match (self, feed.sender()) {
            (_, Err(why)) => why.into(),
            (Self::Scan(subnets), Ok((_, scans))) => {
                if scans.request(subnets) { "Scanning…" } else { "A scan is waiting already." }
                    .into()
            }
            (Self::Diagnosis(ip), Ok(_)) => {
                let report = move |diagnose: Diagnose| {
                    diagnose(ip).unwrap_or_else(|error| format!("No diagnosis: {error:#}."))
                };
                let diagnose = feed.diagnose();
                let started = crate::os::spawn("diagnose", move || {
                    diagnose.map(|it| reports.send(report(it)))
                });
                started.map_or_else(
                    |error| format!("No diagnosis: {error}."),
                    |_| "Diagnosing…".into(),
                )
            }
            (Self::Probe(segment, ip), Ok((workers, _))) => {
                workers.probe(&segment, ip);
                format!("Asking for {ip}…")
            }
        }
    }
}
