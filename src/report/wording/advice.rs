//! The message of each advisory, and what its fix could break.

use super::{meaning, prediction};
use crate::audit::{Advice, AtBoot, Fix, NdProblem, Problem, Shortage, Withheld};
use crate::model::host::sysctl::{ALL, Key, PerInterface};
use crate::report::audit::Advisory;
use crate::util::text::{self, list};

pub fn advisory(advice: &Advice) -> Advisory {
    Advisory {
        id: advice.problem.id(),
        severity: advice.severity,
        interfaces: advice.interfaces().to_vec(),
        message: message(&advice.problem, &list(&advice.scopes)),
        fix: advice.fix.clone(),
        side_effects: match advice.withheld {
            Some(Withheld::BreaksSomething) => effects_of(&[]),
            Some(Withheld::Contradicted) => {
                "An earlier advisory's fix changes the same sysctl. Apply that, and audit again."
                    .into()
            }
            None => side_effects(advice),
        },
        is_lapsing_fix: advice.problem.is_lapsing_fix(),
    }
}

fn message(problem: &Problem, scopes: &str) -> String {
    match problem {
        &Problem::InvalidValue { key, value } => format!(
            "{key}={value} on {scopes} is reserved or out of range. The kernel takes it without \
             complaint and treats it as {}: {}.",
            key.acts_as(value),
            meaning(key, value),
        ),
        &Problem::Overridden { key, own, all } => format!(
            "{key}={own} on {scopes} does nothing: the kernel takes the larger of it and \
             all.{key}={all}, which means: {}.",
            meaning(key, all),
        ),
        Problem::SetOnLoopback(keys) => format!(
            "Setting {} on {scopes} does nothing, even for an address on {scopes}: what counts is \
             the interface that a request arrives on, and `all`.",
            list(keys)
        ),
        Problem::Proxying { key, routed: None, .. } => {
            format!("{key} is on for {scopes}, but does nothing while forwarding is off there.")
        }
        Problem::Proxying { key, routed: Some(ranges), .. } => {
            let by =
                if *key == Key::ProxyArpPvlan { "the same interface" } else { "another interface" };
            let what = match ranges[..] {
                [] => format!("whatever it routes by {by}"),
                _ => format!("what it routes by {by}, such as {}", list(ranges)),
            };
            format!("{key} is on for {scopes}: this host answers there for {what}.")
        }
        Problem::ProxyEntries(entries) => format!(
            "Proxy entries make this host answer for {}, where it routes them by another interface.",
            list(entries.iter().map(|(ip, link)| format!("{ip} on {link}")))
        ),
        Problem::AcceptsUnsolicited => format!(
            "arp_accept is on for {scopes}: anyone on the wire can create entries in the ARP \
             table, not only change them, and so fill it."
        ),
        Problem::NotPersistent { key, running, at_boot: AtBoot::Changed(line), .. } => format!(
            "{key} is {running} on {scopes}, but {} line {} will set it to {} at boot.",
            line.file, line.line, line.value
        ),
        Problem::NotPersistent { key, running, at_boot: AtBoot::Lost, .. } => format!(
            "{key} is {running} on {scopes}, but no file in sysctl.d sets it, so it is lost at \
             boot unless a service sets it again."
        ),
        Problem::PeersCutOff { peers, addresses, links, example } => format!(
            "The routes put {} on {}, but a request from there for {} gets no answer: {}. Unless \
             the other end has a permanent entry, it cannot reach this host.",
            list(peers),
            list(links),
            list(addresses),
            prediction::reason(example),
        ),
        Problem::GuestsCutOff { gateway } => format!(
            "The guests behind {scopes} depend on proxy ARP, which answers only for what this host has \
             a route to. It has none to {gateway}, the gateway of Calico's pods, so those reach nothing."
        ),
        Problem::LeftOnPort { ip, master } => format!(
            "{ip} is on a port of {master}, and the route to its subnet leaves by that port. Every \
             answer goes to {master}, so this host resolves no neighbour there."
        ),
        Problem::Unanswered { addresses, links, example } => format!(
            "A neighbour that asks for {} gets no answer from {}, where it belongs: {}.",
            list(addresses),
            list(links),
            example.as_ref().map(prediction::reason).unwrap_or_default(),
        ),
        Problem::Flux { addresses, setting } => format!(
            "{scopes} are in one subnet, and with {setting} each request for {} gets more than one \
             answer. Neighbours keep whichever MAC comes first, so traffic arrives on the wrong \
             card.",
            list(addresses),
        ),
        Problem::ExposedVip { addresses, links, home, setting } => format!(
            "With {setting}, {} answers for {}, which is on {home}. If that is a load balancer's \
             address, this host takes the traffic meant for the balancer.",
            list(links),
            list(addresses),
        ),
        Problem::AnnounceLeak { addresses, links, home, setting } => format!(
            "With {setting}, requests on {} can name {}, which is on {home}, as their sender. Each \
             one points the neighbours' caches at this host.",
            list(links),
            list(addresses),
        ),
        Problem::CrossInterface { ip, link } => format!(
            "On {scopes}, this host answers for or asks as addresses of other subnets, such as \
             {ip} on {link}. That is Linux's default and mostly harmless, but it shows those \
             addresses to the wrong network."
        ),
        Problem::TablePressure { table, learnt, shortage } => {
            let holds = format!(
                "The {} table holds {} of at most {} (gc_thresh3)",
                if table.is_ipv6 { "IPv6 neighbour" } else { "ARP" },
                text::count(*learnt, "learnt entry"),
                text::number(table.limits.gc_thresh3.into())
            );
            match shortage {
                Shortage::Overflowed => format!(
                    "{holds} and has overflowed {} since boot. While it is full, new neighbours \
                     cannot be reached.",
                    text::count(table.limits.overflows, "time")
                ),
                Shortage::NearlyFull => {
                    format!("{holds}. Once it is full, new neighbours cannot be reached.")
                }
                Shortage::SmallerThanSubnets => format!(
                    "{holds}, but the subnets have room for {} hosts. It matters only if that many \
                     are in use.",
                    text::number(table.room)
                ),
            }
        }
        Problem::Discovery(problem) => discovery(*problem).0.replace("{}", scopes),
    }
}

