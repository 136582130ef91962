//! Reading a newer list of vendors: the IEEE's CSV, or Wireshark's `manuf`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::model::vendor::{self, PREFIX_BITS, Prefix};
use crate::os::textfile;
use crate::util::{HashMap, text};

/// The first call that names a file counts, so a flag goes before the settings.
pub fn load(files: &[PathBuf]) -> Result<()> {
    if files.is_empty() || vendor::has_adopted() {
        return Ok(());
    }
    let mut vendors = HashMap::default();
    for path in files.iter().rev() {
        vendors.extend(parse(&textfile::read(path)?).with_context(|| text::path(path))?);
    }
    vendor::adopt(vendors);
    Ok(())
}

pub fn parse(content: &str) -> Result<Vec<(Prefix, String)>> {
    let vendors = if content.trim_start_matches('"').starts_with("Registry") {
        ieee(content)
    } else {
        manuf(content)
    };
    ensure!(
        !vendors.is_empty(),
        "it lists no vendor; give the IEEE's oui.csv, mam.csv or oui36.csv, or Wireshark's manuf"
    );
    Ok(vendors)
}

/// `MA-L,001B21,Intel Corporate,…`
fn ieee(content: &str) -> Vec<(Prefix, String)> {
    let separator =
        if content.lines().next().is_some_and(|header| header.contains(';')) { b';' } else { b',' };
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .flexible(true)
        .from_reader(content.as_bytes());
    reader.into_records().flatten().filter_map(|row| entry(row.get(1)?, row.get(2)?)).collect()
}

/// `00:1B:21`, a short name and a full one, with tabs between them.
fn manuf(content: &str) -> Vec<(Prefix, String)> {
    let of_line = |line: &str| {
        let (prefix, names) =
            line.split_once('\t').filter(|(prefix, _)| prefix.contains([':', '-']))?;
        entry(prefix, names.trim_end().rsplit(['\t', '#']).next()?)
    };
    content.lines().filter_map(of_line).collect()
}

fn entry(prefix: &str, name: &str) -> Option<(Prefix, String)> {
    let (digits, bits) = prefix
        .trim()
        .split_once('/')
        .map_or((prefix.trim(), None), |(digits, bits)| (digits, Some(bits)));
    let digits = digits.replace([':', '-'], "");
    let bits = bits
        .map_or(u8::try_from(4 * digits.len()).ok(), |bits| bits.parse().ok())
        .filter(|bits| PREFIX_BITS.contains(bits))?;
    let value = u64::from_str_radix(digits.get(..usize::from(bits / 4))?, 16).ok()?;
    Some((Prefix { bits, value }, text::name(name.trim().as_bytes())?))
}
