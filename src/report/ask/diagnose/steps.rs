//! Each step of a diagnosis, with its result.

use serde::Serialize;

use crate::model::host::{Link, NeighborState};
use crate::model::{Ip, Mac};
use crate::probe::diagnosis::{Answers, Diagnosis, Forwarding, Path, Ping, Routing};
use crate::probe::{CannotSend, ResponseKind};
use crate::report::ask::Names;
use crate::report::{mac_label, wording};
use crate::util::text;

#[derive(Serialize)]
pub struct Step {
    pub id: &'static str,
    /// `None` if the step was left out.
    pub ok: Option<bool>,
    pub text: String,
}

pub const LEFT_OUT: &str = "Left out, because sending needs CAP_NET_RAW.";

pub fn step(id: &'static str, ok: impl Into<Option<bool>>, text: impl Into<String>) -> Step {
    Step { id, ok: ok.into(), text: text.into() }
}

pub fn labels(macs: impl IntoIterator<Item = Mac>, names: &Names) -> String {
    text::list(macs.into_iter().map(|mac| mac_label(mac, names.get(&mac).map(|name| &**name))))
}

pub fn of(diagnosis: &Diagnosis<'_>, names: &Names) -> Vec<Step> {
    let ip = diagnosis.ip;
    let path = match &diagnosis.routing {
        Routing::NoRoute => return vec![step("route", false, format!("No route leads to {ip}."))],
        Routing::Local(link) => {
            let route = step("route", true, format!("{ip} is on this host."));
            let left_out = link.map(|_| step("own_address", None, LEFT_OUT));
            return [route].into_iter().chain(own_address(diagnosis, names).or(left_out)).collect();
        }
        Routing::Through(path) => path,
    };
    let mut steps = vec![route(ip, path), link(path.link)];
    if path.hindrance().is_some() {
        return steps;
    }
    steps.push(entry(path, diagnosis.answers.as_ref(), names));
    steps.extend(sysctls(path));
    match &diagnosis.answers {
        Some(answers) => {
            steps.push(request(path, answers, names));
            steps.extend((!path.next_hop.is_v6()).then(|| probe(path, answers, names)));
            steps.extend(own_address(diagnosis, names));
            steps.push(ping(ip, answers.ping));
            steps.extend(forwarding(ip, path, answers));
        }
        None => {
            let left_out = |id| step(id, None, LEFT_OUT);
            steps.extend(["request", "probe", "own_address", "ping"].map(left_out));
        }
    }
    steps
}

/// For a gateway or an address of this host, as a part of a whole link. What is well and tells
/// little is left out.
pub fn in_brief(diagnosis: &Diagnosis<'_>, names: &Names) -> Vec<Step> {
    let mut steps = Vec::from_iter(own_address(diagnosis, names));
    if let Some((path, answers)) = diagnosis.path().zip(diagnosis.answers.as_ref()) {
        let details =
            [Some(entry(path, Some(answers), names)), sysctls(path)].into_iter().flatten();
        steps.extend(details.filter(|step| step.ok == Some(false) && !answers.holders.is_empty()));
        steps.push(request(path, answers, names));
        steps.extend(forwarding(diagnosis.ip, path, answers));
    }
    steps
}

fn forwarding(ip: Ip, path: &Path<'_>, answers: &Answers) -> Option<Step> {
    let (gateway, beyond) = (path.next_hop, path.beyond?);
    Some(match answers.forwarding? {
        Forwarding::Seen => {
            step("forwarding", true, format!("The gateway {gateway} forwards packets."))
        }
        Forwarding::NoRoute if beyond == ip => step(
            "forwarding",
            false,
            format!("The gateway {gateway} has no route to {beyond}, or refuses it."),
        ),
        Forwarding::NoRoute => step(
            "forwarding",
            None,
            format!(
                "The gateway {gateway} says that it cannot reach {beyond}. It filters that unused \
                 address, or has no way to the internet."
            ),
        ),
        Forwarding::Unseen => step(
            "forwarding",
            false,
            format!("The gateway {gateway} says nothing of a ping that has one hop left."),
        ),
    })
}

fn route(ip: Ip, path: &Path<'_>) -> Step {
    let (link, next_hop) = (&path.link.name, path.next_hop);
    let source = path.source.map(|source| format!(", from {source}")).unwrap_or_default();
    match next_hop == ip {
        true => step("route", true, format!("{ip} is reached directly on {link}{source}.")),
        false => {
            step("route", true, format!("{ip} is reached through {next_hop} on {link}{source}."))
        }
    }
}

