//! Times as people type them.

use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime, civil};

use crate::model::{Period, Time, parse_duration};
use crate::report::local_time;
use crate::util::text;

fn written_as(input: &str, first: Time) -> Period {
    let fraction = input.split_once(['.', ',']).map_or("", |(_, fraction)| fraction);
    let decimals = fraction.bytes().take_while(u8::is_ascii_digit).take(9).count();
    let length = 10_u64.pow(9 - decimals as u32);
    Period { first, last: first.after(Duration::from_nanos(length - 1)) }
}

/// Reads RFC 3339, `2h ago`, or a date or time such as `yesterday` or `last tuesday 14:00`. That
/// is in the zone of `now`, unless an offset or an abbreviation follows.
pub fn parse_moment(input: &str, now: &ZonedDateTime) -> Result<Period, String> {
    // A time copied from a paragraph may bring a line break and a full stop along.
    let words = input.split_whitespace().collect::<Vec<_>>().join(" ");
    let words = words.trim_end_matches(['.', ',']);
    if let Some(time) = relative(&words.to_lowercase(), now).map(Time::from) {
        return Ok(Period { first: time, last: time });
    }
    let zoneless = || now.time_zone().to_timestamp(wall_clock(words, now.date())?).ok();
    let timestamp = words.parse().ok().or_else(|| with_zone(words, now)).or_else(zoneless);
    let moment = timestamp.map(|timestamp| written_as(words, timestamp.into()));
    moment.ok_or_else(|| complaint(words, now.date()))
}

fn complaint(words: &str, today: civil::Date) -> String {
    let is_abbreviation =
        |name: &str| name.len() >= 3 && name.bytes().all(|byte| byte.is_ascii_uppercase());
    match words.rsplit_once(' ') {
        Some((wall, name)) if is_abbreviation(name) && wall_clock(wall, today).is_some() => {
            format!(
                "{name} is not this host's time zone at '{}'; write UTC or an offset such as +01:00 \
             in its place",
                text::clean(wall)
            )
        }
        _ => format!(
            "'{}' is not a time; write it like 2026-03-01T08:00:00Z, '2026-03-01 09:00' \
             (local), '2h ago' or 'tuesday 14:00'",
            text::clean(words)
        ),
    }
}

fn relative(lower: &str, now: &ZonedDateTime) -> Option<Timestamp> {
    if lower == "now" {
        return Some(now.timestamp());
    }
    let length = lower.strip_suffix("ago").unwrap_or(lower);
    let has_unit = lower.contains(char::is_alphabetic);
    now.timestamp().checked_sub(parse_duration(length).ok()?).ok().filter(|_| has_unit)
}

fn with_zone(words: &str, now: &ZonedDateTime) -> Option<Timestamp> {
    let (wall, name) = words.rsplit_once(' ')?;
    // Today may be another day there.
    let zone =
        local_time::offset_called(name).map_or_else(|| now.time_zone().clone(), TimeZone::fixed);
    local_time::instant(wall_clock(wall, zone.to_datetime(now.timestamp()).date())?, name, &zone)
}

fn wall_clock(words: &str, today: civil::Date) -> Option<civil::DateTime> {
    // The library would accept an offset after the clock, and ignore it.
    let clock = |clock: &str| clock.parse().ok().filter(|_| !clock.contains(['+', '-']));
    let clock_today = || Some(today.to_datetime(clock(words).filter(|_| words.contains(':'))?));
    let named_day = || {
        let lower = words.to_lowercase();
        let words = lower.strip_prefix("last ").unwrap_or(&lower);
        let (day, time) = words.split_once(' ').unwrap_or((words, "00:00"));
        Some(day_called(day, today)?.to_datetime(clock(time)?))
    };
    words.parse().ok().or_else(clock_today).or_else(named_day)
}

fn day_called(name: &str, today: civil::Date) -> Option<civil::Date> {
    match name {
        "today" => Some(today),
        "yesterday" => today.yesterday().ok(),
        _ => std::iter::successors(today.yesterday().ok(), |day| day.yesterday().ok())
            .take(7)
            .find(|day| day.strftime("%A").to_string().eq_ignore_ascii_case(name)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_are_read_in_the_local_zone() {
        let now: ZonedDateTime = "2026-03-05T12:00:00+02:00[+02:00]".parse().unwrap();
        for (typed, utc) in [
            ("2026-03-01T08:00:00Z", "2026-03-01 08:00:00"),
            ("2026-03-01 08:00", "2026-03-01 06:00:00"),
            ("2026-03-01", "2026-02-28 22:00:00"),
            ("09:30", "2026-03-05 07:30:00"),
            ("09:30 UTC", "2026-03-05 09:30:00"),
            ("09:30 -11:00", "2026-03-04 20:30:00"),
            ("2026-03-01\n    08:00:00 +0545,", "2026-03-01 02:15:00"),
            ("2h ago", "2026-03-05 08:00:00"),
            ("3 days ago", "2026-03-02 10:00:00"),
            ("last Tuesday 14:00", "2026-03-03 12:00:00"),
        ] {
            assert_eq!(parse_moment(typed, &now).unwrap().first.date_and_clock(), utc, "{typed}");
        }
        assert!(parse_moment("01/02/2026", &now).is_err());
        assert!(parse_moment("1200", &now).is_err());
        assert!(parse_moment("09:30+05:00", &now).is_err());
        assert!(parse_moment("09:30 IST", &now).unwrap_err().contains("offset"));
    }

    #[test]
    fn a_time_lasts_as_long_as_its_last_digit() {
        let now = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
        for (typed, nanos) in [("08:00:05", 999_999_999), ("08:00:05.601 UTC", 999_999), ("now", 0)]
        {
            let moment = parse_moment(typed, &now).unwrap();
            assert_eq!(moment.last.0 - moment.first.0, nanos, "{typed}");
        }
    }

    #[test]
    fn every_printed_form_reads_back_across_a_change_of_the_clocks() {
        let zones = [
            "CET-1CEST,M3.5.0,M10.5.0/3",
            "GMT0BST,M3.5.0/1,M10.5.0",
            "<+0545>-5:45",
            // One name for both offsets, and a name that means another offset.
            "MSK-3MSK,M3.5.0,M10.5.0/3",
            "UTC+3",
        ];
        for zone in zones.map(|rule| TimeZone::posix(rule).unwrap()) {
            for start in ["2026-03-28T20:00:00Z", "2026-10-24T20:00:00Z"] {
                let start = Time::from(start.parse::<Timestamp>().unwrap());
                let now = start.after(Duration::from_hours(12));
                let zoned_now = now.timestamp().to_zoned_datetime(zone.clone());
                for time in (0..36).map(|step| start.after(Duration::from_mins(20 * step))) {
                    let local = time.in_zone(zone.clone());
                    let mut forms = vec![local.to_string(), local.rfc3339(), local.brief(now)];
                    forms.extend((!local.is_repeated()).then(|| local.seen_from(now)));
                    for form in forms {
                        assert_eq!(parse_moment(&form, &zoned_now).unwrap().first, time, "{form}");
                    }
                }
            }
        }
    }
}
