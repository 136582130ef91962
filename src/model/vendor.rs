//! Who made a card, from the IEEE registry that `build.rs` packs.

use std::borrow::Cow;

use std::sync::OnceLock;

use super::{Mac, Virtual};
use crate::util::HashMap;

/// Sorted records: prefix length and prefix in eight bytes, then an offset into `NAMES`.
static INDEX: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/vendor-index"));
static NAMES: &str = include_str!(concat!(env!("OUT_DIR"), "/vendor-names"));

static NEWER: OnceLock<HashMap<Prefix, String>> = OnceLock::new();
const RANDOMISED: &str = "randomised";
/// The lengths of the blocks that the IEEE hands out, the longest first.
pub const PREFIX_BITS: [u8; 3] = [36, 28, 24];

/// The first `bits` of a MAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Prefix {
    pub bits: u8,
    pub value: u64,
}

/// Lays a list over the built-in one, once for the process.
pub fn adopt(list: HashMap<Prefix, String>) {
    let _ = NEWER.set(list);
}

pub fn has_adopted() -> bool {
    NEWER.get().is_some()
}

/// The vendor, or what else the address says about itself.
pub fn of(mac: Mac) -> Option<Cow<'static, str>> {
    let octets = mac.ethernet()?;
    Some(match (mac.virtual_role(), octets) {
        (Some(Virtual::Vrrp(group)), _) => format!("VRRP group {group}").into(),
        (Some(Virtual::Hsrp(group)), _) => format!("HSRP group {group}").into(),
        (Some(Virtual::Glbp(group)), _) => format!("GLBP group {group}").into(),
        (Some(Virtual::Nlb(_)), _) => "Microsoft NLB".into(),
        (None, [0, 0, 0, 0, 0, 0]) => return None,
        (None, [0xff, 0xff, 0xff, 0xff, 0xff, 0xff]) => "broadcast".into(),
        (None, _) if mac.is_multicast() => "multicast".into(),
        (None, [0x52, 0x54, 0x00, ..]) => "QEMU/KVM".into(),
        (None, [0x02, 0x42, ..]) => "Docker".into(),
        // DEC's blocks are older than the rule that these are company ids, which anyone may use.
        (None, [0xaa, 0x00, 0x00..=0x04, ..]) => registered(octets)?.into(),
        (None, [first, ..]) if first & 0x0f == 0x0a => RANDOMISED.into(),
        (None, [first, ..]) if first & 2 == 2 => registered(octets).unwrap_or(RANDOMISED).into(),
        (None, _) => registered(octets)?.into(),
    })
}

pub fn is_randomised(mac: Mac) -> bool {
    of(mac).is_some_and(|vendor| vendor == RANDOMISED)
}

/// Whether a hypervisor has given it out.
pub fn is_virtual_machine(mac: Mac) -> bool {
    /// VMware's two, Hyper-V's, QEMU's, Proxmox's, Xen's and VirtualBox's.
    const PREFIXES: [u32; 7] =
        [0x005056, 0x000c29, 0x00155d, 0x525400, 0xbc2411, 0x00163e, 0x080027];
    mac.ethernet().is_some_and(|[a, b, c, ..]| PREFIXES.contains(&u32::from_be_bytes([0, a, b, c])))
}

/// The vendor without its legal form, for sentences and narrow columns.
pub fn short(mac: Mac) -> Option<String> {
    const LEGAL_FORMS: [&str; 14] = [
        "inc",
        "ltd",
        "co",
        "corp",
        "corporation",
        "corporate",
        "llc",
        "gmbh",
        "limited",
        "company",
        "ag",
        "sa",
        "bv",
        "incorporated",
    ];
    let full = of(mac)?;
    let is_legal_form = |word: &str| {
        let letters =
            word.bytes().filter(|byte| *byte != b'.').map(|byte| byte.to_ascii_lowercase());
        LEGAL_FORMS.iter().any(|form| form.bytes().eq(letters.clone()))
    };
    let mut words: Vec<&str> = full.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    while let [_, .., last] = words[..]
        && is_legal_form(last)
    {
        words.pop();
    }
    Some(words.join(" "))
}

fn registered([a, b, c, d, e, f]: [u8; 6]) -> Option<&'static str> {
    let address = u64::from_be_bytes([0, 0, a, b, c, d, e, f]);
    let (records, _) = INDEX.as_chunks::<12>();
    PREFIX_BITS.into_iter().find_map(|bits| {
        let prefix = Prefix { bits, value: address >> (48 - bits) };
        if let Some(name) = NEWER.get().and_then(|newer| newer.get(&prefix)) {
            return Some(name.as_str());
        }
        let key = u64::from(bits) << 48 | prefix.value;
        let key_of = |record: &[u8; 12]| record.first_chunk().copied().map(u64::from_be_bytes);
        let found = records.binary_search_by_key(&Some(key), key_of).ok()?;
        let offset = u32::from_be_bytes(*records[found].last_chunk()?);
        NAMES.get(offset as usize..)?.lines().next()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn vendor(mac: &str) -> Option<String> {
        of(mac.parse().unwrap()).map(String::from)
    }

    #[test]
    fn the_longest_registered_prefix_wins() {
        assert_eq!(vendor("00:1b:21:00:00:01").unwrap(), "Intel Corporate");
        assert_eq!(vendor("b8:4c:87:40:00:00").unwrap(), "Blum Novotest GmbH");
    }

    #[test]
    fn special_addresses_say_what_they_are() {
        assert_eq!(vendor("00:00:5e:00:01:07").unwrap(), "VRRP group 7");
        assert_eq!(vendor("00:00:0c:9f:f1:02").unwrap(), "HSRP group 258");
        assert_eq!(vendor("d6:12:34:56:78:9a").unwrap(), "randomised");
        assert_eq!(vendor("00:00:00:00:00:00"), None);
    }
}
