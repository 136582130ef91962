//! What comes after a fault: more of the same, another fault, or its end.

use std::ops::Range;

use super::*;
use crate::support::frames::*;
use crate::support::{find, run_with_input};

/// The client asks for the address every ten seconds, and each of `holders` answers.
fn answers(seconds: Range<u32>, holders: &[Host]) -> Timeline {
    let round = |time: f64| {
        let replies = (1..).zip(holders).map(move |(place, holder)| {
            (time + 0.001 * f64::from(place), holder.replies_to(host(10)))
        });
        replies.chain([(time, host(10).asks_for(holders[0]))])
    };
    seconds.step_by(10).map(f64::from).flat_map(round).collect()
}

#[test]
fn the_moves_of_an_address_in_conflict_are_one_incident() {
    let (printer, camera) = (host(30), host(40).posing_as(host(30)));
    let mut frames = [answers(0..60, &[printer]), answers(60..120, &[printer, camera])].concat();
    for (turn, holder) in (1..=8).zip([camera, printer].into_iter().cycle()) {
        frames.extend(answers(turn * 600..turn * 600 + 60, &[holder]));
    }
    frames.extend(answers(5400..5460, &[printer, camera]));
    let events = events_in(frames);
    find(&events, json!({"kind": "ip_conflict", "ip": printer.ip}));
    assert_eq!(count_incidents(&events), 1, "{}", summary(&events));
}

#[test]
fn a_camera_that_clashes_with_the_printer_and_later_the_gateway_is_two_incidents() {
    let (gateway, printer, camera) = (host(1), host(30), host(40));
    let frames = [
        answers(0..1800, &[gateway]),
        answers(1..61, &[printer]),
        answers(61..181, &[printer, camera.posing_as(printer)]),
        answers(181..1921, &[printer]),
        answers(1800..1920, &[gateway, camera.posing_as(gateway)]),
    ];
    let events = events_in(frames.concat());
    let [first, second] = [printer, gateway]
        .map(|victim| &find(&events, json!({"kind": "ip_conflict", "ip": victim.ip}))["incident"]);
    assert_ne!(first, second);
    assert_eq!(count_incidents(&events), 2, "{}", summary(&events));
}

#[test]
fn a_gateway_that_came_back_is_not_headlined_as_silent_and_keeps_its_story() {
    let (gateway, client) = (host(1), host(10));
    let mut outage =
        [vec![(0.0, gateway.leases(client, b"desk"))], answers(1..60, &[gateway])].concat();
    outage.extend(exchange(5.0, host(20), gateway));
    outage.extend((60..90).map(|time| (time.into(), client.asks_for(gateway))));
    let later =
        (0..=11).flat_map(|hour| exchange(90.0 + 3600.0 * f64::from(hour), client, gateway));
    let recovery = [outage.clone(), later.collect()].concat();

    let headline = |frames: &Timeline| {
        let report = run_with_input(&["analyze", "-"], &capture_of(frames.clone())).ok().out;
        report.split("\n\n").next().unwrap().replace('\n', " ")
    };
    assert!(headline(&outage).contains("does not answer"), "{}", headline(&outage));
    assert!(!headline(&recovery).contains("does not answer"), "{}", headline(&recovery));

    let [during, after] = [outage, recovery]
        .map(|frames| find(&events_in(frames), json!({"kind": "no_answer"})).clone());
    assert!(has(&after, &json!({"ended": "over", "victims": [client.ip]})), "{after}");
    let story = during["message"].as_str().unwrap();
    assert!(after["message"].as_str().unwrap().contains(story), "{story} became {after}");
}
