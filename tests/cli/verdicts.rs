//! The recorded scenarios, and what single events must say.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

const SEVERITIES: [&str; 4] = ["info", "notice", "warning", "critical"];

fn rank(severity: &Value) -> usize {
    SEVERITIES.iter().position(|known| severity == known).unwrap()
}

fn report(name: &str) -> Value {
    run(&["analyze", "--format", "json", &scenario(name)]).ok().json()
}

#[test]
fn every_recording_gets_its_known_verdict() {
    let truths: Value =
        serde_json::from_slice(&std::fs::read(fixture("scenarios/truth.json")).unwrap()).unwrap();
    for (name, truth) in truths.as_object().unwrap() {
        let report = report(name);
        let events = items(&report["events"]);
        assert_eq!(report["summary"]["arp"], truth["arp"], "{name}");
        for wanted in items(&truth["must"]) {
            find(events, wanted.clone());
        }
        for event in events {
            assert!(rank(&event["severity"]) <= rank(&truth["ceiling"]), "{name}: {event}");
            assert!(
                event["kind"] != "spoofing" || items(&truth["suspects"]).contains(&event["mac"]),
                "{name}: {event}"
            );
        }
    }
}

#[test]
fn a_poisoning_is_one_event_with_its_extent_and_evidence() {
    let report = report("poison-seen-by-victim");
    let [event] = items(&report["events"]) else { panic!("{report:#}") };
    assert!(
        has(event, &json!({"count": 8, "victims": ["203.0.113.149"], "mac": "d8:3a:dd:ea:8f:12"})),
        "{event:#}"
    );
    let frames: Vec<_> = items(&event["evidence"])
        .iter()
        .map(|evidence| evidence["frame"].as_u64().unwrap())
        .collect();
    assert_eq!(frames[..3], [10, 12, 13]);
    assert_eq!(
        find(items(&report["bindings"]), json!({"ip": event["ip"], "current": true}))["mac"],
        event["other_mac"]
    );
    assert_eq!(report["summary"]["view"], "one_host");
}

#[test]
fn an_owner_that_is_heard_late_is_named_all_the_same() {
    let report = report("poison-under-way");
    let event = find(items(&report["events"]), json!({"ip": "192.0.2.1"}));
    assert!(
        event["message"].as_str().unwrap().contains(event["other_mac"].as_str().unwrap()),
        "{event:#}"
    );
}

#[test]
fn an_incident_grows_more_severe_under_one_id_and_then_closes() {
    let lines = run(&["monitor", "--format", "json", "-r", &scenario("poison-seen-by-victim")])
        .ok()
        .lines();
    let about_gateway =
        lines.iter().filter(|line| line["ip"] == "203.0.113.254" && line["kind"] != "new_host");
    let story: Vec<_> = about_gateway
        .map(|line| format!("{} {} {}", line["id"], line["kind"], line["status"]).replace('"', ""))
        .collect();
    assert_eq!(story, ["5 suspected_spoofing open", "5 spoofing open", "5 spoofing closed"]);
}

#[test]
fn an_attack_that_resumes_after_a_long_pause_is_a_second_incident() {
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    let mut frames = vec![(0.0, victim.asks_for(gateway)), (0.01, gateway.replies_to(victim))];
    frames.extend(
        [10, 11, 12, 13, 1000, 1001]
            .map(|time| (f64::from(time), forger.posing_as(gateway).replies_to(victim))),
    );
    let counts: Vec<_> = items(&analyze(&pcap(&frames), &[])["events"])
        .iter()
        .map(|event| event["count"].clone())
        .collect();
    assert_eq!(counts, [4, 2]);
}

#[test]
fn turned_traffic_convicts_when_the_gateway_sends_no_arp() {
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    let browse =
        |next_hop: Host, site| victim.sends(next_hop.mac, [198, 51, 100, site].into(), 6, &[0; 20]);
    let story = |claim: Vec<u8>| {
        analyze(
            &pcap_of([forger.asks_for(victim), browse(gateway, 1), claim, browse(forger, 2)]),
            &[],
        )
    };
    let report = story(forger.posing_as(gateway).replies_to(victim));
    find(
        items(&report["events"]),
        json!({"kind": "spoofing", "mac": forger.mac_text(), "other_mac": gateway.mac_text()}),
    );
    let failover = story(forger.posing_as(gateway).announces());
    assert!(items(&failover["events"]).iter().all(|event| event["severity"] == "notice"));
}

