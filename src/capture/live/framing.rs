//! What the frames of a live link begin with.

use libc::{
    ARPHRD_CAN, ARPHRD_ETHER, ARPHRD_IEEE80211, ARPHRD_IEEE80211_PRISM, ARPHRD_IEEE80211_RADIOTAP,
    ARPHRD_IEEE802154, ARPHRD_LOOPBACK,
};
use pcap_file::DataLink;

use crate::model::host::Link;

pub const ETHERNET_TYPES: [u16; 2] = [ARPHRD_ETHER, ARPHRD_LOOPBACK];
/// Wi-Fi in monitor mode, whose headers vary too much for a filter.
pub const RADIO_TYPES: [u16; 3] =
    [ARPHRD_IEEE80211, ARPHRD_IEEE80211_PRISM, ARPHRD_IEEE80211_RADIOTAP];
/// CAN, MCTP, 802.15.4 and its monitor, Phonet, CAIF, and the netlink and vsock monitors.
const FOREIGN_TYPES: [u16; 9] = [ARPHRD_CAN, 290, ARPHRD_IEEE802154, 805, 820, 821, 822, 824, 826];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Ethernet,
    Radio(DataLink),
    /// The link's own header is replaced by a Linux cooked one.
    Cooked,
}

impl Framing {
    /// `None` if the link can carry neither ARP nor a tunnel.
    pub fn of(link: &Link) -> Option<Self> {
        Some(match link.hardware_type {
            ARPHRD_IEEE80211 => Self::Radio(DataLink::IEEE802_11),
            ARPHRD_IEEE80211_PRISM => Self::Radio(DataLink::IEEE802_11_PRISM),
            ARPHRD_IEEE80211_RADIOTAP => Self::Radio(DataLink::IEEE802_11_RADIOTAP),
            other if ETHERNET_TYPES.contains(&other) => Self::Ethernet,
            other if FOREIGN_TYPES.contains(&other) => return None,
            _ => Self::Cooked,
        })
    }

    pub fn is_radio(link: &Link) -> bool {
        RADIO_TYPES.contains(&link.hardware_type)
    }

    pub fn link_type(self) -> DataLink {
        match self {
            Self::Ethernet => DataLink::ETHERNET,
            Self::Radio(link_type) => link_type,
            Self::Cooked => DataLink::LINUX_SLL,
        }
    }
}