pub fn link(link: &Link) -> Step {
    let name = &link.name;
    match link.probe_source().err() {
        _ if !link.up => step("link", false, format!("{name} {}.", CannotSend::Down)),
        _ if !link.carrier => step("link", false, format!("{name} {}.", CannotSend::NoCarrier)),
        Some(CannotSend::Port) => step("link", false, format!("{name} {}.", CannotSend::Port)),
        Some(why) => step("link", None, format!("{name} is up, but {why}.")),
        None => step("link", true, format!("{name} is up, and has a carrier.")),
    }
}

fn entry(path: &Path<'_>, answers: Option<&Answers>, names: &Names) -> Step {
    let next_hop = path.next_hop;
    let Some(entry) = path.entry else {
        return step("entry", true, format!("This host had no entry for {next_hop} yet."));
    };
    let Some(mac) = entry.resolved() else {
        let is_settled = entry.state == NeighborState::Failed;
        return step(
            "entry",
            !is_settled,
            format!("This host had asked for {next_hop}, and had no answer."),
        );
    };
    let holder = answers.and_then(Answers::holder);
    let text =
        format!("This host's entry named {}, and was {}.", labels([mac], names), entry.state);
    step("entry", holder.is_none_or(|holder| holder.mac == mac), text)
}

fn sysctls(path: &Path<'_>) -> Option<Step> {
    let answer = wording::answer(path.own_answer.as_ref()?);
    let (peer, own) = (answer.sender, answer.target);
    Some(match path.ignores_next_hop() {
        true => step(
            "sysctls",
            false,
            format!("This host ignores {peer} when it asks for {own}: {}.", answer.reason),
        ),
        false => {
            step("sysctls", true, format!("This host would answer {peer} when it asks for {own}."))
        }
    })
}

fn request(path: &Path<'_>, answers: &Answers, names: &Names) -> Step {
    let (next_hop, answering) =
        (path.next_hop, answers.holders.iter().filter(|holder| holder.answers_requests));
    let macs = Vec::from_iter(answering.map(|holder| holder.mac));
    match macs.len() {
        0 => step("request", false, format!("Nobody answers a request for {next_hop}.")),
        _ if answers.needs_unicast => step(
            "request",
            false,
            format!(
                "A request for {next_hop} is answered only when it is sent to {}.",
                labels(macs, names)
            ),
        ),
        _ if answers.is_cloned => step(
            "request",
            false,
            format!("Each request for {next_hop} is answered twice by {}.", labels(macs, names)),
        ),
        count => step(
            "request",
            count == 1,
            format!("A request for {next_hop} is answered by {}.", labels(macs, names)),
        ),
    }
}

/// A proxy answers no probe, and an ipvlan does not hear the answer, so silence is no fault here.
fn probe(path: &Path<'_>, answers: &Answers, names: &Names) -> Step {
    let answering = answers.holders.iter().filter(|holder| holder.answers_probes);
    let macs = Vec::from_iter(answering.map(|holder| holder.mac));
    let is_answered = answers.holders.iter().any(|holder| holder.kind == ResponseKind::Answered);
    match macs.len() {
        0 if is_answered && !answers.is_by_proxy => {
            step("probe", true, "No answer to a probe from 0.0.0.0 was heard, which does no harm.")
        }
        0 => step(
            "probe",
            false,
            format!("Nobody answers a probe for {} from 0.0.0.0.", path.next_hop),
        ),
        count => step(
            "probe",
            count == 1,
            format!("A probe from 0.0.0.0 is answered by {}.", labels(macs, names)),
        ),
    }
}

fn own_address(diagnosis: &Diagnosis<'_>, names: &Names) -> Option<Step> {
    if let Some(lost) = diagnosis.path().and_then(|path| path.lost_address) {
        return Some(step(
            "own_address",
            false,
            format!("The kernel found this host's address {lost} in use."),
        ));
    }
    let (own, answers) = (diagnosis.own_address()?, diagnosis.answers.as_ref()?);
    Some(match &answers.doubles[..] {
        [] => step("own_address", true, format!("Nobody else has this host's address, {own}.")),
        doubles => {
            let doubles = labels(doubles.iter().copied(), names);
            step(
                "own_address",
                false,
                format!("This host's address, {own}, is also used by {doubles}."),
            )
        }
    })
}

fn ping(ip: Ip, ping: Option<Ping>) -> Step {
    let Some(Ping { detour, is_answered }) = ping else {
        return step("ping", None, "Left out, because there is no MAC to send it to.");
    };
    let result = if is_answered { "answers" } else { "does not answer" };
    match detour {
        None => step("ping", is_answered, format!("{ip} {result} a ping.")),
        Some(gateway) => step(
            "gateway_ping",
            is_answered,
            format!("{ip} {result} a ping through the gateway {gateway}."),
        ),
    }
}
