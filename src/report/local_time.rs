//! Times as people read them. Each form reads back as the same instant.

use std::fmt;
use std::sync::OnceLock;

use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, civil};

use crate::model::Time;

static SHOWN_ZONE: OnceLock<TimeZone> = OnceLock::new();

/// Chooses the zone of all text, once, at the start. Until then it is UTC.
pub fn show_times_in(zone: TimeZone) {
    let _ = SHOWN_ZONE.set(zone);
}

pub fn shown_zone() -> TimeZone {
    SHOWN_ZONE.get().cloned().unwrap_or(TimeZone::UTC)
}

/// A time in a zone. It prints as `2026-03-01 09:00:00 CET`.
#[derive(Clone, Debug)]
pub struct LocalTime {
    time: Time,
    zone: TimeZone,
}

impl Time {
    pub fn local(self) -> LocalTime {
        self.in_zone(shown_zone())
    }

    pub fn in_zone(self, zone: TimeZone) -> LocalTime {
        LocalTime { time: self, zone }
    }
}

impl LocalTime {
    /// `2026-03-01`
    pub fn date(&self) -> civil::Date {
        self.wall().date()
    }

    /// `2026-03-01 09:00:00`
    pub fn date_and_clock(&self) -> String {
        Time::new(self.time.seconds() + i64::from(self.offset().seconds()), 0).date_and_clock()
    }

    /// `09:00:00` on the day of `now`, and on any other `2026-03-01 09:00:00`.
    pub fn seen_from(&self, now: Time) -> String {
        match self.is_on_the_day_of(now) {
            true => self.wall().strftime("%T").to_string(),
            false => self.date_and_clock(),
        }
    }

    /// As [`Self::seen_from`], with the zone.
    pub fn brief(&self, now: Time) -> String {
        format!("{} {}", self.seen_from(now), self.zone_name())
    }

    pub fn is_on_the_day_of(&self, now: Time) -> bool {
        self.date() == now.in_zone(self.zone.clone()).date()
    }

    /// Whether clocks show it twice, because they are put back.
    pub fn is_repeated(&self) -> bool {
        self.zone.to_ambiguous_timestamp(self.wall()).is_ambiguous()
    }

    /// `CET`, or `+01:00` where the abbreviation would read back as another instant.
    pub fn zone_name(&self) -> String {
        let timestamp = self.time.timestamp();
        let info = self.zone.to_offset_info(timestamp);
        match instant(self.wall(), info.abbreviation(), &self.zone) == Some(timestamp) {
            true => info.abbreviation().into(),
            false => self.numeric_offset(),
        }
    }

    /// `2026-03-01T09:00:00+01:00`: one word, for lines that are cut into fields.
    pub fn rfc3339(&self) -> String {
        self.date_and_clock().replace(' ', "T") + &self.rfc3339_offset()
    }

    /// `Z` or `+01:00`
    pub fn rfc3339_offset(&self) -> String {
        if self.offset() == Offset::UTC { "Z".into() } else { self.numeric_offset() }
    }

    fn numeric_offset(&self) -> String {
        self.time.timestamp().to_zoned_datetime(self.zone.clone()).strftime("%:z").to_string()
    }

    fn offset(&self) -> Offset {
        self.zone.to_offset(self.time.timestamp())
    }

    fn wall(&self) -> civil::DateTime {
        self.zone.to_datetime(self.time.timestamp())
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.date_and_clock(), self.zone_name())
    }
}

/// When clocks showed `wall`, given an offset or one of `zone`'s abbreviations. Those of other
/// zones are not guessed at: IST alone has three meanings.
pub fn instant(wall: civil::DateTime, name: &str, zone: &TimeZone) -> Option<Timestamp> {
    if let Some(offset) = offset_called(name) {
        return offset.to_timestamp(wall).ok();
    }
    let readings = zone.to_ambiguous_timestamp(wall);
    [readings.earlier(), readings.later()].into_iter().flatten().find(|timestamp| {
        zone.to_datetime(*timestamp) == wall
            && zone.to_offset_info(*timestamp).abbreviation().eq_ignore_ascii_case(name)
    })
}

/// Reads `UTC`, `-03`, `+0545` or `+01:00`.
pub fn offset_called(name: &str) -> Option<Offset> {
    if ["UTC", "GMT", "Z"].iter().any(|zero| zero.eq_ignore_ascii_case(name)) {
        return Some(Offset::UTC);
    }
    let name = Some(name).filter(|name| name.starts_with(['+', '-']))?;
    let midnight_there: Timestamp = format!("1970-01-01T00:00:00{name}").parse().ok()?;
    Offset::from_seconds((-midnight_there.as_second()).try_into().ok()?).ok()
}
