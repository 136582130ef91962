//! The output of `accept`.

use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::{Format, mac_label};
use crate::model::{KnownDevice, Mac};

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Row {
    mac: Mac,
    accepted: bool,
    name: Option<Arc<str>>,
    allow: Vec<String>,
}

impl Row {
    pub fn new(mac: Mac, device: Option<&KnownDevice>) -> Self {
        Self {
            mac,
            accepted: device.is_some(),
            name: device.and_then(|device| device.name.clone()),
            allow: device.map(|device| device.allowed.words()).unwrap_or_default(),
        }
    }

    fn sentence(&self) -> String {
        let who = mac_label(self.mac, self.name.as_deref());
        match (self.accepted, self.allow.is_empty()) {
            (false, _) => format!("{who} is no longer accepted."),
            (true, true) => format!("{who} is a known device."),
            (true, false) => {
                format!("{who} is a known device, and is allowed: {}.", self.allow.join(", "))
            }
        }
    }
}

pub fn print(devices: &[Row], format: Format) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        devices: &'a [Row],
    }
    let mut out = super::stdout();
    match format {
        Format::Json => super::write_document(&mut out, Document { devices })?,
        Format::Csv => super::write_csv(&mut out, devices)?,
        Format::Text => devices.iter().try_for_each(|row| writeln!(out, "{}", row.sentence()))?,
    }
    out.flush()
}
