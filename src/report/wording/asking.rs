//! What is said of the answers to the monitor's own questions, and of pinned entries.

use super::{Words, address, advised, label, whereabouts};
use crate::detect::{Finding, Probed};
use crate::model::Ip;
use crate::probe::BlindSpot;
use crate::report::mac_label;
use crate::util::text;

pub fn stale_pin(finding: &Finding, is_gateway: bool) -> Words {
    let (new, old) = (label(finding, finding.mac), label(finding, finding.other_mac));
    let (ip, gateway) = (address(finding), if is_gateway { "the gateway " } else { "" });
    advised(
        format!(
            "This host has pinned {gateway}{ip} to {old} with a permanent entry, but {new} now uses \
             the address. What this host sends there still goes to the pinned MAC."
        ),
        format!(
            "If the machine was replaced, run `arpscope pin --undo {ip}`, then `arpscope pin {ip}`, and \
             mend the lines that set the entry at boot. If it was not, keep the entry, and find the \
             new MAC {}.",
            whereabouts(finding)
        ),
    )
}

pub fn probed(ip: Ip, probed: &Probed) -> String {
    match probed {
        Probed::Answered(macs) => match &macs[..] {
            [] => format!("Nobody answers for {ip}."),
            [only] => format!("{ip} answers from {}.", mac_label(*only, None)),
            several => {
                format!("{ip} answers from {} MACs: {}.", several.len(), text::list(several))
            }
        },
        Probed::NotSent => format!("The questions for {ip} could not be sent."),
        Probed::OutOfReach => {
            format!("Not probed: {ip} is this host's, or not on a link of its own.")
        }
    }
}

/// Why `link` might not hear an answer, and how to ask so that it does.
pub fn blind_spot(blind_spot: &BlindSpot, link: &str) -> String {
    match blind_spot {
        BlindSpot::Ipvlan => format!(
            "{link} is an ipvlan, which hears only the answers to its own addresses. Give it an \
             address in that subnet, or ask on its parent interface."
        ),
        BlindSpot::BridgeOutsideVlan { bridge, vlan: Some(id) } => format!(
            "The bridge {bridge} filters VLANs, and does not itself carry VLAN {id} with a tag. Add \
             it with `bridge vlan add dev {} vid {id} self`.",
            text::shell_word(bridge)
        ),
        BlindSpot::BridgeOutsideVlan { bridge, vlan: None } => format!(
            "The bridge {bridge} filters VLANs, and itself carries none without a tag. Name the \
             VLAN with --vlan, or ask on that VLAN's interface."
        ),
        BlindSpot::HiddenParent => format!(
            "{link} is a macvlan or ipvlan, and cannot hear the host that it belongs to. Ask from \
             another host."
        ),
        BlindSpot::SilentVlan => format!(
            "Nothing at all was heard on that VLAN, so the switch port of {link} may not carry it. \
             Check the port, or also ask for an address that is in use there."
        ),
        BlindSpot::Macvlans(macs) => format!(
            "Containers have macvlans on {link} ({}), and a macvlan does not hear its parent. Ask \
             from a macvlan of this host, or from another host.",
            text::list(macs)
        ),
    }
}