fn side_effects(advice: &Advice) -> String {
    let sentence = match advice.problem {
        Problem::InvalidValue { .. } => {
            "A valid value that this one was overriding takes effect. If another value was meant, \
             set that instead."
        }
        Problem::Overridden { key, all, .. } => {
            return format!(
                "Interfaces that rely on all.{key}={all} then need that value of their own."
            );
        }
        Problem::SetOnLoopback(_) => "None.",
        Problem::Proxying { is_calico: true, .. } => {
            "Calico sets this on purpose, so that pods find their gateway; leave it on."
        }
        Problem::Proxying { .. } => "Hosts that reach others only through these answers lose them.",
        Problem::ProxyEntries(_) => {
            "`ip neigh del proxy ADDRESS dev INTERFACE` removes one; the address is then \
             unreachable from that wire."
        }
        Problem::AcceptsUnsolicited => {
            "The first packet to a new neighbour waits for a request. EVPN gateways and some \
             clusters rely on arp_accept."
        }
        Problem::NotPersistent { .. } => {
            "None, if the running value is the one that you want. Put it in a file in \
             /etc/sysctl.d that sorts last."
        }
        Problem::GuestsCutOff { gateway } => {
            return format!(
                "Add a default route, or one for the gateway alone: `ip route add {gateway} dev UPLINK`."
            );
        }
        Problem::LeftOnPort { ref master, .. } => {
            return format!("Move the address and its routes to {master}.");
        }
        Problem::TablePressure { .. } => {
            "Each entry takes about half a kilobyte of kernel memory. The limit is shared by all \
             network namespaces, and can be set only in the first."
        }
        Problem::Discovery(problem) => discovery(problem).1,
        Problem::PeersCutOff { .. }
        | Problem::Unanswered { .. }
        | Problem::Flux { .. }
        | Problem::ExposedVip { .. }
        | Problem::AnnounceLeak { .. }
        | Problem::CrossInterface { .. } => return effects_of(&advice.fix),
    };
    sentence.into()
}

