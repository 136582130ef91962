//! Devices in JSON: each object that has a MAC under a key that a CSV heading could be.
//!
//! An object that stands for an interface takes the name of the device that it belongs to. MACs
//! under any other key are reported, so that no file loads in part without a word.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde_json::{Deserializer, Map, Value};

use super::headings::Heading;
use super::{Entry, spreadsheet, values};
use crate::model::{KnownDevice, Mac};
use crate::util::{HashMap, text};

const OWNERS: [&str; 2] = ["device", "virtual_machine"];
const INTERFACE_LISTS: [&str; 4] = ["interfaces", "nics", "ports", "adapters"];
/// In arpscope's own documents, these name forgers too, or repeat a MAC.
const PASSED_OVER: [&str; 2] = ["events", "probably"];

pub fn is_it(content: &str) -> bool {
    let mut start = content.chars().filter(|character| !character.is_whitespace());
    match start.next() {
        Some('{') => matches!(start.next(), Some('"' | '}')),
        Some('[') => matches!(start.find(|character| *character != '['), Some('{' | '"' | ']')),
        _ => false,
    }
}

pub fn entries(content: &str) -> Result<Vec<Entry>> {
    let mut reader = Reader::default();
    for document in Deserializer::from_str(content).into_iter() {
        reader.walk(&document.context("this is not valid JSON")?, "", None);
    }
    let unread = reader.unread.iter().map(|key| {
        Err(format!(
            "the MACs under '{}' are left out; call that key 'mac' if they are devices",
            text::clean(&text::shorten(key, 40))
        ))
    });
    reader.entries.extend(unread);
    if reader.entries.is_empty() && content.contains(':') && !content.contains("[]") {
        reader.entries.push(Err("this JSON has no MAC".into()));
    }
    Ok(reader.entries)
}

#[derive(Default)]
struct Reader {
    entries: Vec<Entry>,
    unread: BTreeSet<String>,
    /// The same few keys come again and again.
    headings: HashMap<String, Heading>,
}

impl Reader {
    fn heading(&mut self, key: &str) -> Heading {
        *self.headings.entry(key.into()).or_insert_with(|| Heading::of(key))
    }

    /// `owner` is the name of the device whose interfaces these are.
    fn walk(&mut self, value: &Value, key: &str, owner: Option<&Arc<str>>) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| self.walk(item, key, owner)),
            Value::Object(object) => self.object(object, None, owner),
            Value::String(text) => match whole_mac(text) {
                Some(mac) if key.is_empty() => self.entries.push(Ok(named(mac, None))),
                Some(_) => drop(self.unread.insert(key.into())),
                None => {}
            },
            _ => {}
        }
    }

    /// `key` is the MAC that the object is filed under, if it is.
    fn object(&mut self, object: &Map<String, Value>, key: Option<Mac>, owner: Option<&Arc<str>>) {
        let fields =
            Vec::from_iter(object.iter().map(|(key, value)| (key, self.heading(key), value)));
        let under = |wanted| {
            fields
                .iter()
                .filter(move |(_, heading, _)| *heading == wanted)
                .flat_map(|(.., value)| strings(value))
        };
        let of_owner = OWNERS.iter().find_map(|key| object.get(*key)?.get("name")?.as_str());
        let mut own =
            [Heading::Name, Heading::HostName, Heading::Description].into_iter().flat_map(under);
        let own = of_owner
            .or(own.find(|name| !values::is_blank(name) && !values::is_interface_name(name)));
        let name = owner.cloned().or(own.and_then(values::name));

        let mut device =
            KnownDevice { macs: Vec::from_iter(key), name: name.clone(), ..KnownDevice::default() };
        for text in under(Heading::Mac)
            .chain(under(Heading::Address).filter(|text| whole_mac(text).is_some()))
            .filter(|text| !values::is_blank(text))
        {
            match values::macs(text) {
                Ok(macs) => device.macs.extend(macs.into_iter().filter(|mac| mac.is_a_card())),
                Err(cause) => self.entries.push(Err(cause)),
            }
        }
        if !device.macs.is_empty() {
            let neighbour = object.get("dst").and_then(Value::as_str);
            device.addresses =
                under(Heading::Address).chain(neighbour).filter_map(values::address).collect();
            let allowed = Vec::from_iter(under(Heading::Allow)).join(",");
            let faults = spreadsheet::set_rules(
                &mut device,
                under(Heading::Watch).next(),
                Some(&*allowed).filter(|kinds| !kinds.is_empty()),
            );
            self.entries.extend([Ok(device)].into_iter().chain(faults.into_iter().map(Err)));
        }

        for &(key, heading, value) in
            fields.iter().filter(|(key, ..)| !PASSED_OVER.contains(&key.as_str()))
        {
            let is_read = matches!(heading, Heading::Mac | Heading::Address);
            match (whole_mac(key), value) {
                (Some(mac), Value::Object(inner)) => self.object(inner, Some(mac), owner),
                (Some(mac), _) => self.entries.push(Ok(named(mac, value.as_str()))),
                (None, _) if is_read && strings(value).next().is_some() => {}
                (None, _) => {
                    let is_its_own = is_read || INTERFACE_LISTS.contains(&key.as_str());
                    self.walk(value, key, name.as_ref().filter(|_| is_its_own))
                }
            }
        }
    }
}

fn named(mac: Mac, name: Option<&str>) -> KnownDevice {
    let name = name.filter(|name| !values::is_address(name)).and_then(values::name);
    KnownDevice { macs: vec![mac], name, ..KnownDevice::default() }
}

/// A string, or those in a list.
fn strings(value: &Value) -> impl Iterator<Item = &str> {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .filter_map(Value::as_str)
}

/// Where no key says so, only the usual spellings count as a card's MAC.
fn whole_mac(text: &str) -> Option<Mac> {
    values::mac(text).ok().filter(|mac| text.len() == "00:00:00:00:00:00".len() && mac.is_a_card())
}
