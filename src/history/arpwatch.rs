//! arpwatch's `arp.dat`: MAC, IP and epoch seconds, then a host name and, in Debian's, an interface.

use std::net::Ipv4Addr;
use std::sync::Arc;

use crate::model::{BindingRow, Mac, Precision, Segment, Standing, Time};
use crate::util::text;

/// The year 2200. Larger numbers are milliseconds, or no time at all.
const LATEST: i64 = 7_258_118_400;

/// Each line that is not blank or a comment, by its number.
pub fn parse<'a>(
    content: &'a str,
    interface: Option<&'a str>,
) -> impl Iterator<Item = (usize, Result<BindingRow, String>)> {
    let lines = (1..)
        .zip(content.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'));
    lines.map(move |(number, line)| (number, parse_line(line.trim(), interface)))
}

fn parse_line(line: &str, interface: Option<&str>) -> Result<BindingRow, String> {
    // An editor may have turned the tabs into spaces, and a spreadsheet may have added quotes.
    let fields: Vec<&str> = if line.contains('\t') {
        line.split('\t').collect()
    } else {
        line.split_whitespace().collect()
    };
    let fields: Vec<&str> =
        fields.into_iter().map(|field| field.trim().trim_matches('"')).collect();
    let [mac, ip, seconds, ref rest @ ..] = fields[..] else {
        return Err("expected a MAC, an IP address and a time, separated by tabs".into());
    };
    let quoted = |field| text::clean(&text::shorten(field, 40));
    let mac: Mac = text::shorten(mac, 64).parse()?;
    let ip: Ipv4Addr =
        ip.parse().map_err(|_| format!("'{}' is not an IPv4 address", quoted(ip)))?;
    let time = seconds.parse().ok().filter(|seconds| (0..LATEST).contains(seconds));
    let time = Time::new(
        time.ok_or_else(|| format!("'{}' is not a time in seconds since 1970", quoted(seconds)))?,
        0,
    );
    let optional = |position: usize| text::name(rest.get(position)?.as_bytes());
    let segment = optional(1).unwrap_or_else(|| interface.unwrap_or(Segment::IMPORTED).into());
    Ok(BindingRow {
        segment: Arc::new(Segment { precision: Precision::SECONDS, ..Segment::named(&segment) }),
        ip: ip.into(),
        mac,
        standing: Standing::Holder,
        gateway: false,
        name: optional(0).map(Arc::from),
        first_seen: time,
        last_seen: time,
        frames: 0,
        requests: 0,
    })
}
