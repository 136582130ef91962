//! The page of `changes`.

use std::io::{self, Write};

use super::{FOR_INCIDENTS, Markup, Sections, add_head, add_incident, finish};
use crate::report::changes::{DeviceList, Digest};
use crate::util::text;

/// The bytes that each list but the incidents may take.
const FOR_A_LIST: usize = 150_000;

pub fn write_digest(out: &mut impl Write, digest: &Digest) -> io::Result<()> {
    let (mut page, sections, incidents) =
        (Markup::default(), Sections("--format json"), digest.incidents());
    add_head(&mut page, &incidents, &digest.headline(), &digest.scope());
    sections.add(&mut page, ("Incidents", "incident"), FOR_INCIDENTS, &incidents, add_incident);
    for DeviceList { title, headers: [a, b, c, d], rows } in
        digest.device_lists().into_iter().filter(|list| !list.rows.is_empty())
    {
        page.add("<h2>{} ({})</h2>\n", &[&title, &text::number(rows.len() as u64)]);
        page.add(
            "<table class=devices><thead><tr><th>{}<th>{}<th>{}<th>{}<tbody>\n",
            &[&a, &b, &c, &d],
        );
        let left_out = page.add_within(FOR_A_LIST, &rows, |page, [a, b, c, d]| {
            page.add(
                "<tr><td>{}<td class=whole>{}<td class='whole faint'>{}<td>{}\n",
                &[a, b, c, d],
            )
        });
        page.tags("</table>\n");
        sections.admit(&mut page, left_out, "device");
    }
    let gaps = Vec::from_iter(digest.gap_lines());
    sections.add(&mut page, ("No monitor ran", "gap"), FOR_A_LIST, &gaps, |page, gap| {
        page.add("<p>{}</p>\n", &[gap])
    });
    finish(page, out)
}