#[test]
fn poison_that_names_nobodys_mac_is_put_down_to_its_sender() {
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    for mac in [[2, 0xde, 0xad, 0, 0, 1], [0; 6], BROADCAST] {
        let mut frames =
            vec![victim.asks_for(gateway), gateway.replies_to(victim), gateway.asks_for(victim)];
        frames.extend(vec![sent_by(forger, Host { mac, ..gateway }.replies_to(victim)); 6]);
        find(
            items(&analyze(&pcap_of(frames), &[])["events"]),
            json!({"kind": "spoofing", "mac": forger.mac_text()}),
        );
    }
}

#[test]
fn a_long_quiet_owner_that_defends_its_address_is_not_the_newcomer() {
    let (owner, newcomer) = (host(7), host(8).posing_as(host(7)));
    let mut frames = vec![(0.0, owner.announces())];
    for time in [3600.0, 3602.0, 3604.0] {
        frames.extend([(time, newcomer.announces()), (time + 0.001, owner.announces_by_reply())]);
    }
    let report = analyze(&pcap(&frames), &[]);
    find(items(&report["events"]), json!({"kind": "ip_conflict", "mac": newcomer.mac_text()}));
    find(items(&report["bindings"]), json!({"mac": owner.mac_text(), "current": true}));
}

#[test]
fn nothing_is_learnt_from_probes_or_target_fields() {
    let prober = Host { ip: [0, 0, 0, 0].into(), ..host(5) };
    let report = analyze(&pcap_of([prober.asks_for(host(5)), host(1).replies_to(host(9))]), &[]);
    assert!(matches!(items(&report["bindings"]), [only] if only["ip"] == "192.0.2.1"));
}

#[test]
fn a_move_after_a_long_silence_is_put_down_to_it() {
    let capture = pcap(&[
        (0.0, host(7).asks_for(host(1))),
        (3600.0, host(8).posing_as(host(7)).asks_for(host(1))),
    ]);
    find(
        items(&analyze(&capture, &[])["events"]),
        json!({"kind": "mac_changed", "cause": "idle", "other_mac": host(7).mac_text()}),
    );
}

#[test]
fn dhcp_gives_names_and_the_subnet_which_link_local_hosts_are_not_held_to() {
    let link_local = Host { ip: [169, 254, 3, 4].into(), ..host(9) };
    let frames = [
        host(1).leases(host(7), b"printer"),
        host(7).announces(),
        link_local.announces(),
        stranger(5).announces(),
    ];
    let report = analyze(&pcap_of(frames), &["--min-severity", "info"]);
    find(items(&report["bindings"]), json!({"ip": "192.0.2.7", "name": "printer"}));
    let mut events = items(&report["events"]).iter().filter(|event| event["kind"] != "new_host");
    let outsider = json!({"kind": "invalid_sender", "ip": "10.0.0.5", "severity": "info"});
    assert!(has(events.next().unwrap(), &outsider) && events.next().is_none());
}

#[test]
fn a_clock_that_steps_back_raises_no_storm() {
    let exchange = |time: f64| {
        [(time, host(7).asks_for(host(1))), (time + 0.001, host(1).replies_to(host(7)))]
    };
    let times = (0..600).map(|step| 5000.0 + f64::from(step)).chain((0..600).map(f64::from));
    assert_eq!(
        analyze(&pcap(&times.flat_map(exchange).collect::<Vec<_>>()), &[])["events"],
        json!([])
    );
}

#[test]
fn a_forger_does_not_choose_the_true_holder() {
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    let crossed = [
        forger.posing_as(gateway).replies_to(victim),
        forger.posing_as(victim).replies_to(gateway),
    ];
    let mut frames: Vec<_> = crossed.into_iter().cycle().take(8).collect();
    frames.push(sent_by(forger, host(99).posing_as(gateway).replies_to(victim)));
    let report = analyze(&pcap_of(frames), &[]);
    find(
        items(&report["events"]),
        json!({"kind": "spoofing", "ip": gateway.ip, "other_mac": null}),
    );
    assert!(items(&report["bindings"]).iter().all(|binding| binding["current"] == false));
}

