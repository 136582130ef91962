//! How this host's own interfaces keep it from an address, and how to mend that.

use super::cause::{Cause, cause};
use crate::model::Ip;
use crate::model::host::Link;
use crate::probe::diagnosis::LocalSetup;
use crate::util::text::shell_word;

pub fn of(setup: &LocalSetup, link: &Link, ip: Option<Ip>) -> Cause {
    let (name, ip) = (&link.name, ip.map(|ip| ip.to_string()).unwrap_or_default());
    match setup {
        LocalSetup::AddressOnPort { master } => cause(
            format!(
                "This host's address is on {name}, which is a port of {master}. Every answer goes to \
                 {master}, so {name} never hears one."
            ),
            format!(
                "Move the address and its routes from {name} to {master}. `ip address show dev {}` lists them.",
                shell_word(name)
            ),
        ),
        LocalSetup::HidingBridge { uplink } => cause(
            format!(
                "This host looks for {ip} on its own bridge {name}, where nobody has it. That bridge's \
                 subnet hides the same addresses behind the gateway on {uplink}."
            ),
            format!(
                "If {ip} is a container or guest here, start it. Otherwise give {name} another subnet; \
                 for Docker, set `bip` and `default-address-pools` in daemon.json."
            ),
        ),
        LocalSetup::OwnMacvlan(mac) => cause(
            format!(
                "{ip} is at {mac}, a macvlan on this host's {name}, and a macvlan and its parent cannot hear each other."
            ),
            format!(
                "Give this host a macvlan of its own on {name}, in bridge mode, and route {ip} through that."
            ),
        ),
        LocalSetup::OwnParent => cause(
            format!(
                "{ip} does not answer here, but the gateway reaches it. It is most likely the host that \
                 {name} belongs to: a macvlan or ipvlan and its parent cannot hear each other."
            ),
            "Give that host a macvlan of its own on the same parent, in bridge mode, and use that address.",
        ),
    }
}
