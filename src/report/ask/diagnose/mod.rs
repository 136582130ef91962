//! The output of `diagnose`: the steps, then the cause and the fix.

mod cause;
mod steps;

use std::io::{self, Write};

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Names;
use crate::model::{Ip, Mac, Severity};
use crate::probe::diagnosis::{Diagnosis, Routing, Verdict};
use crate::report::{self, Format, Page, Palette};
use steps::Step;

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Report {
    ip: Ip,
    interface: Option<String>,
    next_hop: Option<Ip>,
    verdict: Verdict,
    message: String,
    advice: Option<String>,
    mac: Option<Mac>,
    kernel_mac: Option<Mac>,
    echo: Option<bool>,
    #[field_names_as_slice(skip)]
    steps: Vec<Step>,
}

impl Report {
    pub fn new(diagnosis: &Diagnosis<'_>, names: &Names) -> Self {
        let path = match &diagnosis.routing {
            Routing::Through(path) => Some(path),
            Routing::NoRoute | Routing::Local => None,
        };
        let (answers, cause) = (diagnosis.answers.as_ref(), cause::of(diagnosis, names));
        Self {
            ip: diagnosis.ip,
            interface: path.map(|path| path.link.name.clone()),
            next_hop: path.map(|path| path.next_hop),
            verdict: diagnosis.verdict(),
            message: cause.message,
            advice: cause.advice,
            mac: answers.and_then(|answers| Some(answers.holder()?.mac)),
            kernel_mac: path.and_then(|path| path.entry?.resolved()),
            echo: answers.and_then(|answers| Some(answers.ping?.is_answered)),
            steps: steps::of(diagnosis, names),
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

    fn write_text(&self, mut page: Page<impl Write>) -> io::Result<()> {
        for Step { id, ok, text } in &self.steps {
            let mark = match ok {
                Some(true) => "ok  ".into(),
                Some(false) => page.palette.by_severity(Severity::Warning, "FAIL"),
                None => "-   ".into(),
            };
            page.hanging(0, &format!("{mark}  {:14}", id.replace('_', " ")), text)?;
        }
        page.blank()?;
        page.paragraph(0, &page.palette.bold(&self.message))?;
        self.advice.iter().try_for_each(|advice| page.paragraph(0, advice))?;
        page.finish()
    }
}
