//! `monitor --verify` against real kernels.

use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::Switch;

crate::tests![
    verify_convicts_one_way_poison_whose_owner_is_silent,
    verify_convicts_poison_of_any_pace_and_form,
    verify_convicts_a_forger_that_answers_too,
    verify_convicts_a_forger_that_lies_low_while_it_asks,
    verify_convicts_poison_that_begins_just_after_a_request,
    verify_convicts_nobody_when_no_answer_gets_through,
    verify_clears_a_real_replacement,
    verify_finds_a_conflict_and_closes_it_once_mended,
    verify_asks_a_watched_device_before_calling_it_missing,
    verify_finds_a_pin_that_has_gone_stale_in_silence,
    a_stale_pin_is_told_without_sending_and_poison_is_not_one,
];

const VERIFY: [&str; 5] = ["-i", "eth0", "--verify", "--min-severity", "info"];

/// Sends `frame` every `period` until the monitor prints `wanted`.
pub fn repeat_until(
    (wire, frame): (&mut Wire, &[u8]),
    period: Duration,
    monitor: &Running,
    wanted: Value,
) -> Value {
    let mut due = Instant::now();
    eventually(&wanted.to_string(), || {
        if Instant::now() >= due {
            wire.send(frame);
            due += period;
        }
        monitor.lines().into_iter().find(|line| has(line, &wanted))
    })
}

pub fn has_sign(event: &Value, id: &str) -> bool {
    items(&event["signs"]).iter().any(|sign| sign["id"] == id)
}

fn kinds(lines: &[Value]) -> Vec<&str> {
    lines.iter().filter_map(|line| line["kind"].as_str()).collect()
}

