//! Drawing along time. Positions are percentages and labels are HTML, so that nothing shrinks on a phone.

use super::Markup;
use crate::model::{Time, spoken};
use crate::pipeline::Histogram;
use crate::util::text;

/// They tell the lanes apart without colour.
pub const PATTERNS: &str = "<svg class=patterns aria-hidden=true><defs>\
    <pattern id=stripes width=7 height=7 patternUnits=userSpaceOnUse patternTransform='rotate(45)'><rect width=4 height='7'/></pattern>\
    <pattern id=dots width=6 height=6 patternUnits=userSpaceOnUse><circle cx=3 cy=3 r='1.8'/></pattern>\
    </defs></svg>\n";

#[derive(Clone, Copy)]
pub struct Axis {
    pub start: Time,
    pub end: Time,
}

impl Axis {
    pub fn percent(self, time: Time) -> f64 {
        let along = self.start.apart(time.clamp(self.start, self.end)).as_secs_f64();
        100.0 * along / self.start.apart(self.end).as_secs_f64().max(1e-9)
    }

    pub fn draw(self, page: &mut Markup) {
        let length = spoken(self.start.apart(self.end));
        let template =
            "<div class=axis><span>{}</span><span class=whole>← {} →</span><span>{}</span></div>\n";
        page.add(template, &[&self.start.local(), &length, &self.end.local()]);
    }
}

pub fn add_rate(page: &mut Markup, rate: &Histogram, counted: &str) {
    let series = rate.series();
    let (Some(&(start, _)), Some(&(last, _))) = (series.first(), series.last()) else { return };
    let peak = series.iter().map(|(_, count)| *count).max().unwrap_or(1);
    let (interval, width) = (spoken(rate.interval()), 100.0 / series.len() as f64);
    let caption =
        format!("Each bar is {interval}. The tallest has {}.", text::count(peak, counted));
    page.add("<h2>Rate over time</h2>\n<figure><p class=faint>{}</p>", &[&caption]);
    page.add("<svg height=90 role=img aria-label='{}'>", &[&caption]);
    for (place, &(time, count)) in series.iter().enumerate().filter(|(_, (_, count))| *count > 0) {
        let height = (90 * count / peak).max(1);
        let [left, width] = [place as f64 * width, 0.85 * width].map(|share| format!("{share:.2}"));
        page.add(
            "<rect class=bar x='{}%' y={} width='{}%' height={}><title>{}: {}</title></rect>",
            &[&left, &(90 - height), &width, &height, &time.local(), &text::count(count, counted)],
        );
    }
    page.tags("</svg>");
    Axis { start, end: last.after(rate.interval()) }.draw(page);
    page.tags("</figure>\n");
}
