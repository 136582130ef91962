//! The steps and faults of a whole link, and of its servers and routers.

use ipnet::IpNet;

use super::cause::{Cause, cause, unplugged};
use super::local_setup;
use super::steps::{self, LEFT_OUT, Step, step};
use crate::audit::Advice;
use crate::model::host::Link;
use crate::model::{Ip, Kind, Severity};
use crate::probe::diagnosis::{DhcpFault, Examination, Verdict};
use crate::probe::plan;
use crate::report::ask::Names;
use crate::report::providers::{self, Listed};
use crate::report::wording;
use crate::util::text;

pub fn steps(examination: &Examination<'_>, advice: &[Advice], names: &Names) -> Vec<Step> {
    let Some(link) = examination.link else { return Vec::new() };
    let mut all = vec![steps::link(link)];
    if examination.askable_link().is_none() {
        return all;
    }
    all.extend([addresses(examination, link), routes(examination, link)]);
    all.extend(audit(link, advice));
    if !examination.was_asked {
        all.extend(
            ["own_address", "request", "forwarding", "dhcp", "routers"]
                .map(|id| step(id, None, LEFT_OUT)),
        );
        return all;
    }
    for each in examination.diagnoses.iter().flat_map(|diagnosis| steps::in_brief(diagnosis, names))
    {
        if all.iter().all(|earlier| earlier.text != each.text) {
            all.push(each);
        }
    }
    all.extend(provider_steps(examination));
    let others = examination.events.iter().filter(|event| {
        let is_examined = |ip| {
            examination.diagnoses.iter().any(|each| each.ip == ip || each.own_address() == Some(ip))
        };
        event.severity >= Severity::Warning
            && !matches!(event.kind, Kind::RogueDhcp | Kind::RogueRouter)
            && !event.ip.is_some_and(is_examined)
    });
    all.extend(others.take(3).map(|event| step("overheard", false, &event.message)));
    all
}

fn is_wanted(examination: &Examination<'_>, ip: &Ip) -> bool {
    examination.with_ipv6 || !ip.is_v6()
}

fn addresses(examination: &Examination<'_>, link: &Link) -> Step {
    let mut own = plan::own_addresses(examination.host, link);
    own.retain(|ip| is_wanted(examination, ip));
    let subnets = plan::subnets(examination.host, link);
    let with_length = |ip: &Ip| match subnets.iter().find(|subnet| ip.is_in(subnet)) {
        Some(subnet) => format!("{ip}/{}", subnet.prefix_len()),
        None => ip.to_string(),
    };
    let (name, listed) = (&link.name, text::list(own.iter().map(with_length)));
    match own.iter().any(|ip| !ip.is_link_local()) {
        true => step("addresses", true, format!("{name} has {listed}.")),
        false if own.is_empty() => step("addresses", false, format!("{name} has no address.")),
        false => {
            step("addresses", false, format!("{name} has only {listed}, which is link-local."))
        }
    }
}

fn gateways(examination: &Examination<'_>, link: &Link) -> Vec<Ip> {
    let all = plan::gateways(examination.host, link).into_iter();
    all.filter(|ip| is_wanted(examination, ip)).collect()
}

fn routes(examination: &Examination<'_>, link: &Link) -> Step {
    match &gateways(examination, link)[..] {
        [] if examination.has_no_way_out() => {
            step("route", false, "This host has no default route.")
        }
        [] => step("route", None, format!("No default route leads through {}.", link.name)),
        some => {
            step("route", true, format!("The default route leads through {}.", text::list(some)))
        }
    }
}

fn audit(link: &Link, advice: &[Advice]) -> Vec<Step> {
    let names = std::slice::from_ref(&link.name);
    let warnings =
        advice.iter().filter(|each| each.severity >= Severity::Warning && each.concerns(names));
    let told =
        |each| format!("{} `arpscope audit` gives the fix.", wording::advisory(each).message);
    let mut steps = Vec::from_iter(warnings.map(|each| step("audit", false, told(each))));
    if steps.is_empty() {
        steps.push(step("audit", true, "The audit of this host's sysctls gives no warning."));
    }
    steps
}

/// One for each server and router that answered, and one for how this host stands with them.
pub fn provider_steps(examination: &Examination<'_>) -> Vec<Step> {
    let [(_, servers), (_, routers)] = providers::lists(&examination.providers);
    let told = |id, Listed { who, offer, is_rogue, .. }: Listed| {
        let rogue = if is_rogue { " It is a rogue." } else { "" };
        step(id, !is_rogue, format!("{who} answers. {}.{rogue}", offer.trim_end_matches('.')))
    };
    let (asked, fault, mut steps) = (examination.asked_for, examination.dhcp_fault(), Vec::new());
    if asked.dhcp && servers.is_empty() {
        steps.push(match fault {
            Some(_) => step("dhcp", false, "No DHCP server answers."),
            None => step(
                "dhcp",
                None,
                "No DHCP server answers, and this host has no lease that needs one.",
            ),
        });
    }
    steps.extend(servers.into_iter().filter(|_| asked.dhcp).map(|server| told("dhcp", server)));
    steps.extend(lease(examination, fault));
    if asked.routers && routers.is_empty() {
        steps.push(step("routers", None, "No IPv6 router answers."));
    }
    steps.extend(
        routers.into_iter().filter(|_| asked.routers).map(|router| told("routers", router)),
    );
    steps
}

