//! Why the kernel answers a request, or does not.

use crate::audit::Caveat;
use crate::audit::answer::Prediction;
use crate::audit::reason::{LocalRule, ProxyRule, Reason};
use crate::report::predict::Answer;

pub fn answer(prediction: &Prediction) -> Answer {
    Answer {
        interface: prediction.interface.clone(),
        sender: prediction.sender,
        target: prediction.target,
        answered: prediction.answered,
        reason: reason(prediction),
        caveats: prediction.caveats.iter().copied().map(caveat).collect(),
    }
}

pub(super) fn reason(prediction: &Prediction) -> String {
    let Prediction { interface: name, sender, target, .. } = prediction;
    match &prediction.reason {
        Reason::LinkDown => format!("{name} is down"),
        Reason::NoArp => format!("{name} does not use ARP"),
        Reason::Port => {
            format!("{name} is a port; its bridge or bond takes the request, so ask about that")
        }
        Reason::MulticastTarget => format!("{target} is a multicast address"),
        Reason::LoopbackTarget => format!("{target} is a loopback address, and route_localnet=0"),
        Reason::BroadcastTarget => format!("{target} is a broadcast address"),
        Reason::ImpossibleTarget => format!("no host can have {target}"),
        Reason::DropsAnnouncements(setting) => format!("it is an announcement, and {setting}"),
        Reason::ProbeForOtherHost => format!("{target} is not local, and a probe is never proxied"),
        Reason::ImpossibleSender => format!("no host can send from {sender}"),
        Reason::BroadcastSender => format!("{sender} is a broadcast address"),
        Reason::OwnSender => {
            format!("{sender} is one of this host's own addresses, and accept_local=0")
        }
        Reason::NoRoute => format!("{target} is not local, and there is no route to it"),
        Reason::WayBack { filter, exit, is_loose_as_strict } => {
            let mut why = match exit {
                Some(exit) => format!("{filter}, and the route back to {sender} leaves by {exit}"),
                None => format!("{filter}, and there is no route back to {sender}"),
            };
            if *is_loose_as_strict {
                why += " (loose acts as strict on an interface with no address)";
            }
            why
        }
        Reason::Local { home, arp_ignore: setting, rule } => {
            let place = match home {
                Some(home) => format!("{target} is on {home}"),
                None => format!("{target} is in a local range"),
            };
            match rule {
                LocalRule::OnThisLink => place,
                LocalRule::AnyAddress => {
                    format!("{place}, and {setting} answers for any local address")
                }
                LocalRule::OnThisLinkAsRequired => format!("{place}, which {setting} requires"),
                LocalRule::WiderThanHostScope => {
                    format!("{place}, and {setting} hides only addresses of scope host")
                }
                LocalRule::OnAnotherLink => format!("{setting}, and {place}, not on {name}"),
                LocalRule::OutsidePeerPrefix => {
                    format!("{setting}, and {target} is outside the prefix of its peer")
                }
                LocalRule::SenderOutsideSubnet => {
                    format!("{setting}, and {sender} is outside the subnet of {target}")
                }
                LocalRule::HostScope => format!("{setting}, and {target} has scope host"),
                LocalRule::Never => format!("{setting} never answers for a local address"),
            }
        }
        Reason::NotForwarding => {
            format!("{target} is not local, and forwarding=0 rules out proxying")
        }
        Reason::AnnouncementToProxy => "an announcement is never proxied".into(),
        Reason::Routed { exit, rule } => {
            let routed = format!("{target} is routed by {exit}");
            match rule {
                ProxyRule::On(setting) => format!("by proxy: {routed}, and {setting}"),
                ProxyRule::Entry => format!("by proxy: {routed}, and has a proxy entry"),
                ProxyRule::Off => format!("{routed}, but proxy_arp=0 and it has no proxy entry"),
                ProxyRule::SameLink(setting) => {
                    format!("{routed}, where the request came from, and {setting}")
                }
                ProxyRule::SameMedium { here, there } => {
                    format!("{routed}, but medium_id is {here} here and {there} there")
                }
            }
        }
    }
}

fn caveat(caveat: Caveat) -> &'static str {
    match caveat {
        Caveat::Multipath => {
            "a route has several next hops, and which one the kernel picks is not modelled"
        }
        Caveat::NexthopObject => "a route uses a nexthop object, which is not modelled",
        Caveat::UnknownSelector => {
            "a rule has a selector that is not modelled; the request is taken not to meet it"
        }
        Caveat::Mark => "a rule matches on fwmark; the request is taken to carry no mark",
    }
}
