//! What a column or a key holds, going by its heading.

use super::Field;
use super::values::{is_address, is_blank, is_one_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heading {
    Mac,
    /// What the user calls it.
    Name,
    /// What it calls itself.
    HostName,
    Description,
    Address,
    Watch,
    Allow,
    /// Certainly no name.
    Other,
    Unknown,
}

// Headings are compared by their ASCII letters alone, so `Gerät` is `gert`.
const FILLERS: &str = "addresses address adresse addr adres direccin indirizzo endereo device \
                       primary client wireless wired wifi wlan lan id fixed static reserved";
const MAC: &str =
    "mac macs hw hardware physical physikalische physique ethernet ethernetmac ether lladdr";
const NAME: &str = "name devicename friendlyname displayname nickname alias label bezeichnung \
                    gertename nom nombre nome naam namn navn nazwa";
/// Each may have `name` behind it.
const HOST: &str = "host device computer machine client gert rechner pc dns dhcp netbios system \
                    node asset vm clienthost dhcphost dnshost activehost";
const DESCRIPTION: &str = "description desc comment comments note notes beschreibung kommentar";
const IN_OTHER: &str = "vendor manufacturer hersteller fabrica company organi user seen interface \
                        network domain gateway recent uplink switch connect access ssid location";
const OTHER: &str = "oui make maker brand model os state status vlan segment port ports type typ \
                     date allowed known ap apname site room server protocol";

impl Heading {
    pub fn of(cell: &str) -> Self {
        let letters = letters(cell);
        let fillers = FILLERS.split_ascii_whitespace().filter(|word| letters.contains(word));
        let core = fillers.fold(letters.clone(), |rest, word| rest.replace(word, ""));
        match letters.as_str() {
            "watch" => Self::Watch,
            // Not "allowed", which lists use for "may be on the network": that must silence nothing.
            "allow" => Self::Allow,
            "address" | "addresses" => Self::Address,
            _ if is_one_of(&core, "ip ipv") => Self::Address,
            all if is_one_of(all, MAC) || is_one_of(&core, MAC) => Self::Mac,
            all if is_one_of(all, NAME) => Self::Name,
            all if is_one_of(all.trim_end_matches("name"), HOST) => Self::HostName,
            all if is_one_of(all, DESCRIPTION) => Self::Description,
            all if is_one_of(all, OTHER) => Self::Other,
            all if IN_OTHER.split(' ').any(|word| all.contains(word)) => Self::Other,
            _ => Self::Unknown,
        }
    }
}

/// The values that are not blank.
pub fn under<'a>(fields: &[Field<'a>], wanted: Heading) -> impl Iterator<Item = &'a str> {
    fields.iter().filter(move |field| field.0 == wanted && !is_blank(field.1)).map(|field| field.1)
}

pub fn name<'a>(fields: &[Field<'a>]) -> Option<&'a str> {
    let headings = [Heading::Name, Heading::HostName, Heading::Description];
    headings.into_iter().flat_map(|it| under(fields, it)).find(|name| !is_address(name))
}

pub fn letters(cell: &str) -> String {
    cell.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_lowercase()
}

/// How much a row above the first MAC looks like the header, or `None` if it cannot be that.
/// Above the header may be a title, and below it rows whose MAC is wrong.
pub fn rank(cells: &[String], is_comment: bool, has_rows: bool) -> Option<impl Ord + use<>> {
    let has_data = cells.iter().any(|cell| cell.bytes().filter(u8::is_ascii_digit).count() > 3);
    let headings = Vec::from_iter(cells.iter().map(|cell| Heading::of(cell)));
    let known = headings.iter().filter(|heading| **heading != Heading::Unknown).count();
    let leads = cells.first().and_then(|cell| cell.split(' ').next()).map(Heading::of);
    let fits = headings.contains(&Heading::Mac)
        || leads == Some(Heading::Mac)
        || (has_rows && !is_comment && known > 0);
    (fits && !has_data).then_some((!is_comment && known > 1, known, !is_comment))
}
