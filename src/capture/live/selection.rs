//! Which links the user wants watched.

use anyhow::{Result, bail};

use super::Framing;
use crate::model::host::Link;
use crate::util::text;

const ANY: &str = "any";

#[derive(Clone, Debug, Default)]
pub struct Selection {
    names: Vec<Name>,
    globs: Vec<String>,
    wants_any: bool,
    excluded: Vec<String>,
}

#[derive(Clone, Debug)]
struct Name {
    text: String,
    /// The link that last had it, which is followed through a rename.
    link: u32,
}

impl Selection {
    /// A name must exist at the start, since it is more likely mistyped than late.
    pub fn new(wanted: &[String], excluded: &[String], links: &[Link]) -> Result<Self> {
        let mut selection =
            Self { wants_any: wanted.is_empty(), excluded: excluded.into(), ..Self::default() };
        for word in wanted {
            let name = text::clean(word);
            match links.iter().find(|link| has_name(link, word)) {
                Some(link) if Framing::of(link).is_none() => bail!(
                    "{name} is of link type {}, which carries no ARP; choose another interface",
                    link.hardware_type
                ),
                Some(link) if selection.excludes(link) => {
                    bail!("{name} is both chosen and excluded; leave out one of the two")
                }
                Some(link) => selection.names.push(Name { text: word.clone(), link: link.index }),
                None if word == ANY => selection.wants_any = true,
                None if word.contains(['*', '?', '[']) => selection.globs.push(word.clone()),
                None => {
                    let known: Vec<_> = links.iter().map(|link| link.name.as_str()).collect();
                    bail!("there is no interface '{name}'; this host has: {}", known.join(", "))
                }
            }
        }
        Ok(selection)
    }

    /// Moves each name to the link that has it now, if any does.
    pub fn follow(&mut self, links: &[Link]) {
        for name in &mut self.names {
            if let Some(link) = links.iter().find(|link| has_name(link, &name.text)) {
                name.link = link.index;
            }
        }
    }

    /// The links that were chosen by name, in the order of the names. They may be gone.
    pub fn named(&self) -> impl Iterator<Item = u32> {
        self.names.iter().map(|name| name.link)
    }

    /// The link, if no other can ever be wanted beside it.
    pub fn only_link(&self) -> Option<u32> {
        self.named().next().filter(|_| !self.is_open_ended() && self.names.len() == 1)
    }

    pub fn is_open_ended(&self) -> bool {
        self.wants_any || !self.globs.is_empty()
    }

    pub fn wants(&self, link: &Link) -> bool {
        let fits = || {
            (self.wants_any && link.uses_arp() && !Framing::is_radio(link))
                || (link.up && self.globs.iter().any(|glob| link.is_called(glob)))
        };
        Framing::of(link).is_some()
            && (self.named().any(|named| named == link.index) || (fits() && !self.excludes(link)))
    }

    fn excludes(&self, link: &Link) -> bool {
        self.excluded.iter().any(|pattern| link.is_called(pattern))
    }
}

fn has_name(link: &Link, name: &str) -> bool {
    link.name == name || link.altnames.iter().any(|altname| altname == name)
}
