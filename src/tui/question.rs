//! What the screen sends once the user has agreed to it.

use std::sync::Arc;

use super::Feed;
use crate::model::{Ip, Segment};
use crate::probe::monitor::Subnet;
use crate::util::text;

pub enum Question {
    Scan(Vec<Subnet>),
    Probe(Arc<Segment>, Ip),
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
            subnets.iter().map(|Subnet { link, network }| format!("{network} on {}", link.name));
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

    /// Returns what to tell the user. The answers come later.
    pub fn send(self, feed: &dyn Feed) -> String {
        match (self, feed.sender()) {
            (_, Err(why)) => why.into(),
            (Self::Scan(subnets), Ok((_, scans))) => {
                if scans.request(subnets) { "Scanning…" } else { "A scan is waiting already." }
                    .into()
            }
            (Self::Probe(segment, ip), Ok((workers, _))) => {
                workers.probe(&segment, ip);
                format!("Asking for {ip}…")
            }
        }
    }
}
