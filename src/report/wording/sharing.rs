//! What is said of an address that several MACs use in good faith.

use super::{Words, address, advised, faults, is_ipv6, label, signs};
use crate::detect::{Explanation, Finding, Right};
use crate::model::{Cause, Severity};
use crate::util::text;

/// An explanation's name for people.
pub fn explanation(explanation: Explanation) -> &'static str {
    match explanation {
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
            } + &further_sides(finding),
            "They do not hear each other's advertisements. Check that their firewalls pass VRRP or CARP \
             (IP protocol 112) or HSRP (UDP 1985), that the link between them carries this VLAN, and \
             that their passwords agree.",
        ),
        Explanation::Proxy
            if finding.severity > Severity::Info
                && finding.ips.iter().all(|ip| ip.is_subnet_anycast()) =>
        {
            faults::anycast(
                finding,
                [finding.other_mac, finding.mac],
                "The router can lose the address whenever it restarts.",
            )
        }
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
        Explanation::DuplicateAddress
        | Explanation::VirtualRouter
        | Explanation::Lease
        | Explanation::Failover
        | Explanation::Replacement => duplicate(finding, Right::Unknown, false),
    }
}

pub(super) fn duplicate(finding: &Finding, right: Right, is_gateway: bool) -> Words {
    const EITHER: &str = "Give one of them another address, and keep fixed addresses out of the DHCP pool. If \
                 both are cluster nodes, one has not let go of the service address; if they are cards \
                 of one host, run `arpscope audit` there.";
    let (other, holder, ip) =
        (label(finding, finding.mac), label(finding, finding.other_mac), address(finding));
    let how = finding
        .signs
        .first()
        .map(|sign| format!(": {}", signs::meaning(sign.id)))
        .unwrap_or_default();
    let newcomer = if right == Right::Seniority { "the newcomer " } else { "" };
    let host = if right == Right::ThisHost { "This host at " } else { "" };
    let role = if is_gateway { "the gateway's address " } else { "" };
    let both = format!("{host}{holder} and {newcomer}{other} both use {role}{ip}{how}.");
    let [offender, keeper] = [finding.mac, finding.other_mac]
        .map(|mac| mac.map(|mac| mac.to_string()).unwrap_or_default());
    let (why, advice) = match right {
        _ if finding.cause == Some(Cause::SharedClientId) => (
            " They send one DHCP client identifier, so the server takes them for one machine and leases it to both.".into(),
            "They are probably clones. Give each its own /etc/machine-id, or have them identify themselves by MAC.".into(),
        ),
        Right::Router => (
            format!(" {keeper} is the router that forwards, so {offender} is at fault."),
            format!(
                "Give {offender} another address, and keep {ip} out of the DHCP pool. Until then, hosts that hear it last cannot reach other networks."
            ),
        ),
        Right::Seniority | Right::Unknown if is_gateway => (
            " Hosts that hear the wrong one last cannot reach other networks.".into(),
            "Run `arpscope diagnose` to learn which of them forwards, and give the other another address. If they are a pair of routers, one has not let go of the address.".into(),
        ),
        Right::Lease => (
            format!(" {keeper} has the DHCP lease, so {offender} is at fault."),
            format!(
                "Look at {offender}: it has a fixed address inside the DHCP pool, or goes on using a lease that has ended."
            ),
        ),
        Right::SharedMac => (
            format!(
                " {keeper} is the MAC that a cluster or virtual router shares, so {offender} is at fault."
            ),
            format!(
                "If {offender} is a node of that cluster, have it use the shared MAC. Otherwise give it another address."
            ),
        ),
        Right::Derived => (
            format!(" The address is made from {keeper}, so {offender} is at fault."),
            format!("Give {offender} another address. It may be a clone of the other machine."),
        ),
        Right::Seniority | Right::ThisHost | Right::Unknown => (String::new(), EITHER.into()),
    };
    advised(both + &why + &further_sides(finding), advice)
}

/// The MACs of a conflict beyond its first two.
fn further_sides(finding: &Finding) -> String {
    let further =
        finding.macs.iter().filter(|mac| ![finding.mac, finding.other_mac].contains(&Some(**mac)));
    match &Vec::from_iter(further.map(|mac| label(finding, Some(*mac))))[..] {
        [] => String::new(),
        [only] => format!(" {only} uses the address too."),
        several => format!(" {} use the address too.", text::list(several)),
    }
}
