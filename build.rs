//! Packs the IEEE registry into two flat files that `model::vendor` searches in place.
//!
//! Linked directly, `oui-data` holds three pointers for each of its 50,000 entries, and the
//! loader would relocate them all at every start.

use std::collections::HashMap;
use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let mut entries = Vec::new();
    for (prefix, record) in oui_data::OUI_ENTRIES.entries() {
        let bits = 4 * prefix.len() as u64;
        let key = bits << 48 | u64::from_str_radix(prefix, 16)?;
        let name = record.organization().replace(char::is_control, " ");
        entries.push((key, name.split_whitespace().collect::<Vec<_>>().join(" ")));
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
    println!("cargo:rerun-if-changed=build.rs");
    Ok(())
}
