//! The devices that a history knows, so that its readers agree with its monitor on who is a stranger.

use std::time::Duration;

use rusqlite::{Connection, Result, Row, params};

use super::room::Room;
use crate::model::{KnownDevice, KnownDevices, Mac};
use crate::settings::allow;
use crate::util::text;

/// Why a device is known.
#[derive(Clone, Copy, PartialEq)]
pub enum Acquaintance {
    Accepted,
    /// The monitor's settings or flags have it.
    Listed,
    ThisHost,
}

impl Acquaintance {
    fn name(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Listed => "listed",
            Self::ThisHost => "this_host",
        }
    }
}

/// One entry for each MAC. A reader does not migrate the file, so it may lack the table.
pub fn read(connection: &Connection, how: Acquaintance) -> Result<Vec<KnownDevice>> {
    if !connection.table_exists(None, "devices")? {
        return Ok(Vec::new());
    }
    let sql = "SELECT device, mac, name, watch, allow FROM devices WHERE source = ? ORDER BY mac";
    let mut statement = connection.prepare_cached(sql)?;
    let devices = statement.query_map([how.name()], device)?;
    devices.filter(|device| !device.as_ref().is_ok_and(|device| device.macs.is_empty())).collect()
}

fn device(row: &Row<'_>) -> Result<KnownDevice> {
    let mut macs = Vec::new();
    for column in [0, 1] {
        macs.extend(Mac::from_canonical(row.get_ref(column)?.as_str()?));
    }
    macs.dedup();
    Ok(KnownDevice {
        macs,
        name: row.get_ref(2)?.as_str_or_null()?.map(|name| text::clean(name).into()),
        watch: row.get::<_, Option<u32>>(3)?.map(|seconds| Duration::from_secs(seconds.into())),
        allowed: allow::parse(row.get_ref(4)?.as_str()?).unwrap_or_default(),
        ..KnownDevice::default()
    })
}

pub fn add(connection: &Connection, how: Acquaintance, device: &KnownDevice) -> Result<()> {
    let allowed = device.allowed.words().join(",");
    let watch = device.watch.map(|watch| u32::try_from(watch.as_secs()).unwrap_or(u32::MAX));
    let mut insert =
        connection.prepare_cached("INSERT OR REPLACE INTO devices VALUES (?, ?, ?, ?, ?, ?)")?;
    device.macs.iter().try_for_each(|mac| {
        let (mac, first) = (mac.to_string(), device.macs[0].to_string());
        insert
            .execute(params![how.name(), mac, first, device.name.as_deref(), watch, allowed])
            .map(drop)
    })
}

/// The devices take the place of those that were known in that way, as far as there is room.
pub fn replace(
    connection: &Connection,
    how: Acquaintance,
    devices: &KnownDevices,
    room: Room,
) -> Result<()> {
    connection.execute("DELETE FROM devices WHERE source = ?", [how.name()])?;
    let mut macs = 0;
    let mut fitting = devices.iter().take_while(|device| {
        macs += device.macs.len();
        macs <= room.known_macs()
    });
    fitting.try_for_each(|device| add(connection, how, device))
}

/// A host makes up a MAC for each container.
pub fn forget_unused_cards(connection: &Connection) -> Result<()> {
    let sql =
        "DELETE FROM devices WHERE source = 'this_host' AND mac NOT IN (SELECT mac FROM spans)";
    connection.execute(sql, []).map(drop)
}
