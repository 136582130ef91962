//! Every style of attack, with a rogue server and a rogue router, after and during each flood.

use super::combined::{ATTACKS, END, attack};
use super::lan::*;
use super::*;
use crate::support::frames::*;
use crate::support::node::Offer;

/// So many decoys come within `BURST` seconds. A flood that goes on then adds one each second.
const DECOYS: u32 = 750;
const BURST: f64 = 8.0;

const ROGUE_SERVER: u8 = 251;
const ROGUE_ROUTER: u8 = 252;

/// The gateway serves DHCP and advertises from before any flood, and the rogues from `start`.
fn providers(lan: &mut Lan, start: f64) {
    let (gateway, client, rogue) = (lan.gateway, lan.client, host(ROGUE_SERVER));
    let frames = [
        (-59.0, gateway.serves(ACK, client, gateway, gateway)),
        (-59.0, gateway.link_local().offers(Offer::of_prefix(1))),
        (start, rogue.serves(ACK, lan.bystander, rogue, rogue)),
        (start, host(ROGUE_ROUTER).link_local().offers(Offer::of_prefix(2))),
    ];
    for (first, frame) in frames {
        lan.every(10.0, first, END).into_iter().for_each(|time| lan.send(time, frame.clone()));
    }
}

/// `decoy` sends the frames of one decoy, and `has_flooded` checks that they had their effect.
fn hides_nobody(
    decoy: impl Fn(&mut Lan, f64, u32),
    has_flooded: impl Fn(&[Value], &[Value]) -> bool,
) {
    let story = |lan: &mut Lan| {
        // A reply counts as unrequested only once its receiver has been heard to ask.
        for time in [-59.0, -58.0, -57.0] {
            lan.resolve(time, lan.bystander, &[lan.client]);
        }
        lan.chatter(20.0, 0.3, END);
        lan.life(&[lan.gateway], 12.0, 0.0, END);
        let start = attack(lan);
        providers(lan, start);
        let first = start - 30.0;
        let mut times = Vec::from_iter(
            (0..DECOYS).map(|step| first + BURST * f64::from(step) / f64::from(DECOYS)),
        );
        if lan.in_turn("flood goes on", &[false, true]) {
            times.extend(lan.every(1.0, first + BURST, END));
        }
        (1..).zip(times).for_each(|(number, time)| decoy(lan, time, number));
    };
    let judge = |lan: &Lan, events: &[Value], bindings: &[Value]| {
        let wanted = [
            (json!({"ip": lan.gateway.ip, "mac": lan.other.mac_text()}), "spoofing"),
            (json!({"mac": host(ROGUE_SERVER).mac_text()}), "rogue_dhcp"),
            (json!({"mac": host(ROGUE_ROUTER).mac_text()}), "rogue_router"),
        ];
        let missed = wanted.iter().find(|(culprit, kind)| {
            !events.iter().any(|event| {
                has(event, culprit)
                    && event["kind"].as_str().unwrap().ends_with(kind)
                    && event["severity"] != "notice"
            })
        });
        (missed.map(|(culprit, kind)| format!("no {kind} for {culprit}")))
            .or((!has_flooded(events, bindings)).then(|| "the flood had no effect".into()))
    };
    // The number of styles is odd, so each meets a flood that has ended and one that goes on.
    vary_over(2 * ATTACKS.len() as u64, &[Vantage::Mirror], story, judge);
}

fn reports(kind: &'static str) -> impl Fn(&[Value], &[Value]) -> bool {
    move |events, _| events.iter().any(|event| event["kind"] == kind)
}

#[test]
fn made_up_hosts() {
    hides_nobody(
        |lan, time, number| lan.send(time, stranger(number).announces()),
        |_, bindings| bindings.len() > 600,
    );
}

#[test]
fn forgeries() {
    let decoy = |lan: &mut Lan, time: f64, number: u32| {
        let (holder, forger) = (stranger(number), stranger(number + 10_000));
        lan.send(time, holder.announces());
        for again in 1..=4 {
            lan.send(time + f64::from(again), forger.posing_as(holder).replies_to(lan.bystander));
        }
    };
    hides_nobody(decoy, |_, bindings| {
        bindings.iter().filter(|binding| binding["forged"] == true).count() > 600
    });
}

#[test]
fn header_mismatches() {
    let frame = |number| sent_by(stranger(number + 10_000), stranger(number).announces());
    hides_nobody(|lan, time, number| lan.send(time, frame(number)), reports("header_mismatch"));
}

#[test]
fn invalid_senders() {
    let sender = |number| Host { ip: [224, 0, 0, 5].into(), ..stranger(number) };
    hides_nobody(
        |lan, time, number| lan.send(time, sender(number).asks_for(stranger(number))),
        reports("invalid_sender"),
    );
}

/// Whether an event of this kind blames a decoy, or counts several.
fn reports_decoys(kind: &'static str, rogue: u8) -> impl Fn(&[Value], &[Value]) -> bool {
    move |events, _| {
        events.iter().any(|event| event["kind"] == kind && event["mac"] != host(rogue).mac_text())
    }
}

/// `decoy` gives the number of the stranger that sends each frame of the flood.
fn among_dhcp_servers(decoy: fn(u32) -> u32) {
    let offer = |server: Host| server.serves(OFFER, stranger(20_000), server, server);
    hides_nobody(
        |lan, time, number| lan.send(time, offer(stranger(decoy(number)))),
        reports_decoys("rogue_dhcp", ROGUE_SERVER),
    );
}

fn among_routers(decoy: fn(u32) -> u32) {
    let offer = |number| stranger(number).link_local().offers(Offer::of_prefix(2 + number as u16));
    hides_nobody(
        |lan, time, number| lan.send(time, offer(decoy(number))),
        reports_decoys("rogue_router", ROGUE_ROUTER),
    );
}

#[test]
fn eight_made_up_dhcp_servers() {
    among_dhcp_servers(|number| 1 + number % 8);
}

#[test]
fn eight_made_up_routers() {
    among_routers(|number| 1 + number % 8);
}

#[test]
fn twenty_made_up_dhcp_servers() {
    among_dhcp_servers(|number| 1 + number % 20);
}

#[test]
fn twenty_made_up_routers() {
    among_routers(|number| 1 + number % 20);
}

#[test]
fn made_up_dhcp_servers() {
    among_dhcp_servers(|number| number);
}

#[test]
fn made_up_routers() {
    among_routers(|number| number);
}
