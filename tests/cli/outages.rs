//! The everyday faults in a capture, each beside its harmless look-alike.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

const UDP: u8 = 17;

/// The gateway 1 leases an address to the client 10, and both talk to the server 20.
fn office() -> Timeline {
    let (gateway, client, server) = (host(1), host(10), host(20));
    let mut frames = vec![(0.0, gateway.leases(client, b"desk"))];
    let pairs = [(client, gateway), (server, gateway), (client, server)].repeat(3);
    for (time, (asker, holder)) in (1..).map(f64::from).zip(pairs) {
        frames.extend([(time, asker.asks_for(holder)), (time + 0.001, holder.replies_to(asker))]);
    }
    frames
}

fn each_second(seconds: std::ops::Range<u32>, frame: Vec<u8>) -> Timeline {
    seconds.map(|second| (second.into(), frame.clone())).collect()
}

fn warnings(frames: &Timeline) -> Vec<Value> {
    items(&analyze(&pcap(frames), &["--min-severity", "warning"])["events"]).to_vec()
}

fn headline(frames: &Timeline, flags: &[&str]) -> String {
    let report = run_with_input(&[&["analyze", "-"], flags].concat(), &pcap(frames)).ok().out;
    report.split("\n\n").next().unwrap().replace('\n', " ")
}

#[test]
fn a_silent_gateway_is_a_warning_and_a_short_failover_is_not() {
    let silent_for = |seconds: u32| {
        let answer = vec![(f64::from(60 + seconds) - 0.999, host(1).replies_to(host(10)))];
        warnings(
            &[office(), each_second(60..60 + seconds, host(10).asks_for(host(1))), answer].concat(),
        )
    };
    find(&silent_for(30), json!({"kind": "no_answer", "ip": host(1).ip, "victims": [host(10).ip]}));
    assert_eq!(silent_for(5), [] as [Value; 0]);
}

#[test]
fn a_host_that_has_stopped_answering_is_listed_and_gets_no_all_clear() {
    let frames = [office(), each_second(60..90, host(10).asks_for(host(20)))].concat();
    assert_eq!(warnings(&frames), [] as [Value; 0]);
    let report = analyze(&pcap(&frames), &[]);
    let row = find(items(&report["unanswered"]), json!({"ip": host(20).ip, "certain": true}));
    assert!(row["last_heard"].as_str().unwrap().starts_with("2026-03-01T08:00:09"));
    assert!(headline(&frames, &[]).contains("went unanswered"));
    assert!(headline(&frames, &["--host", "192.0.2.10"]).contains("asked in vain for 192.0.2.20"));
    assert!(headline(&frames, &["--host", "192.0.2.20"]).contains("did not answer 192.0.2.10"));
    assert!(headline(&office()[..7].to_vec(), &[]).contains("in 6 ARP frames; too few"));
}

#[test]
fn sending_to_the_old_mac_is_stale_unless_the_packets_were_under_way() {
    let (client, old, new) = (host(10), host(20), host(21).posing_as(host(20)));
    let sends_for = |seconds: u32| {
        let packet = client.sends(old.mac, old.ip, UDP, &[0; 8]);
        warnings(
            &[
                office(),
                each_second(60..62, new.announces()),
                each_second(62..62 + seconds, packet),
            ]
            .concat(),
        )
    };
    let stale = json!({"kind": "stale_entry", "ip": old.ip, "mac": client.mac_text(), "other_mac": old.mac_text()});
    find(&sends_for(30), stale);
    assert_eq!(sends_for(2), [] as [Value; 0]);
}

#[test]
fn asking_beyond_the_subnet_is_a_wrong_netmask_and_asking_within_it_is_not() {
    let asks_for = |ip: [u8; 4]| {
        let request = host(10).asks_for(Host { ip: ip.into(), ..host(0) });
        warnings(&[office(), each_second(60..90, request)].concat())
    };
    find(
        &asks_for([192, 0, 3, 7]),
        json!({"kind": "wrong_netmask", "ip": host(10).ip, "ips": ["192.0.3.7"]}),
    );
    assert_eq!(asks_for([192, 0, 2, 7]), [] as [Value; 0]);
}

#[test]
fn a_switchs_probe_is_a_conflict_only_if_the_device_gives_up() {
    let (device, switch) = (host(30), host(250));
    let probe = |sender: Host| Host { ip: [0; 4].into(), ..sender }.asks_for(device);
    let ends_with = |last: Vec<u8>| {
        let start = vec![(60.0, probe(device)), (60.3, probe(switch)), (64.0, last)];
        warnings(&[office(), start, vec![(100.0, host(10).announces())]].concat())
    };
    let conflict =
        json!({"kind": "ip_conflict", "mac": device.mac_text(), "other_mac": switch.mac_text()});
    find(&ends_with(host(20).announces()), conflict);
    assert_eq!(ends_with(device.announces()), [] as [Value; 0]);
}