/// The message, in which `{}` stands for the interfaces, and the side effects.
fn discovery(problem: NdProblem) -> (&'static str, &'static str) {
    match problem {
        NdProblem::DadOff => (
            "Duplicate address detection is off on {}, so an IPv6 address conflict goes unnoticed.",
            "A new address is of use only after about a second.",
        ),
        NdProblem::DadDisablesIpv6 => (
            "With accept_dad=2, one forged advertisement for the MAC-derived link-local address turns IPv6 off on {}.",
            "A host whose MAC is a duplicate keeps its other IPv6 addresses.",
        ),
        NdProblem::AcceptsFragments => (
            "Fragmented Neighbor Discovery is accepted on {}. Fragments can slip past a switch's RA Guard.",
            "None for hosts that follow RFC 6980.",
        ),
        NdProblem::HalfProxied => (
            "proxy_ndp is on for {} but not for `all`, so unicast solicitations go unanswered. Neighbours lose the proxied addresses for a few seconds at each check.",
            "Proxy entries on every other interface are answered too.",
        ),
        NdProblem::RaOffOnlyForAll => (
            "accept_ra=0 on `all` protects nothing: router advertisements are still accepted on {}.",
            "The interface then needs static addresses and routes. systemd-networkd and NetworkManager read advertisements themselves, whatever this says.",
        ),
        NdProblem::RaIgnored => (
            "Forwarding is on, so accept_ra=1 ignores router advertisements on {}, and the kernel learns no IPv6 default route there.",
            "Anyone on that link can then offer this host a default route.",
        ),
        NdProblem::AcceptsRedirects => (
            "IPv6 redirects are accepted on {}, and anyone on the link can send one in the router's name. A server rarely needs them; the value for `all` does not count.",
            "On a link with several routers, some traffic takes a further hop.",
        ),
        NdProblem::DropsUnsolicited => (
            "drop_unsolicited_na on {} stops no forger, who only sets the Solicited flag. It does hide failovers and the defence of a duplicate address.",
            "Keep it on Wi-Fi whose access point answers for its clients.",
        ),
        NdProblem::AcceptsUntracked => (
            "With accept_untracked_na=1, anyone on {} can fill the neighbour table with addresses of any prefix.",
            "Only advertisements from the interface's own prefixes create entries.",
        ),
    }
}

/// What `fixes` could break.
fn effects_of(fixes: &[Fix]) -> String {
    let mut sentences = Vec::new();
    for (scope, key, value) in fixes
        .iter()
        .filter_map(|fix| fix.target.as_ref().map(|(scope, key)| (scope, *key, fix.value)))
    {
        let effect = match (key, value) {
            (Key::ArpIgnore, 0) => "The interface will answer for every local address.",
            (Key::ArpIgnore, 3) => {
                "The interface will answer for every local address that is not of scope host."
            }
            (Key::ArpIgnore, _) => {
                "An address on lo or another interface can no longer be resolved through this one, so anything that reaches it that way needs a route instead."
            }
            (Key::ArpAnnounce, _) => {
                "Neighbours no longer learn other local addresses from this host's requests; a failover tool must announce them itself."
            }
            (Key::ArpFilter, _) => "Routes no longer decide which card answers.",
            (Key::RpFilter, _) => {
                "A looser rp_filter lets in IP packets with forged sources that strict mode drops; a routing table for each source address would let it stay strict."
            }
            _ => "",
        };
        let reach = if scope == ALL {
            "The value for `all` affects every other interface too."
        } else {
            ""
        };
        for sentence in [effect, reach] {
            if !sentence.is_empty() && !sentences.contains(&sentence) {
                sentences.push(sentence);
            }
        }
    }
    if fixes.is_empty() {
        "No change of sysctls mends this without breaking something else; look at the addresses and routes.".into()
    } else {
        sentences.join(" ")
    }
}
