//! Packs `data/vendors.tsv` into two flat files that `model::vendor` searches in place, so that
//! nothing is parsed or relocated at the start.

use std::collections::HashMap;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

const TABLE: &str = "data/vendors.tsv";

fn main() -> Result<(), Box<dyn Error>> {
    let mut entries = Vec::new();
    let table = fs::read_to_string(TABLE)?;
    for line in table.lines() {
        let (prefix, name) = line.split_once('\t').ok_or("a line has no tab")?;
        let bits = 4 * prefix.len() as u64;
        entries.push((bits << 48 | u64::from_str_radix(prefix, 16)?, name));
    }
    entries.sort();

    let mut index = Vec::new();
    let mut names = String::new();
    let mut offsets = HashMap::new();
    for (key, name) in &entries {
        let offset = *offsets.entry(name).or_insert_with(|| {
            let offset = names.len() as u32;
            names.push_str(name);
            names.push('\n');
            offset
        });
        index.extend(key.to_be_bytes());
        index.extend(offset.to_be_bytes());
    }

    let folder = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(folder.join("vendor-index"), index)?;
    fs::write(folder.join("vendor-names"), names)?;
    println!("cargo:rerun-if-changed={TABLE}");
    Ok(())
}
