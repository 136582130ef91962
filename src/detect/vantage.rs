//! How much of a segment the capture can see.

use serde::Serialize;

use super::Claim;
use crate::model::Ip;

/// Judged by the frames that were sent to one host: a switch shows them only to that host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum View {
    #[default]
    BroadcastsOnly,
    OneHost,
    ManyHosts,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Vantage {
    pub view: View,
    /// The hosts that have been a party to every such frame.
    always_party: [Option<Ip>; 2],
}

impl Vantage {
    #[inline]
    pub fn widen(&mut self, claim: &Claim) {
        if self.view == View::ManyHosts || claim.to_everyone {
            return;
        }
        let parties = [Some(claim.ip), Some(claim.target)];
        self.always_party = match self.view {
            View::BroadcastsOnly => parties,
            _ => self.always_party.map(|host| host.filter(|_| parties.contains(&host))),
        };
        self.view = if self.always_party == [None; 2] { View::ManyHosts } else { View::OneHost };
    }
}

impl View {
    pub fn caveat(self) -> &'static str {
        match self {
            Self::BroadcastsOnly => {
                "Only broadcast ARP was seen, as on an ordinary switch port: poisoning aimed at \
                 other hosts would be invisible here. A mirror port shows it."
            }
            Self::OneHost => {
                "Apart from broadcasts, only one host's ARP was seen, as on an ordinary switch \
                 port: poisoning aimed at other hosts would be invisible here. A mirror port shows it."
            }
            Self::ManyHosts => {
                "ARP between several hosts was seen, as on a mirror port. Poisoning aimed at hosts \
                 on switch ports that are not mirrored would still be invisible."
            }
        }
    }
}
