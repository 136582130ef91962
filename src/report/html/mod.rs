//! One page to attach to a ticket. It has no script, fetches nothing, and stays under 1 MB.

mod charts;
mod devices;
mod digest;
mod markup;
mod timeline;

use std::io::{self, Write};

use super::event;
use super::incident::{self, Incident};
use super::providers::{self, Listed};
use crate::model::{BindingRow, Event, ProviderRows, Severity};
use crate::pipeline::Histogram;
use crate::util::text;
pub use digest::write_digest;
use markup::Markup;
use timeline::Timeline;

/// The bytes that each list may take.
const FOR_INCIDENTS: usize = 300_000;
const FOR_TIMELINES: usize = 200_000;
const FOR_PROVIDERS: usize = 20_000;
const FOR_DEVICES: usize = 350_000;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8>\n",
    "<meta name=viewport content='width=device-width, initial-scale=1'>\n",
    "<meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
    "<style>\n",
    include_str!("style.css"),
    "</style>\n",
);

pub struct ReportPage<'a> {
    pub finding: String,
    /// What was looked at, and what could not be seen.
    pub scope: String,
    pub events: &'a [Event],
    pub bindings: &'a [BindingRow],
    pub providers: &'a ProviderRows,
    pub rate: &'a Histogram,
    /// What `rate` counts, in the singular.
    pub counted: &'static str,
    /// Where to find what the page leaves out.
    pub full_form: &'static str,
}

impl ReportPage<'_> {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (mut page, incidents) = (Markup::default(), incident::group(self.events));
        add_head(&mut page, &incidents, &self.finding, &self.scope);
        page.tags(charts::PATTERNS);
        let sections = Sections(self.full_form);

        let timelines = Timeline::of_contested(&incidents, self.bindings);
        sections.add(&mut page, ("Incidents", "incident"), FOR_INCIDENTS, &incidents, add_incident);
        let draw = |page: &mut Markup, timeline: &Timeline<'_>| timeline.draw(page);
        sections.add(
            &mut page,
            ("Contested addresses", "timeline"),
            FOR_TIMELINES,
            &timelines,
            draw,
        );
        charts::add_rate(&mut page, self.rate, self.counted);
        for ((title, list), noun) in
            providers::lists(self.providers).iter().zip(["server", "router"])
        {
            sections.add(&mut page, (title, noun), FOR_PROVIDERS, list, add_provider);
        }
        let left_out = devices::add_table(&mut page, self.bindings, self.events, FOR_DEVICES);
        sections.admit(&mut page, left_out, "device");
        finish(page, out)
    }
}

fn add_head(page: &mut Markup, incidents: &[Incident<'_>], finding: &str, scope: &str) {
    let worst = incidents.first().map_or(Severity::Info, |first| first.lead.severity);
    page.tags(HEAD);
    page.add("<title>arpscope: {}</title>\n", &[&finding]);
    page.add("<h1 class={}>{}</h1>\n<p class=faint>{}</p>\n", &[&worst, &finding, &scope]);
}

fn finish(mut page: Markup, out: &mut impl Write) -> io::Result<()> {
    page.add("<footer>Made by arpscope {}.</footer>\n</html>\n", &[&env!("CARGO_PKG_VERSION")]);
    out.write_all(page.into_string().as_bytes())?;
    out.flush()
}

/// The lists of one page. The text says where to find what they leave out.
struct Sections(&'static str);

impl Sections {
    fn add<T>(
        &self,
        page: &mut Markup,
        (title, noun): (&str, &str),
        budget: usize,
        items: &[T],
        add: impl FnMut(&mut Markup, &T),
    ) {
        if !items.is_empty() {
            page.add("<h2>{} ({})</h2>\n", &[&title, &text::number(items.len() as u64)]);
            let left_out = page.add_within(budget, items, add);
            self.admit(page, left_out, noun);
        }
    }

    fn admit(&self, page: &mut Markup, left_out: usize, noun: &str) {
        if left_out > 0 {
            let template = "<p><b>Left out, to keep this page small: {}.</b> {} lists all.</p>\n";
            page.add(template, &[&text::count(left_out, noun), &self.0]);
        }
    }
}

fn add_incident(page: &mut Markup, incident: &Incident<'_>) {
    let lead = incident.lead;
    page.add(
        "<article class={}><h3><span class=level>{}</span> {}</h3>\n<p class=faint>{}</p>\n<p>{}</p>\n",
        &[&lead.severity, &lead.severity, &event::title(lead), &event::circumstances(lead), &lead.message],
    );
    if lead.victims.len() > 1 {
        page.add("<p><b>Aimed at:</b> {}</p>\n", &[&text::list(&lead.victims)]);
    }
    incident.rest().iter().for_each(|rest| page.add("<p><b>Also:</b> {}</p>\n", &[rest]));
    if !lead.signs.is_empty() {
        page.tags("<p><b>Signs:</b></p><ul>");
        lead.signs.iter().for_each(|sign| page.add("<li>{}</li>", &[&event::sign(sign)]));
        page.tags("</ul>\n");
    }
    if !lead.evidence.is_empty() {
        page.tags("<p><b>Evidence:</b></p><table class='evidence faint'>");
        for evidence in &lead.evidence {
            page.add("<tr><td>{}<td>{}", &[&event::source(evidence), &evidence.note]);
        }
        page.tags("</table>\n");
    }
    if let Some(advice) = &lead.advice {
        page.tags("<p><b>Next:</b>");
        page.add_prose(advice);
        page.tags("</p>");
    }
    page.tags("</article>\n");
}

fn add_provider(page: &mut Markup, Listed { who, segment, offer, is_rogue, .. }: &Listed) {
    page.add("<p class=critical>{} on {}", &[who, segment]);
    page.tags(if *is_rogue { " <b class=level>rogue</b>" } else { "" });
    page.add("<br><span class=faint>{}</span></p>\n", &[offer]);
}