/// Whether this host holds what is offered.
fn lease(examination: &Examination<'_>, fault: Option<DhcpFault>) -> Option<Step> {
    let link = examination.link.filter(|_| examination.asked_for.dhcp)?;
    let own = plan::subnets(examination.host, link);
    let gateway = gateways(examination, link).into_iter().find(|ip| !ip.is_v6());
    let servers = Vec::from_iter(
        examination.providers.dhcp_servers.iter().filter(|its| its.gives_ipv4_leases()),
    );
    servers.first().and(own.first())?;
    let is_own = |subnet: &IpNet| own.contains(subnet);
    let fitting = servers.iter().filter(|server| {
        server.subnets.iter().any(is_own)
            && gateway.is_none_or(|gateway| server.gateways.contains(&gateway))
    });
    Some(match fitting.min_by_key(|server| server.rogue) {
        Some(server) if server.rogue => step(
            "lease",
            false,
            format!("This host's subnet and gateway are those of the rogue {}.", server.ip),
        ),
        Some(server) => step(
            "lease",
            true,
            format!("This host's subnet and gateway are those that {} offers.", server.ip),
        ),
        None => step(
            "lease",
            fault.map(|_| false),
            "This host's subnet or gateway is none that a server offers.",
        ),
    })
}

/// For a whole link, the last one stands for the link itself, should it have no other.
pub fn faults(examination: &Examination<'_>) -> Vec<(Verdict, Cause)> {
    let by_kind =
        |kind| if kind == Kind::RogueDhcp { Verdict::RogueDhcp } else { Verdict::RogueRouter };
    let mut faults =
        Vec::from_iter(examination.rogues().map(|event| (by_kind(event.kind), event.into())));
    let Some(link) = examination.link.filter(|_| examination.is_of_link) else { return faults };
    let (name, dhcp_fault) = (&link.name, examination.dhcp_fault());
    faults.extend(
        examination
            .address_on_port()
            .map(|setup| (Verdict::LocalSetup, local_setup::of(&setup, link, None))),
    );
    faults.extend(
        unplugged(link, &format!("The link is {name}")).map(|cause| (Verdict::NoCarrier, cause)),
    );
    faults.extend(dhcp_fault.map(|fault| of_dhcp(fault, name)));
    let has_no_address = matches!(dhcp_fault, Some(DhcpFault::NoAddress | DhcpFault::NotTaken));
    if examination.has_no_way_out() && examination.askable_link().is_some() && !has_no_address {
        faults.push((Verdict::NoRoute, cause(
            format!("This host has no default route, so it reaches only the subnets of its own links, such as that of {name}."),
            "If it should reach more, add one with `ip route add default via GATEWAY`, or renew its lease.",
        )));
    }
    faults.push(match examination.was_asked {
        true => (Verdict::Resolves, cause(
            format!("The link of {name} works."),
            "If one host cannot be reached, run `sudo arpscope diagnose` with its address. For a fault that comes and goes, leave `sudo arpscope monitor --verify` running.",
        )),
        false => (Verdict::Unknown, cause(
            "This host by itself shows no fault, but the link was not asked.".into(),
            "Run `sudo arpscope diagnose` for the steps that were left out.",
        )),
    });
    faults
}

fn of_dhcp(fault: DhcpFault, link: &str) -> (Verdict, Cause) {
    const CHECK: &str = "Check that the DHCP server runs and has free addresses, and that this host's switch port is in its VLAN.";
    match fault {
        DhcpFault::LeaseWillEnd(ip) => (
            Verdict::NoDhcp,
            cause(
                format!(
                    "No DHCP server answers on {link}. This host will lose {ip} when its lease ends."
                ),
                CHECK,
            ),
        ),
        DhcpFault::NoAddress => (
            Verdict::NoDhcp,
            cause(
                format!("No DHCP server answers on {link}, and this host has no usable address."),
                CHECK,
            ),
        ),
        DhcpFault::NotTaken => (
            Verdict::NoRoute,
            cause(
                format!(
                    "A DHCP server answers on {link}, but this host has taken no address from it."
                ),
                "Start or restart this host's DHCP client, and look at its log.",
            ),
        ),
        DhcpFault::Netmask { own, offered } => (
            Verdict::WrongNetmask,
            cause(
                format!(
                    "This host takes the subnet of {link} to be {own}, but DHCP says that it is {offered}."
                ),
                format!(
                    "Set the prefix length of this host's address to {}.",
                    offered.prefix_len()
                ),
            ),
        ),
    }
}
