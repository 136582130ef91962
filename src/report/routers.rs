//! The list of IPv6 routers.

use std::io::{self, Write};
use std::time::Duration;

use super::{Page, mac_label};
use crate::model::{Offer, RouterRow, spoken};
use crate::util::text;

/// A paragraph each: their addresses and prefixes are too long for a table.
pub fn write(page: &mut Page<impl Write>, routers: &[RouterRow], most: usize) -> io::Result<()> {
    let Some(first) = routers.first() else { return Ok(()) };
    let has_several_segments = routers.iter().any(|router| router.segment != first.segment);
    page.heading(&format!("IPv6 routers ({})", text::number(routers.len() as u64)))?;
    for router in routers.iter().take(most) {
        let mut line =
            format!("{} at {}", router.ip, mac_label(router.mac, router.name.as_deref()));
        line.extend(has_several_segments.then(|| format!(" on {}", router.segment)));
        line.extend(router.rogue.then_some(": ROGUE"));
        page.paragraph(2, &line)?;
        page.paragraph(4, &format!("Its last offer: {}", offer(&router.offer)))?;
    }
    page.more(routers.len(), most, "--all")
}

pub fn offer(offer: &Offer) -> String {
    let default = match offer.lifetime {
        0 => "no default route".into(),
        seconds => format!(
            "default route for {}, {} preference",
            spoken(Duration::from_secs(seconds.into())),
            offer.preference
        ),
    };
    let lists = [
        ("prefixes", text::list(&offer.prefixes)),
        ("name servers", text::list(&offer.name_servers)),
        ("routes", text::list(&offer.routes)),
    ];
    let listed = lists.into_iter().filter(|(_, list)| !list.is_empty());
    listed.fold(default, |words, (name, list)| format!("{words}; {name}: {list}"))
}
