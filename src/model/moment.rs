//! Times as people type them.

use jiff::{ZonedDateTime, civil};

use super::{Time, parse_duration, text};

/// Reads RFC 3339, a local date or time, `2h ago`, `yesterday` or `last tuesday 14:00`.
pub fn parse_moment(input: &str, now: &ZonedDateTime) -> Result<Time, String> {
    let input = input.trim();
    let lower = input.to_lowercase();
    let local = |moment: civil::DateTime| {
        Some(moment.to_zoned_datetime(now.time_zone().clone()).ok()?.timestamp())
    };
    let relative = || {
        let span = parse_duration(lower.strip_suffix("ago").unwrap_or(&lower)).ok()?;
        let has_unit = lower.contains(char::is_alphabetic);
        now.timestamp().checked_sub(span).ok().filter(|_| has_unit)
    };
    let named_day = || {
        let words = lower.strip_prefix("last ").unwrap_or(&lower);
        let (day, clock) = words.split_once(' ').unwrap_or((words, "00:00"));
        local(day_called(day, now.date())?.to_datetime(clock.trim().parse().ok()?))
    };
    let clock_today =
        || local(now.date().to_datetime(input.parse().ok().filter(|_| input.contains(':'))?));
    let moment = (lower == "now")
        .then(|| now.timestamp())
        .or_else(|| input.parse().ok())
        .or_else(|| local(input.parse().ok()?))
        .or_else(clock_today)
        .or_else(relative)
        .or_else(named_day);
    moment.map(Time::from).ok_or_else(|| {
        format!(
            "'{}' is not a time; write it like 2026-03-01T08:00:00Z, '2026-03-01 09:00' \
             (local), '2h ago' or 'tuesday 14:00'",
            text::clean(input)
        )
    })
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
            ("2h ago", "2026-03-05 08:00:00"),
            ("3 days ago", "2026-03-02 10:00:00"),
            ("last Tuesday 14:00", "2026-03-03 12:00:00"),
        ] {
            assert_eq!(parse_moment(typed, &now).unwrap().date_and_clock(), utc, "{typed}");
        }
        assert!(parse_moment("01/02/2026", &now).is_err());
        assert!(parse_moment("1200", &now).is_err());
    }
}
