//! Reading spans, one address at a time, so that memory follows the answer and not the file.

use std::sync::Arc;

use anyhow::{Context, Result};
use rusqlite::{Connection, Row};

use super::column::IpColumn;
use super::file::{damaged, explain};
use crate::model::{BindingRow, Ip, Mac, Precision, Segment, Standing, Time};
use crate::util::{HashMap, text};

/// Hands over the spans of each address and segment in a range, the oldest first.
pub fn for_each_address(
    connection: &Connection,
    range: [IpColumn; 2],
    take: &mut impl FnMut(&mut Vec<BindingRow>),
) -> Result<()> {
    let sql = "SELECT ip, segment, first_seen, mac, last_seen, decimals, frames, standing, name
        FROM spans WHERE ip BETWEEN ? AND ? ORDER BY ip, segment, first_seen, id";
    let mut statement = connection.prepare_cached(sql).map_err(explain)?;
    let mut rows = statement.query(range).map_err(explain)?;
    let (mut segments, mut spans) = (HashMap::default(), Vec::<BindingRow>::new());
    while let Some(row) = rows.next().map_err(explain)? {
        let span = span(row, &mut segments).map_err(|error| damaged(&error.to_string()))?;
        if spans
            .last()
            .is_some_and(|last| (last.ip, &last.segment.name) != (span.ip, &span.segment.name))
        {
            take(&mut spans);
            spans.clear();
        }
        spans.push(span);
    }
    take(&mut spans);
    Ok(())
}

/// Hands over each span's address, MAC and name in the file's own order, which is the quickest.
pub fn skim(
    connection: &Connection,
    highest: IpColumn,
    mut take: impl FnMut(Ip, Mac, Option<&str>),
) -> Result<()> {
    let sql = "SELECT ip, mac, name FROM spans NOT INDEXED WHERE ip <= ?";
    let mut statement = connection.prepare(sql).map_err(explain)?;
    let mut rows = statement.query([highest]).map_err(explain)?;
    while let Some(row) = rows.next().map_err(explain)? {
        let read = || anyhow::Ok((ip(row)?, mac(row, 1)?, row.get_ref(2)?.as_str_or_null()?));
        let (ip, mac, name) = read().map_err(|error| damaged(&error.to_string()))?;
        take(ip, mac, name);
    }
    Ok(())
}

/// Of one address's holders, the one that had been heard last at the time `at` stays the holder.
pub fn mark_former_holders(spans: &mut [BindingRow], at: Time) {
    let mut holders =
        Vec::from_iter(spans.iter_mut().filter(|span| span.is_current() && span.first_seen <= at));
    holders.iter_mut().for_each(|span| span.standing = Standing::Former);
    if let Some(latest) =
        holders.into_iter().max_by_key(|span| (span.last_seen.min(at), span.first_seen))
    {
        latest.standing = Standing::Holder;
    }
}

fn ip(row: &Row<'_>) -> Result<Ip> {
    Ok(row.get::<_, IpColumn>(0)?.0.into())
}

fn mac(row: &Row<'_>, column: usize) -> Result<Mac> {
    Mac::from_canonical(row.get_ref(column)?.as_str()?).context("a MAC is not valid")
}

fn span(row: &Row<'_>, segments: &mut HashMap<(String, u8), Arc<Segment>>) -> Result<BindingRow> {
    let segment =
        segments.entry((row.get(1)?, row.get(5)?)).or_insert_with_key(|(name, decimals)| {
            Arc::new(Segment { precision: Precision::new(*decimals), ..Segment::named(name) })
        });
    Ok(BindingRow {
        segment: segment.clone(),
        ip: ip(row)?,
        mac: mac(row, 3)?,
        standing: match row.get_ref(7)?.as_str()? {
            "holder" => Standing::Holder,
            "forger" => Standing::Forger,
            _ => Standing::Rival,
        },
        gateway: false,
        name: row.get_ref(8)?.as_str_or_null()?.map(|name| text::clean(name).into()),
        first_seen: Time(row.get(2)?),
        last_seen: Time(row.get(4)?),
        frames: row.get::<_, i64>(6)? as u64,
        requests: 0,
    })
}
