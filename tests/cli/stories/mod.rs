//! Each kind of attack, fault and harmless change, under timings and views that no recording has.

mod attacks;
mod beside_many;
mod combined;
mod crowds;
mod faults;
mod flooded;
mod harmless;
mod ipv6;
mod lan;
mod sequels;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::frames::{Host, Timeline, pcap};
use crate::support::{analyze, has, items};
use lan::Lan;

/// The other host shows an address of its own.
fn introduce(lan: &mut Lan, time: f64) {
    for attempt in 0..4 {
        lan.resolve(time + f64::from(attempt) * 0.11, lan.other, &[lan.client]);
    }
}

/// The gateway is heard, in a way that no loss of a few frames can hide.
fn establish(lan: &mut Lan) {
    for round in 0..4 {
        lan.resolve(f64::from(round), lan.client, &[lan.gateway]);
        lan.resolve(f64::from(round) + 0.5, lan.gateway, &[lan.client]);
    }
}

fn exchange(time: f64, asker: Host, holder: Host) -> Timeline {
    vec![(time, asker.asks_for(holder)), (time + 0.001, holder.replies_to(asker))]
}

fn capture_of(mut frames: Timeline) -> Vec<u8> {
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    pcap(&frames)
}

/// The events of notice and above.
fn events_in(frames: Timeline) -> Vec<Value> {
    items(&analyze(&capture_of(frames), &[])["events"]).to_vec()
}

fn count_incidents(events: &[Value]) -> usize {
    BTreeSet::from_iter(events.iter().map(|event| event["incident"].as_u64().unwrap())).len()
}

fn describe(event: &Value) -> String {
    format!("{} {} {}", event["severity"], event["kind"], event["message"])
}

/// What is wrong with a report's events and bindings, if anything.
trait Judge: Fn(&Lan, &[Value], &[Value]) -> Option<String> {}
impl<F: Fn(&Lan, &[Value], &[Value]) -> Option<String>> Judge for F {}

fn summary(events: &[Value]) -> String {
    format!("{:?}", events.iter().map(describe).collect::<Vec<_>>())
}

/// The weightiest sign, which decided, must be one of `signs`.
fn decided_by(event: &Value, signs: &[&str]) -> Option<String> {
    let deciding = event["signs"][0]["id"].as_str().unwrap_or("no sign");
    (!signs.contains(&deciding)).then(|| format!("decided by {deciding}: {}", describe(event)))
}

/// The other host, and nobody else, is accused for the gateway's address, by one of `kinds`.
fn accuses(kinds: &'static [&str], signs: &'static [&str]) -> impl Judge {
    move |lan: &Lan, events: &[Value], bindings: &[Value]| {
        let (forger, ip) = (lan.other.mac_text(), lan.gateway.ip.to_string());
        let is_wrong = |event: &&Value| {
            event["kind"].as_str().unwrap().ends_with("spoofing")
                && (event["mac"] != forger || event["ip"] == lan.other.ip.to_string())
        };
        if let Some(wrong) = events.iter().find(is_wrong) {
            return Some(format!("blames wrongly: {}", describe(wrong)));
        }
        let of_kind = |kinds: &[&str]| {
            events
                .iter()
                .find(|event| event["ip"] == ip && kinds.iter().any(|kind| event["kind"] == *kind))
        };
        let Some(accusation) = of_kind(kinds) else {
            return Some(format!("missed: {}", summary(events)));
        };
        let is_current = |binding| has(binding, &json!({"ip": ip, "mac": forger, "current": true}));
        let leftover = of_kind(&["ip_conflict", "mac_changed"]);
        (bindings.iter().any(is_current).then(|| "the forger is current".into()))
            .or(leftover.map(|event| format!("not replaced: {}", describe(event))))
            .or(decided_by(accusation, signs))
    }
}

fn convicts(signs: &'static [&str]) -> impl Judge {
    accuses(&["spoofing"], signs)
}

/// Nothing above a notice, though the address has a holder; any move is decided by one of `signs`.
fn stays_calm(signs: &'static [&str]) -> impl Judge {
    move |lan: &Lan, events: &[Value], bindings: &[Value]| {
        let held = json!({"ip": lan.gateway.ip, "current": true});
        let mut moves = events.iter().filter(|event| event["kind"] == "mac_changed");
        (events.iter().find(|event| event["severity"] != "notice").map(describe))
            .or((!bindings.iter().any(|binding| has(binding, &held))).then(|| "no holder".into()))
            .or(moves.find_map(|event| decided_by(event, signs)))
    }
}

/// Like `stays_calm`, and there must be a notice of this kind.
fn notices(kind: &'static str, signs: &'static [&str]) -> impl Judge {
    move |lan: &Lan, events: &[Value], bindings: &[Value]| {
        let is_missed = events.iter().all(|event| event["kind"] != kind);
        stays_calm(signs)(lan, events, bindings).or(is_missed.then(|| format!("no {kind}")))
    }
}

/// The only alarm is one event that has these fields, and that one of `signs` decided if any can.
fn only(fields: Value, signs: &'static [&str]) -> impl Judge {
    move |_: &Lan, events: &[Value], _: &[Value]| match events
        .iter()
        .filter(|event| event["severity"] != "notice")
        .collect::<Vec<_>>()[..]
    {
        [alarm] if has(alarm, &fields) && signs.is_empty() && items(&alarm["signs"]).is_empty() => {
            None
        }
        [alarm] if has(alarm, &fields) => decided_by(alarm, signs),
        _ => Some(summary(events)),
    }
}
