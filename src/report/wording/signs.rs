//! What each sign says. "It" is the MAC that the finding is about.

use crate::detect::{Sign, SignId};
use crate::model::{WordedSign, spoken};
use crate::util::text;

pub fn sign(sign: &Sign) -> WordedSign {
    let seen = sign.seen;
    let mut words = meaning(sign.id).to_owned();
    words.extend(sign.address.map(|ip| match sign.id {
        SignId::ClaimsBothEnds => format!(" (the second is {ip})"),
        _ => format!(", {ip}"),
    }));
    let extent = match sign.id {
        _ if seen.count < 2 => None,
        SignId::DisplacesOwner | SignId::RepeatsUnasked | SignId::Insists | SignId::Pesters => {
            Some(format!(
                "{} times, about every {}",
                text::number(seen.count.into()),
                spoken(seen.average_gap())
            ))
        }
        SignId::IgnoresRequests | SignId::BothAnswer | SignId::TakeTurns | SignId::OwnerObjects => {
            Some(text::count(seen.count, "time"))
        }
        SignId::IgnoresQuestions => Some(text::count(seen.count, "request")),
        SignId::ShareAddresses => Some(format!("at least {}", text::count(seen.count, "address"))),
        SignId::AnswersBesideMany => Some(format!("at least {}", text::count(seen.count, "host"))),
        _ => None,
    };
    words.extend(extent.map(|extent| format!(" ({extent})")));
    let mut frames = vec![seen.first.frame, seen.last.frame];
    frames.retain(|frame| *frame != 0);
    frames.dedup();
    WordedSign { id: sign.id.to_string(), text: words, frames }
}

pub(super) fn meaning(id: SignId) -> &'static str {
    match id {
        SignId::Untrusted => "a trust rule covers the address and does not list this MAC",
        SignId::ClaimsBothEnds => "it claims the addresses of two hosts, each to the other",
        SignId::RestoresOwner => {
            "it hands the address back to another MAC, as attack tools do on exit"
        }
        SignId::DisplacesOwner => {
            "it keeps claiming the address by unicast, though another MAC holds it"
        }
        SignId::IgnoresRequests => {
            "it does not answer requests for the address, and the holder does"
        }
        SignId::IgnoresQuestions => {
            "it did not answer this host's requests for the address, and the holder did"
        }
        SignId::AnswersAlone => {
            "it answered this host's requests for the address, and nobody else did"
        }
        SignId::Insists => "it announces the address for longer than a takeover does",
        SignId::Pesters => "it keeps asking a host that has already answered",
        SignId::TrafficTurned => "a victim now sends it the holder's traffic",
        SignId::RelaysTraffic => "it passes the address's packets on within the subnet",
        SignId::KnownForger => "it has been caught forging already",
        SignId::ClaimsInPrivate => "it claims the address only by unicast",
        SignId::RepeatsUnasked => "it keeps sending replies that nobody asked for",
        SignId::AddressedAsOwner => "a host replies to it as this address",
        SignId::HasOtherAddress => "it has an address of its own",
        SignId::AsksForIt => "it asks for the very address that it claims",
        SignId::OwnerIsAlive => "the holder is still being heard",
        SignId::OwnerObjects => "the holder objects",
        SignId::HidesSender => "its frames name another MAC than their Ethernet source",
        SignId::AnswersRequests => "it answers requests for the address",
        SignId::ClaimsOpenly => {
            "it uses the address openly, has no other, and nobody contradicts it"
        }
        SignId::NoLessCredible => "it behaves no less like the holder than the other MAC does",
        SignId::OverridesUnasked => {
            "it sends one host unsolicited advertisements with the override flag"
        }
        SignId::OverridesHolders => {
            "it answers beside many holders and overrides them, as no proxy does"
        }
        SignId::WithdrawsRouter => "it withdraws the router in the router's name",
        SignId::RedirectsAsRouter => "it sends redirects in the router's name",
        SignId::DerivedFromOwner => "the address is made from the other MAC",
        SignId::DerivedFromIt => "the address is made from its own MAC",
        SignId::UntrustedRouter => "it is not among the trusted routers",
        SignId::OtherPrefix => "it offers a default route with none of the link's prefixes",
        SignId::OtherNameServer => "it offers another name server than the link's",
        SignId::OutranksRouter => "it asks to be preferred to the link's router",
        SignId::OutbiddingRoute => "it offers a route that wins over every default route",
        SignId::ImpossiblePrefix => "it offers a prefix that no host can use",
        SignId::Fragmented => "its advertisement comes in fragments",
        SignId::RedirectsToItself => "it redirects a host's traffic to itself",
        SignId::ManyRouters => "more routers advertise than a link has",
        SignId::UntrustedServer => "it is not among the trusted DHCP servers",
        SignId::OtherSubnet => "it leases addresses from another subnet than the link's",
        SignId::OtherGateway => "it hands out another gateway than the link's",
        SignId::OtherRoute => "it hands out routes that lead elsewhere than the link's",
        SignId::WebProxy => "it names a web proxy that the link's server does not",
        SignId::NoNetmask => "its leases have no netmask",
        SignId::RefusesClients => {
            "it refuses clients the leases that they have from another server"
        }
        SignId::TakesOverNames => {
            "it is no router and no known server, and names itself as the name server"
        }
        SignId::ManyServers => "more DHCP servers answer than a link has",
        SignId::KeepsRefusing => {
            "probes for different addresses are refused by MACs not heard with them before"
        }
        SignId::Yields => "one answers without overriding the other",
        SignId::BothAnswer => "both answer the same request",
        SignId::TakeTurns => "they take turns with the address",
        SignId::Defended => "one defends the address against the other",
        SignId::ManyMacs => "many MACs claim the address within moments",
        SignId::BothAdvertise => "two routers advertise as the active one of the same group",
        SignId::AnswersBesideMany => "one MAC answers beside many different hosts",
        SignId::ShareAddresses => "both answer for the same several addresses",
        SignId::SeparateHosts => "each also has an address to itself",
        SignId::ProbeRefused => "its probe for the address was answered",
        SignId::LeaseDeclined => "it told the DHCP server that the address is in use",
        SignId::OneAnswerEach => {
            "each request gets one answer, and each client always the same card"
        }
        SignId::CorrectsClients => {
            "one card corrects its clients two seconds after the other's broadcasts"
        }
        SignId::SiblingMacs => "the MACs are numbered like the ports of one card",
        SignId::SameSender => "one card sends the frames that name the other",
        SignId::TwinFrames => "frames are repeated a moment later under the other MAC",
        SignId::OnlyProbes => "both only send unicast requests, and nobody answers for the address",
        SignId::VirtualMac => {
            "the address belongs to a virtual MAC, whose members ask from their own"
        }
        SignId::Advertised => "VRRP, CARP or HSRP is in use for the address",
        SignId::Leased => "DHCP gave it the address",
        SignId::Released => "the old holder released its lease",
        SignId::Announced => "it announced the address to everyone",
        SignId::OwnerIdle => "the old holder had long been silent",
        SignId::OwnerSilent => "only one MAC at a time claims the address",
    }
}
