//! The output of `neighbors`.

use std::io::{self, Write};

use super::{Page, event};
use crate::audit::neighbors::Row;
use crate::model::{Event, vendor};

pub fn write_text(page: &mut Page<impl Write>, rows: &[Row], events: &[Event]) -> io::Result<()> {
    if rows.is_empty() {
        return page.paragraph(0, "The kernel's neighbour table is empty.");
    }
    let palette = page.palette;
    let cells = rows.iter().map(|row| {
        let mac = row.mac.map(|mac| mac.to_string()).unwrap_or_default();
        let vendor = palette.fit(&row.mac.and_then(vendor::short).unwrap_or_default(), 22);
        let marks = [role(row), row.extern_learn.then_some("extern_learn")];
        [
            row.interface.name.clone(),
            row.ip.to_string(),
            mac,
            row.state.to_string(),
            vendor,
            Vec::from_iter(marks.into_iter().flatten()).join(", "),
        ]
    });
    page.wide_table(["Interface", "Address", "MAC", "State", "Vendor", ""], cells)?;
    events.iter().try_for_each(|finding| {
        page.blank().and_then(|()| event::write(page, finding, 0, true, None))
    })
}

/// Every gateway is a router, so it is not called both.
pub fn role(row: &Row) -> Option<&'static str> {
    row.gateway.then_some("gateway").or((row.router == Some(true)).then_some("router"))
}
