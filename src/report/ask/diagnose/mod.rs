//! The output of `diagnose`: the steps, then each fault with its fix.

mod cause;
mod link;
mod local_setup;
mod steps;

use std::io::{self, Write};

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Names;
use crate::audit::Advice;
use crate::model::{DhcpServerRow, Event, Ip, Mac, RouterRow, Severity};
use crate::probe::diagnosis::{Diagnosis, Examination, Verdict};
use crate::report::{self, Format, Page, Palette};
use cause::Cause;
use steps::Step;

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Report {
    ip: Option<Ip>,
    interface: Option<String>,
    next_hop: Option<Ip>,
    pub verdict: Verdict,
    message: String,
    advice: Option<String>,
    mac: Option<Mac>,
    kernel_mac: Option<Mac>,
    echo: Option<bool>,
    #[field_names_as_slice(skip)]
    steps: Vec<Step>,
    /// The gravest first.
    #[field_names_as_slice(skip)]
    faults: Vec<Fault>,
    #[field_names_as_slice(skip)]
    events: Vec<Event>,
    #[field_names_as_slice(skip)]
    dhcp_servers: Vec<DhcpServerRow>,
    #[field_names_as_slice(skip)]
    routers: Vec<RouterRow>,
}

#[derive(Serialize)]
struct Fault {
    verdict: Verdict,
    #[serde(flatten)]
    cause: Cause,
    /// The examination and the diagnosis that it comes from.
    #[serde(skip)]
    origin: (usize, Option<usize>),
}

impl Report {
    /// There is at least one examination. `advice` is the audit's, for those of whole links.
    pub fn new(all: &[Examination<'_>], advice: &[Advice], names: &Names) -> Self {
        let mut faults = Vec::from_iter((0..all.len()).flat_map(|place| faults(all, place, names)));
        faults.sort_by_key(|fault| fault.verdict);
        let Fault { verdict, ref cause, origin } = faults[0];
        let (examination, Cause { message, advice: fix }) = (&all[origin.0], cause.clone());
        let diagnosis = examination.diagnoses.get(origin.1.unwrap_or(0));
        let (path, answers) =
            (diagnosis.and_then(Diagnosis::path), diagnosis.and_then(|its| its.answers.as_ref()));
        faults.retain(|fault| fault.verdict < Verdict::Unknown);
        let steps = all.iter().flat_map(|each| match each.is_of_link {
            true => link::steps(each, advice, names),
            false => steps::of(&each.diagnoses[0], names)
                .into_iter()
                .chain(link::provider_steps(each))
                .collect(),
        });
        Self {
            ip: diagnosis.filter(|_| !examination.is_of_link).map(|diagnosis| diagnosis.ip),
            interface: examination.link.map(|link| link.name.clone()),
            next_hop: path.map(|path| path.next_hop),
            verdict,
            message,
            advice: fix,
            mac: answers.and_then(|answers| Some(answers.holder()?.mac)),
            kernel_mac: path.and_then(|path| path.entry?.resolved()),
            echo: answers.and_then(|answers| Some(answers.ping?.is_answered)),
            steps: steps.collect(),
            faults,
            events: all.iter().flat_map(|each| each.events.clone()).collect(),
            dhcp_servers: all.iter().flat_map(|each| each.providers.dhcp_servers.clone()).collect(),
            routers: all.iter().flat_map(|each| each.providers.routers.clone()).collect(),
        }
    }

    pub fn print(&self, format: Format, palette: Palette) -> io::Result<()> {
        let mut out = report::stdout();
        match format {
            Format::Text => self.write_text(Page::new(out, palette)),
            Format::Json => report::write_document(&mut out, self),
            Format::Csv => report::write_csv(&mut out, std::slice::from_ref(self)),
        }
    }

    pub fn write_text(&self, mut page: Page<impl Write>) -> io::Result<()> {
        for Step { id, ok, text } in &self.steps {
            let mark = match ok {
                Some(true) => "ok  ".into(),
                Some(false) => page.palette.by_severity(Severity::Warning, "FAIL"),
                None => "-   ".into(),
            };
            page.hanging(0, &format!("{mark}  {:14}", id.replace('_', " ")), text)?;
        }
        let further =
            self.faults.iter().skip(1).map(|fault| (&fault.cause.message, &fault.cause.advice));
        for (message, advice) in [(&self.message, &self.advice)].into_iter().chain(further) {
            page.blank()?;
            page.paragraph(0, &page.palette.bold(message))?;
            advice.iter().try_for_each(|advice| page.paragraph(0, advice))?;
        }
        page.finish()
    }
}

/// Never empty: where there is no fault, a verdict says so.
fn faults(all: &[Examination<'_>], place: usize, names: &Names) -> Vec<Fault> {
    let examination = &all[place];
    let of_link = link::faults(examination).into_iter().map(|(verdict, cause)| Fault {
        verdict,
        cause,
        origin: (place, None),
    });
    let mut faults = Vec::from_iter(of_link);
    for (number, diagnosis) in examination.diagnoses.iter().enumerate() {
        let verdicts = diagnosis.verdicts().into_iter();
        let told =
            verdicts.filter(|verdict| !examination.is_of_link || *verdict < Verdict::Unknown);
        faults.extend(told.map(|verdict| Fault {
            verdict,
            cause: cause::of(diagnosis, verdict, names),
            origin: (place, Some(number)),
        }));
    }
    faults
}
