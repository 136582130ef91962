//! arpwatch's `arp.dat`: MAC, IP and epoch seconds, then a host name and, in Debian's, an interface.

use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use super::Record;
use crate::model::{BindingRow, Mac, Precision, Segment, SpanChange, Standing, Time};
use crate::os::{note, textfile};
use crate::util::text;

/// The year 2200. Larger numbers are milliseconds, or no time at all.
const LATEST: i64 = 7_258_118_400;
const MOST_FAULTS_SHOWN: u64 = 100;

/// What has been read from the files so far.
#[derive(Default)]
pub struct Import {
    pub records: Vec<Record>,
    /// Bad lines.
    pub skipped: u64,
}

impl Import {
    pub fn read(&mut self, path: &Path, interface: Option<&str>) -> anyhow::Result<()> {
        let (name, mut rows, skipped_before) = (text::path(path), Vec::new(), self.skipped);
        for (number, line) in parse(&textfile::read(path)?, interface) {
            match line {
                Ok(row) => rows.push(row),
                Err(fault) => {
                    self.skipped += 1;
                    if self.skipped <= MOST_FAULTS_SHOWN {
                        note(format!("{name}: line {number}: {fault}"));
                    }
                }
            }
        }
        if rows.is_empty() {
            anyhow::ensure!(
                self.skipped == skipped_before,
                "{name}: no line of it is an arpwatch entry, so nothing was imported; look for \
                 arp.dat in /var/lib/arpwatch"
            );
            note(format!(
                "{name}: it has no entries; arpwatch writes them every 15 minutes and when it stops"
            ));
        }
        // Of two entries in the same second, arpwatch lists the current one first, and here the
        // later wins.
        self.records.extend(rows.into_iter().rev().map(|row| Record::Span(SpanChange::Seen(row))));
        Ok(())
    }
}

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
