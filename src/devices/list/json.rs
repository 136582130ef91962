//! Devices in JSON: each object that has a MAC under a key that a CSV heading could be.
//!
//! An object that stands for an interface takes the name of the device that it belongs to. MACs
//! under any other key are reported, so that no file loads in part without a word. Values stay
//! text until they are needed, because a tree of them takes up to a hundred times the room.

use std::io::{BufReader, Read};

use anyhow::{Context, Result, ensure};
use json_comments::StripComments;
use serde::de::IgnoredAny;
use serde_json::Deserializer;

use super::headings::{self, Heading, Heading::*};
use super::{List, values};
use crate::util::text;

const MAX_BYTES: usize = 32 << 20;
const MAX_DEPTH: usize = 32;
/// The names, MACs and addresses of one object.
const MAX_FIELDS: usize = 4096;
const OWNERS: [&str; 2] = ["device", "virtual_machine"];
const INTERFACE_LISTS: [&str; 4] = ["interfaces", "nics", "ports", "adapters"];
/// In arpscope's own documents, these name forgers too, or repeat a MAC.
const PASSED_OVER: [&str; 2] = ["events", "probably"];

/// Kea's configuration has comments.
fn uncommented(content: &str) -> impl std::io::BufRead {
    BufReader::new(StripComments::new(content.as_bytes()))
}

pub fn is_it(content: &str) -> bool {
    let bytes = uncommented(content).bytes().map_while(Result::ok);
    let mut start = bytes.filter(|byte| !byte.is_ascii_whitespace());
    match start.next() {
        Some(b'{') => matches!(start.next(), Some(b'"' | b'}')),
        Some(b'[') => matches!(start.find(|byte| *byte != b'['), Some(b'{' | b'"' | b']')),
        _ => false,
    }
}

pub fn read(content: &str, list: &mut List<'_>) -> Result<()> {
    ensure!(content.len() <= MAX_BYTES, "it is larger than 32 MiB, the limit for JSON; split it");
    let json = std::io::read_to_string(uncommented(content)).context("this is not valid JSON")?;
    let mut documents = Deserializer::from_str(&json).into_iter::<IgnoredAny>();
    documents.try_for_each(|it| it.map(drop)).context("this is not valid JSON")?;
    items(&json).try_for_each(|document| walk(document, "", None, 0, list))?;
    if !list.is_of_use && json.contains(':') && !json.contains("[]") {
        list.complain("this JSON has no MAC".into());
    }
    Ok(())
}

/// `owner` is the name of the device whose interfaces these are.
fn walk(
    value: &str,
    key: &str,
    owner: Option<&str>,
    depth: usize,
    list: &mut List<'_>,
) -> Result<()> {
    ensure!(depth < MAX_DEPTH, "this JSON is nested more than {MAX_DEPTH} deep");
    let filed_under = if is_whole_mac(key) { key } else { "" };
    if value.len() < "\"0:0:0:0:0:0\"".len() && filed_under.is_empty() {
        return Ok(());
    } else if value.starts_with('{') {
        return object(value, filed_under, owner, depth, list);
    }
    match string(value).unwrap_or_default() {
        name if !filed_under.is_empty() => list.add(&[(Mac, key), (Name, &name)]),
        mac if is_whole_mac(&mac) && key.is_empty() => list.add(&[(Mac, &mac)]),
        mac if is_whole_mac(&mac) => {
            let key = text::clean(&text::shorten(key, 40));
            let cause = format!(
                "the MACs under '{key}' are left out; call that key 'mac' if they are devices"
            );
            (!list.complaints.contains(&cause)).then(|| list.complain(cause));
            Ok(())
        }
        _ => items(inside(value, '[')).try_for_each(|item| walk(item, key, owner, depth + 1, list)),
    }
}

fn object(
    object: &str,
    mac: &str,
    owner: Option<&str>,
    depth: usize,
    list: &mut List<'_>,
) -> Result<()> {
    let mut owners = members(object).filter(|(key, _)| OWNERS.contains(&key.as_str()));
    let named = owners.find_map(|it| string(members(it.1).find(|(key, _)| key == "name")?.1));
    let mut owned =
        vec![(Mac, mac.into()), (Name, owner.map(String::from).or(named).unwrap_or_default())];
    for (key, value) in members(object).filter(|(_, value)| strings(value).next().is_some()) {
        let heading = if key == "dst" { Address } else { Heading::of(&key) };
        owned.extend(strings(value).take(MAX_FIELDS).filter_map(|text| match heading {
            Mac if values::has_macs(&text)
                && values::mac(&text).is_ok_and(|it| !it.is_a_card()) =>
            {
                None
            }
            Address if is_whole_mac(&text) => Some((Mac, text)),
            Other | Unknown => None,
            _ => (!values::is_interface_name(&text)).then_some((heading, text)),
        }));
        ensure!(owned.len() <= MAX_FIELDS, "an object has more than {MAX_FIELDS} values");
    }
    let fields = Vec::from_iter(owned.iter().map(|(heading, text)| (*heading, text.as_str())));
    list.add(&fields)?;
    for (key, value) in members(object).filter(|(key, _)| !PASSED_OVER.contains(&key.as_str())) {
        let is_read = value.len() > 2 && matches!(Heading::of(&key), Mac | Address);
        if !is_read || strings(value).next().is_none() {
            let is_its_own = is_read || INTERFACE_LISTS.contains(&key.as_str());
            let name = headings::name(&fields).filter(|_| is_its_own);
            walk(value, &key, name.or(owner.filter(|_| is_whole_mac(&key))), depth + 1, list)?;
        }
    }
    Ok(())
}

fn inside(value: &str, bracket: char) -> &str {
    value.strip_prefix(bracket).and_then(|it| it.strip_suffix([']', '}'])).unwrap_or_default()
}

/// The text of each key and value in a row of them, which is known to be valid.
fn items(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([' ', '\t', '\n', '\r', ',', ':']);
        let mut values = Deserializer::from_str(rest).into_iter::<IgnoredAny>();
        values.next()?.ok()?;
        let item;
        (item, rest) = rest.split_at(values.byte_offset());
        Some(item)
    })
}

fn members(object: &str) -> impl Iterator<Item = (String, &str)> {
    let mut items = items(inside(object, '{'));
    std::iter::from_fn(move || Some((string(items.next()?).unwrap_or_default(), items.next()?)))
}

fn string(value: &str) -> Option<String> {
    value.starts_with('"').then(|| serde_json::from_str(value).ok())?
}

/// A string, or those in a list.
fn strings(value: &str) -> impl Iterator<Item = String> {
    [value].into_iter().chain(items(inside(value, '['))).filter_map(string)
}

/// Where no key says so, only the usual spellings count as a card's MAC.
fn is_whole_mac(text: &str) -> bool {
    text.len() == "00:00:00:00:00:00".len() && values::is_card(text)
}
