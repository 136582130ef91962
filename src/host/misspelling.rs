//! Names that were meant for an ARP sysctl, but are none.

use strum::VariantArray;

use crate::model::host::sysctl::{ALL, Key, PerInterface};

/// The most slips of the hand in one key. Real keys differ from each other by more.
const MOST_SLIPS: usize = 2;
const LONGEST_NAME: usize = 200;

/// The sysctl that `line` was probably meant to set, given that it sets none that bears on ARP.
pub fn meant_by(line: &str) -> Option<String> {
    let (name, _) = line.split_once('=').filter(|(name, _)| name.len() <= LONGEST_NAME)?;
    let name = name.trim().trim_start_matches(['>', '-', ' ']);
    if name.contains(['#', ';', '$', ' ', '*', '?', '[']) {
        return None;
    }
    let separator = name.matches(['.', '/']).next().unwrap_or(".");
    let parts: Vec<&str> = name.split(separator).filter(|part| !part.is_empty()).collect();
    let (written, folders) = parts.split_last()?;
    let slips = |key: &Key| strsim::osa_distance(&written.to_lowercase(), &key.to_string());
    let key = Key::VARIANTS.iter().copied().min_by_key(slips)?;
    // Other protocols have forwarding too, and IPv6 has proxy_ndp.
    let is_near = match folders {
        ["net", "ipv4", "conf", ..] => slips(&key) <= MOST_SLIPS && *written != key.to_string(),
        _ => key != Key::Forwarding && slips(&key) == 0,
    };
    let scope = folders.get(3..).filter(|scope| !scope.is_empty()).map(|scope| scope.join("."));
    is_near.then(|| key.full_name(scope.as_deref().unwrap_or(ALL)))
}
