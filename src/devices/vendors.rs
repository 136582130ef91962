//! Reading a newer list of vendors: the IEEE's CSV, or Wireshark's `manuf`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::model::vendor::{self, PREFIX_BITS, Prefix};
use crate::os::textfile;
use crate::util::{HashMap, text};

/// The IEEE's largest file has 4 MB.
const MAX_BYTES: usize = 16 << 20;

/// The first call that names a file counts, so a flag goes before the settings.
pub fn load(files: &[PathBuf]) -> Result<()> {
    if files.is_empty() || vendor::has_adopted() {
        return Ok(());
    }
    let mut vendors = HashMap::default();
    for path in files.iter().rev() {
        vendors.extend(
            parse(&textfile::read_at_most(path, MAX_BYTES)?).with_context(|| text::path(path))?,
        );
    }
    vendor::adopt(vendors);
    Ok(())
}

pub fn parse(content: &str) -> Result<Vec<(Prefix, String)>> {
    let separator = content.lines().find_map(|line| {
        line.trim_start_matches('"')
            .strip_prefix("Registry")?
            .bytes()
            .find(|it| b",;\t|".contains(it))
    });
    let vendors = separator.map_or_else(|| manuf(content), |separator| ieee(content, separator));
    ensure!(
        !vendors.is_empty(),
        "it lists no vendor; give the IEEE's oui.csv, mam.csv or oui36.csv, or Wireshark's manuf"
    );
    Ok(vendors)
}

/// `MA-L,001B21,Intel Corporate,…`. A spreadsheet takes `000142` for 142, and `0001E6` for a million.
fn ieee(content: &str, separator: u8) -> Vec<(Prefix, String)> {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(separator).flexible(true).from_reader(content.as_bytes());
    let mut lost = 0_u64;
    let of_row = |row: csv::StringRecord| {
        let width = match row.get(0)?.trim() {
            "MA-L" | "CID" => 6,
            "MA-M" => 7,
            "MA-S" | "IAB" => 9,
            _ => return None,
        };
        let digits = row.get(1)?.trim_matches([' ', '\'', '"', '=']);
        let is_whole = digits.len() <= width && digits.bytes().all(|it| it.is_ascii_hexdigit());
        lost += u64::from(!is_whole);
        entry(&format!("{digits:0>width$}"), row.get(2)?).filter(|_| is_whole && !digits.is_empty())
    };
    let vendors = reader.into_records().flatten().filter_map(of_row).collect();
    if lost > 0 {
        crate::os::note(format!(
            "the vendor list has {} that a spreadsheet turned into a number such as 1.00E+06, and \
             those are left out; give the file as the IEEE publishes it",
            text::count(lost, "block")
        ));
    }
    vendors
}

/// `00:1B:21`, a short name, perhaps a full one and perhaps a comment, with tabs between them.
fn manuf(content: &str) -> Vec<(Prefix, String)> {
    let of_line = |line: &str| {
        let (prefix, names) =
            line.split_once('\t').filter(|(prefix, _)| prefix.contains([':', '-']))?;
        let names = names.split("\t#").next()?.split(" # ").next()?;
        entry(prefix, names.trim_end().rsplit('\t').next()?)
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
