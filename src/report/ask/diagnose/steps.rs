//! Each step of a diagnosis, with its result.

use serde::Serialize;

use crate::model::host::NeighborState;
use crate::model::{Ip, Mac};
use crate::probe::diagnosis::{Answers, Diagnosis, Path, Ping, Routing};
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

fn step(id: &'static str, ok: impl Into<Option<bool>>, text: impl Into<String>) -> Step {
    Step { id, ok: ok.into(), text: text.into() }
}

pub fn labels(macs: impl IntoIterator<Item = Mac>, names: &Names) -> String {
    text::list(macs.into_iter().map(|mac| mac_label(mac, names.get(&mac).map(|name| &**name))))
}

pub fn of(diagnosis: &Diagnosis<'_>, names: &Names) -> Vec<Step> {
    let ip = diagnosis.ip;
    let path = match &diagnosis.routing {
        Routing::NoRoute => return vec![step("route", false, format!("No route leads to {ip}."))],
        Routing::Local => return vec![step("route", true, format!("{ip} is on this host."))],
        Routing::Through(path) => path,
    };
    let mut steps = vec![route(ip, path), link(path)];
    if path.hindrance().is_some() {
        return steps;
    }
    steps.push(entry(path, diagnosis.answers.as_ref(), names));
    steps.extend(sysctls(path));
    match &diagnosis.answers {
        Some(answers) => {
            steps.push(request(path, answers, names));
            steps.extend((!path.next_hop.is_v6()).then(|| probe(path, answers, names)));
            steps.extend(own_address(path, answers, names));
            steps.push(ping(ip, answers.ping));
        }
        None => {
            let left_out = |id| step(id, None, "Left out, because sending needs CAP_NET_RAW.");
            steps.extend(["request", "probe", "own_address", "ping"].map(left_out));
        }
    }
    steps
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

fn link(path: &Path<'_>) -> Step {
    let name = &path.link.name;
    match path.hindrance() {
        _ if !path.link.up => step("link", false, format!("{name} {}.", CannotSend::Down)),
        _ if !path.link.carrier => {
            step("link", false, format!("{name} {}.", CannotSend::NoCarrier))
        }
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
        0 if is_answered => {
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

fn own_address(path: &Path<'_>, answers: &Answers, names: &Names) -> Option<Step> {
    if let Some(lost) = path.lost_address {
        return Some(step(
            "own_address",
            false,
            format!("The kernel found this host's address {lost} in use."),
        ));
    }
    let own = path.asks_as?;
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
