//! What is said of the ports of a bridge.

use super::{Words, advised, label};
use crate::detect::Finding;
use crate::model::PortChange;
use crate::util::text;

pub fn flapping(
    finding: &Finding,
    PortChange { bridge, ports: [one, other], .. }: &PortChange,
) -> Words {
    match finding.mac {
        Some(_) => advised(
            format!(
                "{} keeps changing between the ports {one} and {other} of {bridge}. Two machines have \
                 that MAC, so each loses packets.",
                label(finding, finding.mac)
            ),
            "They are probably clones of one guest: give one of them another MAC. If one of the ports \
             is the uplink, see first whether that sends frames back.",
        ),
        None => advised(
            format!(
                "Many MACs keep changing between {other} and other ports of {bridge}, among them {}. \
                 There is a loop, or {other} sends frames back.",
                text::list(&finding.macs)
            ),
            format!(
                "Look behind {other} for a second path to this bridge, a port in hairpin mode, or a bond \
                 that the switch does not know of. Spanning tree breaks a loop."
            ),
        ),
    }
}
