//! A column of times, whose heading names their zone.

use crate::model::Time;

pub struct TimeColumn {
    pub zone: String,
    now: Time,
}

impl TimeColumn {
    /// The zone is that of the first row in sight.
    pub fn new(first: Option<Time>, now: Time) -> Self {
        Self { zone: first.unwrap_or(now).local().zone_name(), now }
    }

    /// It names its own zone where the heading's is wrong, or where clocks show it twice.
    pub fn cell(&self, time: Time) -> String {
        let time = time.local();
        match time.is_repeated() || time.zone_name() != self.zone {
            true => time.brief(self.now),
            false => time.seen_from(self.now),
        }
    }

    /// For a narrow window: of another day, only the date.
    pub fn narrow_cell(&self, time: Time) -> String {
        match time.local().is_on_the_day_of(self.now) {
            true => self.cell(time),
            false => time.local().date().to_string(),
        }
    }
}
