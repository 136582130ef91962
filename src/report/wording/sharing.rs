//! What is said of an address that several MACs use in good faith.

use super::{Words, address, advised, is_ipv6, label, signs};
use crate::detect::{Explanation, Finding};
use crate::util::text;

/// An explanation's name for people.
pub fn explanation(explanation: Explanation) -> &'static str {
    match explanation {
        Explanation::Forgery => "forgery",
        Explanation::SplitBrain => "split brain",
        Explanation::VirtualRouter => "a virtual router",
        Explanation::BridgedGuest => "a bridged guest",
        Explanation::Team => "a team of cards",
        Explanation::TrackingProbes => "tracking probes",
        Explanation::Proxy => "a proxy",
        Explanation::Flux => "ARP flux",
        Explanation::DuplicateAddress => "a duplicate address",
        Explanation::Lease => "a moved lease",
        Explanation::Failover => "a failover",
        Explanation::Replacement => "a replacement",
    }
}

pub(super) fn words(finding: &Finding, explanation: Explanation) -> Words {
    let (new, old) = (label(finding, finding.mac), label(finding, finding.other_mac));
    let (ip, ips) = (address(finding), text::list(&finding.ips));
    match explanation {
        Explanation::SplitBrain => advised(
            match finding.mac == finding.other_mac {
                true => format!(
                    "Two routers are both active for {ip}, under one MAC, {new}: a split brain."
                ),
                false => {
                    format!("{old} and {new} are both the active router for {ip}: a split brain.")
                }
            },
            "They do not hear each other's advertisements. Check that their firewalls pass VRRP or CARP \
             (IP protocol 112) or HSRP (UDP 1985), that the link between them carries this VLAN, and \
             that their passwords agree.",
        ),
        Explanation::Proxy if is_ipv6(finding) => advised(
            format!(
                "{new} answers for {ips} beside {old}, without overriding it: a proxy, or an anycast address."
            ),
            "It takes no traffic from a holder that overrides. If it is not meant to answer on this side, narrow its proxy rule.",
        ),
        Explanation::Proxy => advised(
            format!(
                "{new} answers for {ips}, whose holders are here and answer too: it acts as a proxy for them."
            ),
            "Look at that device, not at the hosts: turn proxy ARP off on this side, or narrow the NAT \
             rule or netmask that covers these addresses.",
        ),
        Explanation::Flux => advised(
            format!(
                "{old} and {new} each answer for {ips}: most likely two cards of one host, so its \
                 traffic arrives on whichever answered last."
            ),
            "Run `arpscope audit` on that host: it works out the sysctls that make each card answer only for itself.",
        ),
        Explanation::Team => advised(
            format!(
                "{old} and {new} share {ip} as the cards of one machine do, in a bond or team."
            ),
            "Nothing to do.",
        ),
        Explanation::BridgedGuest => advised(
            format!(
                "{ip} appears as {old} and as {new}: a virtual machine whose host bridges it over Wi-Fi."
            ),
            "Nothing to do.",
        ),
        Explanation::TrackingProbes => advised(
            format!(
                "{old} and {new} both check on hosts from {ip}, which neither holds, as switches do."
            ),
            "Nothing to do, but keep that address out of the DHCP pool.",
        ),
        _ => {
            let how = finding.signs.first().map(|sign| format!(": {}", signs::meaning(sign.id)));
            advised(
                format!("{old} and the newcomer {new} both use {ip}{}.", how.unwrap_or_default()),
                "Give one of them another address, and keep fixed addresses out of the DHCP pool. If \
                 both are cluster nodes, one has not let go of the service address; if they are cards \
                 of one host, run `arpscope audit` there.",
            )
        }
    }
}