fn verify_convicts_one_way_poison_whose_owner_is_silent() {
    let (gateway, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (_gateway, machine) = (switch.plug_in(gateway), switch.plug_in(forger));
    let (monitor, mut wire) = (Running::monitor(&VERIFY), machine.wire());
    let (poison, began) = (forger.posing_as(gateway).replies_to(victim), Instant::now());
    let wanted = json!({"kind": "spoofing", "ip": gateway.ip, "mac": forger.mac_text()});
    let event = repeat_until((&mut wire, &poison), Duration::from_secs(2), &monitor, wanted);
    println!("certain after {:?}", began.elapsed());

    assert_eq!(event["other_mac"], gateway.mac_text());
    assert!(has_sign(&event, "ignores_questions"), "{event}");
    let answer = format!("{} answers this host: I am {}", gateway.mac_text(), gateway.ip);
    assert!(find(items(&event["evidence"]), json!({"note": answer}))["frame"].is_u64());
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(!kinds(&lines).contains(&"ip_conflict"), "{lines:?}");
    assert!(lines.iter().all(|line| line["ip"] != json!(victim.ip)), "{lines:?}");
}

fn verify_convicts_poison_of_any_pace_and_form() {
    let (victim, switch) = (host(2), Switch::with(host(2)));
    let monitor = Running::monitor(&VERIFY);
    type Form = fn(Host, Host) -> Vec<u8>;
    let forms: [(u64, Form); 4] = [
        (30, Host::replies_to),
        (1000, Host::polls),
        (1000, |forger, _| forger.announces()),
        (700, |forger, _| forger.announces_by_reply()),
    ];
    for (number, (millis, form)) in (10..).zip(forms) {
        let (owner, forger) = (host(number), host(number + 50));
        let (_owner, machine) = (switch.plug_in(owner), switch.plug_in_bare(forger));
        let poison = form(forger.posing_as(owner), victim);
        let wanted =
            json!({"kind": "spoofing", "mac": forger.mac_text(), "other_mac": owner.mac_text()});
        repeat_until(
            (&mut machine.wire(), &poison),
            Duration::from_millis(millis),
            &monitor,
            wanted,
        );
    }
}

fn verify_convicts_a_forger_that_answers_too() {
    let (gateway, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (_gateway, machine) = (switch.plug_in(gateway), switch.plug_in(forger.posing_as(gateway)));
    let (monitor, poison) =
        (Running::monitor(&VERIFY), forger.posing_as(gateway).replies_to(victim));
    let wanted =
        json!({"kind": "spoofing", "mac": forger.mac_text(), "other_mac": gateway.mac_text()});
    repeat_until((&mut machine.wire(), &poison), Duration::from_secs(1), &monitor, wanted);
}

fn verify_convicts_a_forger_that_lies_low_while_it_asks() {
    let (gateway, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (_gateway, machine) = (switch.plug_in(gateway), switch.plug_in_bare(forger));
    let (monitor, mut wire) = (Running::monitor(&VERIFY), machine.wire());
    let poison = forger.posing_as(gateway).replies_to(victim);
    wire.send(&poison);
    let suspicion = monitor.sees(json!({"kind": "suspected_spoofing", "mac": forger.mac_text()}));
    std::thread::sleep(Duration::from_secs(3));
    assert!(!kinds(&monitor.lines()).contains(&"spoofing"));
    wire.send(&poison);
    monitor.sees(json!({"kind": "spoofing", "id": suspicion["id"]}));
}

fn verify_convicts_poison_that_begins_just_after_a_request() {
    let (gateway, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (_gateway, machine) = (switch.plug_in(gateway), switch.plug_in(forger));
    let (monitor, mut wire) = (Running::monitor(&VERIFY), machine.wire());
    wire.send(&forger.asks_for(victim));
    Wire::on("eth0").send(&victim.asks_for(gateway));
    // The first frame passes for a late answer, and the second must convict.
    for pause in [200, 2400] {
        std::thread::sleep(Duration::from_millis(pause));
        wire.send(&forger.posing_as(gateway).replies_to(victim));
    }
    monitor.sees(json!({"kind": "spoofing", "mac": forger.mac_text()}));
    assert!(!kinds(&monitor.stop(Signal::SIGTERM).ok().lines()).contains(&"mac_changed"));
}

fn verify_convicts_nobody_when_no_answer_gets_through() {
    let (gateway, victim, other) = (host(1), host(2), host(66));
    let (folder, mut wire) = (Folder::new(), Wire::to("eth0", victim));
    net::add_address("eth0", victim.ip, 24);
    let saved = folder.path("saved.pcapng");
    let monitor = Running::monitor(&[&VERIFY[..], &["-w", &saved]].concat());
    wire.send(&gateway.announces());
    for _ in 0..2 {
        wire.send(&other.posing_as(gateway).replies_to(victim));
        std::thread::sleep(Duration::from_secs(2));
    }
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(!kinds(&lines).iter().any(|kind| kind.ends_with("spoofing")), "{lines:?}");
    let frames = run(&["dump", "--format", "json", &saved]).ok().lines();
    find(&frames, json!({"sender_mac": victim.mac_text(), "link_destination": other.mac_text()}));
}

fn verify_clears_a_real_replacement() {
    let (old, own, new) = (host(1), host(2), host(66));
    let switch = Switch::with(own);
    let (leaving, coming) = (switch.plug_in(old), switch.plug_in(new));
    let (monitor, mut wire) = (Running::monitor(&VERIFY), coming.wire());
    leaving.wire().send(&old.asks_for(own));
    wire.send(&new.asks_for(own));
    monitor.sees(json!({"kind": "new_host", "ip": new.ip}));
    leaving.give_up(old);
    coming.take(old);
    wire.send(&new.posing_as(old).replies_to(own));

    let suspicion = monitor.sees(json!({"kind": "suspected_spoofing", "mac": new.mac_text()}));
    let moved = monitor.sees(json!({"kind": "mac_changed", "id": suspicion["id"]}));
    assert!(has_sign(&moved, "answers_alone") && moved["mac"] == new.mac_text(), "{moved}");
    assert!(!kinds(&monitor.stop(Signal::SIGTERM).ok().lines()).contains(&"spoofing"));
}

fn verify_finds_a_conflict_and_closes_it_once_mended() {
    let (first, second, switch) = (host(7), host(8).posing_as(host(7)), Switch::with(host(2)));
    let (senior, junior) = (switch.plug_in(first), switch.plug_in(second));
    let monitor = Running::monitor(&VERIFY);
    senior.wire().send(&first.announces());
    monitor.sees(json!({"kind": "new_host", "ip": first.ip}));
    junior.wire().send(&second.announces());
    let conflict = monitor.sees(json!({"kind": "ip_conflict", "mac": second.mac_text()}));
    assert!(has_sign(&conflict, "both_answer"), "{conflict}");

    std::thread::sleep(Duration::from_secs(4));
    assert!(monitor.lines().iter().all(|line| line["status"] != "closed"));
    junior.give_up(second);
    let closed = monitor.sees(json!({"id": conflict["id"], "status": "closed"}));
    let message = closed["message"].as_str().unwrap();
    assert!(message.contains("mended") && message.contains(&first.mac_text()), "{message}");

    junior.take(second);
    junior.wire().send(&second.announces());
    eventually("the conflict's return", || {
        let is_new = |line: &Value| line["kind"] == "ip_conflict" && line["id"] != conflict["id"];
        monitor.lines().into_iter().find(is_new)
    });
}

fn verify_asks_a_watched_device_before_calling_it_missing() {
    let (folder, nas, switch) = (Folder::new(), host(7), Switch::with(host(2)));
    let machine = switch.plug_in(nas);
    let device = format!("[[device]]\nmacs = ['{}']\nwatch = '2s'", nas.mac_text());
    let settings = folder.write("nas.toml", format!("[sending]\nverify = true\n{device}"));
    let monitor = Running::monitor(&["-i", "eth0", "--config", &settings]);
    machine.wire().send(&nas.announces());
    std::thread::sleep(Duration::from_secs(8));
    assert!(!kinds(&monitor.lines()).contains(&"device_missing"));

    machine.give_up(nas);
    let gone = monitor.sees(json!({"kind": "device_missing", "status": "open"}));
    assert!(gone["message"].as_str().unwrap().contains("evidence is strong"), "{gone}");
    machine.take(nas);
    monitor.sees(json!({"id": gone["id"], "status": "closed"}));
}

fn verify_finds_a_pin_that_has_gone_stale_in_silence() {
    let (old, new, switch) = (host(1), host(9).posing_as(host(1)), Switch::with(host(2)));
    let _new = switch.plug_in(new);
    net::add_default_route(old.ip);
    net::set_neighbor("eth0", old);
    let monitor = Running::monitor(&VERIFY);
    let wanted = json!({"kind": "stale_pin", "severity": "warning", "mac": new.mac_text(), "other_mac": old.mac_text()});
    let stale = monitor.sees(wanted);
    net::set_neighbor("eth0", new);
    monitor.sees(json!({"id": stale["id"], "status": "closed"}));
}

fn a_stale_pin_is_told_without_sending_and_poison_is_not_one() {
    let (own, forger, mut wire) = (host(2), host(66), Wire::to("eth0", host(2)));
    let (attacked, replaced) = (host(1), host(3));
    net::add_address("eth0", own.ip, 24);
    [attacked, replaced].into_iter().for_each(|pinned| net::set_neighbor("eth0", pinned));
    let monitor = Running::monitor(&["-i", "eth0"]);
    [attacked, replaced].into_iter().for_each(|pinned| wire.send(&pinned.announces()));
    wire.send(&forger.posing_as(attacked).replies_to(own));
    std::thread::sleep(Duration::from_secs(2));
    wire.send(&host(9).posing_as(replaced).announces());
    monitor.sees(json!({"kind": "stale_pin", "ip": replaced.ip, "mac": host(9).mac_text()}));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(!lines.iter().any(|line| has(line, &json!({"kind": "stale_pin", "ip": attacked.ip}))));
}