#[test]
fn a_trust_rule_covers_poison_that_names_a_group_mac() {
    let (gateway, forger) = (host(1), host(66));
    for mac in [BROADCAST, [1, 0, 0x5e, 0, 0, 1]] {
        let capture = pcap_of([sent_by(forger, Host { mac, ..gateway }.announces())]);
        let report = analyze(&capture, &["--trust", &format!("192.0.2.1={}", gateway.mac_text())]);
        let blamed =
            json!({"kind": "spoofing", "mac": forger.mac_text(), "other_mac": gateway.mac_text()});
        assert_eq!(find(items(&report["events"]), blamed)["signs"][0]["id"], "untrusted");
    }
}

#[test]
fn leases_and_releases_age() {
    let (old, new) = (host(7), host(8).posing_as(host(7)));
    let cause = |later: f64| {
        let frames = [
            (0.0, old.announces()),
            (5.0, host(1).leases(new, b"laptop")),
            (later, new.asks_for(host(1))),
        ];
        find(items(&analyze(&pcap(&frames), &[])["events"]), json!({"kind": "mac_changed"}))["cause"].clone()
    };
    assert_eq!([cause(6.0), cause(3.0 * 86_400.0)], ["dhcp", "idle"]);
}

#[test]
fn a_sweep_of_addresses_that_were_heard_long_ago_is_a_scan() {
    let scans = |later: f64| {
        let heard = (1..100).map(|step| (f64::from(step), stranger(step).announces()));
        let swept =
            (1..100).map(|step| (later + f64::from(step) * 0.01, host(9).asks_for(stranger(step))));
        let report = analyze(&pcap(&heard.chain(swept).collect::<Vec<_>>()), &[]);
        items(&report["events"]).iter().filter(|event| event["kind"] == "scan").count()
    };
    assert_eq!([scans(600.0), scans(7.0 * 86_400.0)], [0, 1]);
}

#[test]
fn a_subnets_broadcast_address_is_no_host() {
    let report = analyze(
        &pcap_of([host(1).leases(host(7), b"nas"), host(9).posing_as(host(255)).announces()]),
        &[],
    );
    find(items(&report["events"]), json!({"kind": "invalid_sender", "ip": "192.0.2.255"}));
    assert_eq!(report["bindings"], json!([]));
}

#[test]
fn a_host_that_asks_for_an_absent_gateway_from_a_wrong_subnet_is_pointed_out() {
    let events = |asker: Host, gateway: Host| {
        let others = [2, 3, 4].map(|number| host(number).announces());
        analyze(&pcap_of(others.into_iter().chain(vec![asker.asks_for(gateway); 20])), &[])["events"].clone()
    };
    let lost = events(stranger(100), stranger(1));
    let message =
        &find(items(&lost), json!({"kind": "invalid_sender", "ip": "10.0.0.100"}))["message"];
    assert!(message.as_str().unwrap().contains("gateway, 10.0.0.1,"));
    assert_eq!(events(host(100), host(1)), json!([]));
}

#[test]
fn a_virtual_routers_new_active_member_is_told_at_info() {
    let shared = Host { mac: [0, 0, 0x5e, 0, 1, 7], ..host(1) };
    let adverts = |router: Host| vec![sent_by(shared, router.advertises(shared.ip)); 5];
    let capture = pcap_of([vec![shared.announces()], adverts(host(2)), adverts(host(3))].concat());
    let report = analyze(&capture, &["--min-severity", "info"]);
    let change = find(
        items(&report["events"]),
        json!({"kind": "mac_changed", "severity": "info", "cause": "vrrp"}),
    );
    assert!(change["message"].as_str().unwrap().contains("now 192.0.2.3, in place of 192.0.2.2"));
    assert_eq!(items(&report["events"]).len(), 2);
}
