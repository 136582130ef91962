//! What a column holds, going by its heading.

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
    /// Only `arpscope devices` writes this, so a column beside it is not a name by another word.
    Exported,
    /// Certainly no name.
    Other,
    Unknown,
}

// Headings are compared by their ASCII letters alone, so `Gerät` is `gert`.
const AROUND_MAC: &str = "addresses address adresse addr adres direccin indirizzo endereo device \
                          primary client wireless wired wifi wlan lan id";
const MAC: &str = "mac macs hw hardware physical physikalische ethernet ethernetmac ether lladdr";
const NAME: &str = "name devicename friendlyname displayname nickname alias label bezeichnung \
                    gertename nom nombre nome naam namn navn nazwa";
const HOST_NAME: &str = "host device computer machine client gert";
const DESCRIPTION: &str = "description desc comment comments note notes beschreibung kommentar";
const IN_OTHER: &str = "vendor manufacturer hersteller fabrica company organi user seen interface \
                        network domain gateway";
const ADDRESS: &str = "ip ipv ipaddr ipaddress ipaddresses ipvaddress ipadresse adresseip address addresses primaryip";
const OTHER: &str = "oui \
                     make maker brand state status vlan segment port type date allowed";

impl Heading {
    pub fn of(cell: &str) -> Self {
        let letters = letters(cell);
        let is_one_of = |words: &str| words.split(' ').any(|word| word == letters);
        let core = AROUND_MAC.split(' ').fold(letters.clone(), |rest, word| rest.replace(word, ""));
        match letters.as_str() {
            "watch" => Self::Watch,
            // Not "allowed", which lists use for "may be on the network": that must silence nothing.
            "allow" => Self::Allow,
            "known" | "segments" => Self::Exported,
            _ if is_one_of(MAC) || MAC.split(' ').any(|word| word == core) => Self::Mac,
            _ if is_one_of(NAME) => Self::Name,
            _ if is_one_of(ADDRESS) => Self::Address,
            _ if is_one_of(OTHER) || IN_OTHER.split(' ').any(|word| letters.contains(word)) => {
                Self::Other
            }
            _ if is_one_of(HOST_NAME) || letters.ends_with("name") => Self::HostName,
            _ if is_one_of(DESCRIPTION) => Self::Description,
            _ => Self::Unknown,
        }
    }
}

pub fn letters(cell: &str) -> String {
    let mut letters = cell.to_ascii_lowercase();
    letters.retain(|letter| letter.is_ascii_lowercase());
    letters
}
