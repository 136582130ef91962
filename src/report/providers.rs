//! The lists of IPv6 routers and DHCP servers.

use std::io::{self, Write};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Page, mac_label};
use crate::model::{DhcpServerRow, Ip, Mac, ProviderRows, Query, RouterRow, spoken};
use crate::util::text;

/// A router or server in words, for the report, the page and the screen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listed {
    ip: Ip,
    mac: Option<Mac>,
    pub who: String,
    pub segment: String,
    pub offer: String,
    pub is_rogue: bool,
}

impl Listed {
    pub fn matches(&self, query: &Query) -> bool {
        query.matches_ip(self.ip)
            || self.mac.is_some_and(|mac| query.matches_mac(mac))
            || query.matches_text(&self.who)
    }
}

/// The DHCP servers and the routers, each list with its title.
pub type Lists = [(String, Vec<Listed>); 2];

pub fn lists(rows: &ProviderRows) -> Lists {
    [
        ("DHCP servers".into(), rows.dhcp_servers.iter().map(server).collect()),
        ("IPv6 routers".into(), rows.routers.iter().map(router).collect()),
    ]
}

/// A paragraph each: their addresses and prefixes are too long for a table.
pub fn write(page: &mut Page<impl Write>, rows: &ProviderRows, most: usize) -> io::Result<()> {
    for (title, list) in lists(rows).into_iter().filter(|(_, list)| !list.is_empty()) {
        let has_several_segments = list.iter().any(|each| each.segment != list[0].segment);
        page.heading(&format!("{title} ({})", text::number(list.len() as u64)))?;
        for Listed { who, segment, offer, is_rogue, .. } in list.iter().take(most) {
            let place = if has_several_segments { format!(" on {segment}") } else { String::new() };
            page.paragraph(2, &format!("{who}{place}{}", if *is_rogue { ": ROGUE" } else { "" }))?;
            page.paragraph(4, offer)?;
        }
        page.more(list.len(), most, "--all")?;
    }
    Ok(())
}

fn router(RouterRow { segment, ip, mac, name, offer, rogue, .. }: &RouterRow) -> Listed {
    let default = match offer.lifetime {
        0 if offer.has_default_route() => {
            format!("a default route by option, {} preference", offer.preference)
        }
        0 => "no default route".into(),
        seconds => format!(
            "a default route for {}, {} preference",
            spoken(Duration::from_secs(seconds.into())),
            offer.preference
        ),
    };
    let lists = [
        ("prefixes", text::list(&offer.prefixes)),
        ("name servers", text::list(&offer.name_servers)),
        ("routes", text::list(&offer.routes)),
    ];
    Listed {
        ip: *ip,
        mac: Some(*mac),
        who: format!("{ip} at {}", mac_label(*mac, name.as_deref())),
        segment: segment.name.clone(),
        offer: format!(
            "It offers {}",
            Vec::from_iter([default].into_iter().chain(filled(lists))).join("; ")
        ),
        is_rogue: *rogue,
    }
}

fn server(row: &DhcpServerRow) -> Listed {
    let way = if row.relayed { "through" } else { "at" };
    let place = row.mac.map(|mac| format!(" {way} {}", mac_label(mac, row.name.as_deref())));
    let terms = filled([
        ("subnets", text::list(&row.subnets)),
        ("gateways", text::list(&row.gateways)),
        ("name servers", text::list(&row.name_servers)),
    ]);
    let offer = match Vec::from_iter(terms).join("; ") {
        _ if !row.offers_seen => format!(
            "Its offers go to other hosts, so a switch port does not show them. Clients chose it for {}.",
            text::list(&row.leases)
        ),
        terms if terms.is_empty() => "It offers no address".into(),
        terms => format!("It offers {terms}"),
    };
    Listed {
        ip: row.ip,
        mac: row.mac,
        who: format!("{}{}", row.ip, place.unwrap_or_default()),
        segment: row.segment.name.clone(),
        offer,
        is_rogue: row.rogue,
    }
}

fn filled(lists: [(&str, String); 3]) -> impl Iterator<Item = String> {
    lists
        .into_iter()
        .filter(|(_, list)| !list.is_empty())
        .map(|(name, list)| format!("{name}: {list}"))
}
