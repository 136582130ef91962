//! What a device is allowed, as it is written in `--allow`, the settings and a CSV file.

use std::str::FromStr;

use serde::de::{Deserializer, Error, SeqAccess, Visitor};

use crate::model::{Allowed, KnownDevice, Mac};

/// The value of `--allow`.
#[derive(Clone, Debug)]
pub struct Allow {
    mac: Mac,
    allowed: Allowed,
}

impl FromStr for Allow {
    type Err = String;

    fn from_str(input: &str) -> Result<Self, String> {
        let (mac, kinds) = input.split_once('=').unwrap_or((input, "all"));
        match (mac.parse()?, parse(kinds)?) {
            (_, Allowed::Nothing) => Err("name a kind after the =, or give the MAC alone".into()),
            (mac, allowed) => Ok(Self { mac, allowed }),
        }
    }
}

impl From<&Allow> for KnownDevice {
    fn from(flag: &Allow) -> Self {
        Self { macs: vec![flag.mac], allowed: flag.allowed.clone(), ..Self::default() }
    }
}

/// Takes a list of kinds, `all` or `true`, and nothing, `none` or `false`.
pub fn parse(input: &str) -> Result<Allowed, String> {
    let (mut kinds, mut is_everything) = (Vec::new(), false);
    for word in input.split([',', ';', ' ']) {
        match word.to_lowercase().replace('-', "_").as_str() {
            "" | "_" | "none" | "false" => {}
            "all" | "true" => is_everything = true,
            name => kinds.push(name.parse()?),
        }
    }
    Ok(match kinds.is_empty() {
        _ if is_everything => Allowed::Everything,
        true => Allowed::Nothing,
        false => Allowed::Kinds(kinds),
    })
}

pub fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Allowed, D::Error> {
    source.deserialize_any(AllowedVisitor)
}

struct AllowedVisitor;

impl<'de> Visitor<'de> for AllowedVisitor {
    type Value = Allowed;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("true, or a list of kinds such as [\"scan\"]")
    }

    fn visit_bool<E: Error>(self, is_everything: bool) -> Result<Allowed, E> {
        Ok(if is_everything { Allowed::Everything } else { Allowed::Nothing })
    }

    fn visit_str<E: Error>(self, input: &str) -> Result<Allowed, E> {
        parse(input).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Allowed, A::Error> {
        let mut words = Vec::<String>::new();
        while let Some(word) = list.next_element()? {
            words.push(word);
        }
        self.visit_str(&words.join(","))
    }
}
