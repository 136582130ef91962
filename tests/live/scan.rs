//! `scan` against real kernels.

use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::diagnose::router;
use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Machine, Switch};
use crate::witness::Witness;

crate::tests![
    scan_finds_every_one_of_a_hundred_hosts_and_stores_them,
    scan_explains_a_duplicate_and_flux,
    scan_finds_who_else_has_our_address,
    scan_and_diagnose_blame_the_stranger_at_the_gateways_address,
    scan_reports_a_mac_that_answers_twice,
    scan_gives_a_proxy_one_row,
    scan_keeps_to_its_rate_its_range_and_its_own_addresses,
    scan_asks_the_silent_again_and_tags_for_a_trunk,
    scan_stops_early_with_what_it_has,
    scan_says_why_it_cannot,
    scan_asks_all_ipv6_nodes_and_confirms_them,
    scan_finds_a_device_with_a_factory_address_from_no_address,
    scan_takes_several_interfaces_and_vlans,
];

fn pairs(report: &Value) -> Vec<Value> {
    let others = items(&report["hosts"]).iter().filter(|row| row["this_host"] == false);
    others.map(|row| json!([row["ip"], row["mac"]])).collect()
}

fn pair(host: Host) -> Value {
    json!([host.ip, host.mac_text()])
}

/// Gives a machine a further card for each of `hosts`.
fn add_cards(machine: &Machine, hosts: Vec<Host>, arp_ignore: &'static str) {
    machine.run(move |card| {
        net::set_sysctl("all", "arp_ignore", arp_ignore);
        net::set_sysctl("default", "rp_filter", "0");
        for host in hosts {
            let name = format!("card{}", host.mac[5]);
            net::macvlan(&name, card, host);
            net::add_address(&name, host.ip, 24);
        }
    });
}

fn scan_finds_every_one_of_a_hundred_hosts_and_stores_them() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let hosts = Vec::from_iter((1..=100).map(|number| host(2 * number + 1)));
    let machine = switch.plug_in(hosts[0]);
    add_cards(&machine, hosts[1..].into(), "1");
    let (db, known) = (folder.path("arp.db"), folder.write("ethers", "0:1b:21:0:0:7 nas\n"));
    let scan = ["scan", "-4", "--db", &db, "--devices", &known];
    let report = run(&[&scan[..], &["--json", "--fail-on", "notice"]].concat()).ok().json();
    assert_eq!(pairs(&report), Vec::from_iter(hosts.iter().copied().map(pair)));
    assert!(has(&report, &json!({"schema": 1, "events": [], "complete": true})), "{report}");
    let nas = find(items(&report["hosts"]), json!({"name": "nas", "interface": "eth0"}));
    assert!(nas["vendor"].as_str().unwrap().contains("Intel") && nas["rtt_ms"].is_f64(), "{nas}");

    let csv = run(&[&scan[..], &["--format", "csv"]].concat()).ok().out;
    assert!(csv.starts_with("interface,ip,mac,vendor,name,rtt_ms,") && csv.lines().count() == 102);
    let stored = run(&["hosts", "--db", &db, "--json"]).ok().json();
    for host in hosts {
        find(items(&stored["bindings"]), json!({"ip": host.ip, "mac": host.mac_text()}));
    }
    let events = run(&["events", "--db", &db, "--json", "--min-severity", "info"]).ok().json();
    let news = items(&events["events"]).iter().filter(|event| event["mac"] == host(7).mac_text());
    assert_eq!(news.count(), 1, "a host is new only once");
}

fn scan_explains_a_duplicate_and_flux() {
    let (switch, twin) = (Switch::with(host(2)), host(70).posing_as(host(7)));
    let machines = [host(7), twin, host(9), host(20)].map(|host| switch.plug_in(host));
    add_cards(&machines[3], vec![host(21)], "0");
    let ran = run(&["scan", "192.0.2.3-30", "--json", "--fail-on", "warning"]);
    let report = ran.json();
    let (hosts, events) = (items(&report["hosts"]), items(&report["events"]));
    assert_eq!((ran.code, hosts.len()), (1, 7), "{report}");
    find(events, json!({"kind": "ip_conflict", "ip": twin.ip, "cause": null}));
    find(events, json!({"kind": "arp_flux", "ips": [host(20).ip, host(21).ip]}));
    for (host, remark) in
        [(twin, json!("conflict")), (host(9), Value::Null), (host(21), json!("flux"))]
    {
        find(hosts, json!({"ip": host.ip, "mac": host.mac_text(), "remark": remark}));
    }
}

fn scan_finds_who_else_has_our_address() {
    let (switch, twin) = (Switch::with(host(2)), host(70).posing_as(host(2)));
    let _machine = switch.plug_in(twin);
    let ran = run(&["scan", "192.0.2.0/30", "--fail-on", "warning"]);
    assert!(ran.code == 1 && ran.out.contains("CONFLICT with this host"), "{ran:?}");
    let report = run(&["scan", "-4", "--json"]).ok().json();
    let wanted =
        json!({"kind": "ip_conflict", "mac": twin.mac_text(), "other_mac": host(2).mac_text()});
    assert!(matches!(items(&report["events"]), [only] if has(only, &wanted)), "{report}");
}

fn scan_and_diagnose_blame_the_stranger_at_the_gateways_address() {
    let (switch, stranger) = (Switch::with(host(2)), host(70).posing_as(host(1)));
    let router = router(&switch);
    // A bridge delivers to its newest port first.
    let _stranger = switch.plug_in(stranger);
    let wanted =
        json!({"kind": "ip_conflict", "mac": stranger.mac_text(), "other_mac": host(1).mac_text()});
    for command in [&["scan", "192.0.2.1"][..], &["diagnose", "192.0.2.1"], &["diagnose", "-4"]] {
        let report = run(&[command, &["--json"]].concat()).json();
        let message = find(items(&report["events"]), wanted.clone())["message"].as_str().unwrap();
        assert!(
            message.contains("gateway's address") && message.contains("the router"),
            "{message}"
        );
    }
    router.run(|_| net::set_sysctl("all", "forwarding", "0"));
    let text = run(&["scan", "192.0.2.1"]).ok().out;
    assert!(text.contains("gateway's") && !text.contains("fault"), "{text}");
}

fn scan_reports_a_mac_that_answers_twice() {
    let switch = Switch::with(host(2));
    let _machines = (
        router(&switch),
        switch.plug_in(host(7)),
        switch.plug_in(host(8)),
        switch.plug_in(host(9)),
    );
    let _doubles = (switch.plug_in_as("clone", host(7)), switch.plug_in_as("partner", host(1)));
    let ran = run(&["scan", "192.0.2.1-9", "--json", "--fail-on", "warning"]);
    let remarks =
        Vec::from_iter(items(&ran.json()["hosts"]).iter().map(|row| row["remark"].clone()));
    assert_eq!(
        (ran.code, json!(remarks)),
        (1, json!([null, null, "cloned_mac", null, null])),
        "{ran:?}"
    );
}

fn scan_gives_a_proxy_one_row() {
    let (switch, router) = (Switch::with(host(2)), host(1));
    let (proxy, _others) =
        (switch.plug_in_bare(router), [5, 6, 7].map(|n| switch.plug_in(host(n))));
    // It routes the whole subnet elsewhere, but for us.
    proxy.run(move |card| {
        net::add_address(card, router.ip, 30);
        Wire::to("uplink", stranger(1));
        net::add_address("uplink", host(254).ip, 24);
        net::set_sysctl(card, "forwarding", "1");
        net::set_sysctl(card, "proxy_arp", "1");
        // Its queue of delayed answers would drop some at random.
        std::fs::write(format!("/proc/sys/net/ipv4/neigh/{card}/proxy_qlen"), "1000").unwrap();
    });
    let report = run(&["scan", "--json"]).ok().json();
    assert!(items(&report["hosts"]).len() > 250, "{report}");
    let events = items(&report["events"]);
    find(events, json!({"kind": "ip_conflict", "cause": "proxy", "mac": router.mac_text()}));
    assert!(events.iter().all(|event| event["cause"] == "proxy"), "{events:#?}");

    let text = run(&["scan", "-4"]).ok().out;
    let rows = Vec::from_iter(text.lines().take_while(|line| !line.is_empty()).skip(1));
    assert!(rows.len() == 5 && rows[0].contains("proxy: 25"), "{text}");
    assert!(run(&["scan", "--all"]).ok().out.lines().count() > 250);
}

fn scan_keeps_to_its_rate_its_range_and_its_own_addresses() {
    let (own, _wire) = (host(2), Wire::to("eth0", host(2)));
    net::add_address("eth0", own.ip, 24);
    let witness = Witness::on("eth0-far");
    run(&["scan", "-4", "--rate", "100", "--tries", "1"]).ok();
    let frames = witness.frames();
    let targets = Vec::from_iter(frames.iter().map(|frame| frame["target_ip"].clone()));
    assert_eq!(targets, Vec::from_iter((1..=254).map(|number| json!(host(number).ip))));
    for frame in &frames {
        let sender = if frame["target_ip"] == json!(own.ip) { [0; 4].into() } else { own.ip };
        let ours = json!({"link_source": own.mac_text(), "sender_mac": own.mac_text(), "sender_ip": sender});
        assert!(has(frame, &ours), "{frame}");
    }
    let time = |frame: &Value| frame["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    for second in frames.windows(101) {
        assert!(time(&second[100]).duration_since(time(&second[0])).as_millis() >= 999);
    }
}

fn scan_asks_the_silent_again_and_tags_for_a_trunk() {
    let (own, mut wire) = (host(2), Wire::to("eth0", host(2)));
    let (witness, prober) = (Witness::on("eth0-far"), Host { ip: [0; 4].into(), ..own });
    let flags = ["scan", "-i", "eth0", "--vlan", "20", "192.0.2.7-9", "--timeout", "2s", "--json"];
    let scan = Running::start(&mut arpscope(&flags));
    witness.waits_for(6);
    wire.send(&tagged(0x8100, 20, host(7).replies_to(prober)));
    wire.send(&tagged(0x8100, 30, host(8).replies_to(prober)));
    wire.send(&host(9).replies_to(prober));
    let report = scan.wait().ok().json();
    assert_eq!((pairs(&report), &report["events"]), (vec![pair(host(7))], &json!([])));
    let asked = Vec::from_iter(witness.frames().into_iter().filter(|frame| frame["opcode"] == 1));
    assert!(asked.iter().all(|frame| has(frame, &json!({"vlans": [20], "role": "probe"}))));
    let tries = |host: Host| asked.iter().filter(|it| it["target_ip"] == json!(host.ip)).count();
    assert_eq!([7, 8, 9].map(host).map(tries), [2, 3, 3]);
}

fn scan_stops_early_with_what_it_has() {
    let switch = Switch::with(host(2));
    let (_machine, witness) = (switch.plug_in(host(1)), Witness::on("eth0-far"));
    let scan = Running::start(&mut arpscope(&["scan", "--rate", "2", "--json"]));
    witness.waits_for(3);
    std::thread::sleep(Duration::from_millis(100));
    let ran = scan.stop(Signal::SIGINT).fails_with(&["interrupted"]);
    assert_eq!((pairs(&ran.json()), &ran.json()["complete"]), (vec![pair(host(1))], &json!(false)));
    assert!(ran.err.contains("incomplete"), "{ran:?}");
}

fn scan_says_why_it_cannot() {
    let _wires = [Wire::to("eth0", host(2)), Wire::to("eth1", stranger(3))];
    run(&["scan", "-4"]).fails_with(&["has an address"]);
    run(&["scan", "-i", "eth0", "-4"]).fails_with(&["eth0 has no address"]);
    net::add_address("eth0", host(2).ip, 24);
    net::add_address("eth1", stranger(3).ip, 7);
    let witnesses = ["eth0-far", "eth1-far"].map(Witness::on);
    run(&["scan"]).fails_with(&["eth0 (192.0.2.0/24)", "eth1 (10.0.0.0/7)", "-i"]);
    run(&["scan", "198.51.100.0/24"]).fails_with(&["not on the link"]);
    run(&["scan", "-i", "eth0", "--free", "192.0.2.0/23"]).fails_with(&["not on the link of eth0"]);
    run(&["probe", "-i", "eth0", "10.0.0.9"]).fails_with(&["not on the link of eth0"]);
    run(&["scan", "10.0.0.0-10.1.0.0"]).fails_with(&["65,537", "--allow-large"]);
    run(&["scan", "-i", "eth1", "--allow-large"]).fails_with(&["smaller range"]);
    run(&["scan", "-i", "eth0", "--vlan", "5"]).fails_with(&["give a range"]);
    run(&["scan", "192.0.2.9-3"]).fails_with(&["ends before it begins"]);
    run(&["probe", "192.0.2.255"]).fails_with(&["broadcast"]);
    assert!(witnesses.into_iter().all(|witness| witness.frames().is_empty()));

    net::set_up("eth0-far", false);
    for command in ["scan", "probe", "pin"] {
        run(&[command, "192.0.2.1"]).fails_with(&["eth0 has no carrier"]);
    }
    net::set_up("eth0", false);
    run(&["scan", "-i", "eth0"]).fails_with(&["eth0 is down"]);
    rustix::thread::remove_capability_from_bounding_set(rustix::thread::CapabilitySet::NET_RAW)
        .unwrap();
    run(&["scan", "10.0.0.9"]).fails_with(&["no permission", "sudo ", "setcap cap_net_raw"]);
}

fn scan_asks_all_ipv6_nodes_and_confirms_them() {
    let switch = Switch::with(host(2));
    let _machines = [switch.plug_in(host(7)), switch.plug_in_bare(host(8))];
    let scan =
        |flags: &[&str]| run(&[&["scan", "-i", "eth0", "192.0.2.7", "--json"], flags].concat());
    let wanted = [7, 8].map(|n| json!([format!("fe80::21b:21ff:fe00:{n}"), host(n).mac_text()]));
    // Each address is of use only once its host has tested it.
    let found = (0..10).find_map(|_| {
        std::thread::sleep(Duration::from_secs(1));
        let report = Some(scan(&["--ipv6"])).filter(|ran| ran.code == 0)?.json();
        wanted.iter().all(|pair| pairs(&report).contains(pair)).then_some(report)
    });
    let report = found.expect("both link-local addresses");
    assert_eq!((&pairs(&report)[0], &report["events"]), (&pair(host(7)), &json!([])));
    assert_eq!(pairs(&scan(&[]).ok().json()), [pair(host(7))]);
}

fn scan_finds_a_device_with_a_factory_address_from_no_address() {
    let (switch, reset) =
        (Switch::with(host(2)), Host { ip: [192, 168, 1, 20].into(), ..host(20) });
    let (_machine, witness) = (switch.plug_in(reset), Witness::on("eth0-far"));
    let report =
        run(&["scan", "-i", "eth0", "192.168.1.16/29", "--json", "--timeout", "100ms"]).ok().json();
    assert_eq!((pairs(&report), &report["events"]), (vec![pair(reset)], &json!([])));
    let asked = Vec::from_iter(witness.frames().into_iter().filter(|frame| frame["opcode"] == 1));
    assert!(
        asked.len() > 8 && asked.iter().all(|frame| frame["sender_ip"] == "0.0.0.0"),
        "{asked:?}"
    );
    run(&["scan", "192.168.1.16/29"]).fails_with(&["scan -i IFACE RANGE"]);
}

fn scan_takes_several_interfaces_and_vlans() {
    let (own, other) = (host(2), Host { ip: [198, 51, 100, 2].into(), ..host(3) });
    let (mut first, mut second) = (Wire::to("eth0", own), Wire::to("eth1", other));
    net::add_address("eth0", own.ip, 29);
    net::add_address("eth1", other.ip, 29);
    let (near, far) = (host(5), Host { ip: [198, 51, 100, 5].into(), ..host(9) });
    let mut scan = |flags: &[&str], answers: [Vec<u8>; 2], on_second: bool| {
        let mut scan = Running::start(&mut arpscope(&[&["scan", "-4n", "--json"], flags].concat()));
        eventually("the scan to end", || {
            first.send(&answers[0]);
            (if on_second { &mut second } else { &mut first }).send(&answers[1]);
            std::thread::sleep(Duration::from_millis(200));
            scan.child.try_wait().unwrap()
        });
        let report = scan.wait().ok().json();
        let others = items(&report["hosts"]).iter().filter(|row| row["this_host"] == false);
        Value::from_iter(others.map(|row| json!([row["interface"], row["vlan"], row["ip"]])))
    };
    for flags in [&["-i", "eth0", "-i", "eth1"][..], &["-i", "any"], &["192.0.2.5", "198.51.100.5"]]
    {
        let found = scan(flags, [near.replies_to(own), far.replies_to(other)], true);
        assert_eq!(found, json!([["eth0", null, near.ip], ["eth1", null, far.ip]]), "{flags:?}");
    }
    let prober = Host { ip: [0; 4].into(), ..own };
    let answers =
        [(20, near), (30, far)].map(|(id, host)| tagged(0x8100, id, host.replies_to(prober)));
    let found =
        scan(&["-i", "eth0", "--vlan", "20,30", "192.0.2.5", "198.51.100.5"], answers, false);
    assert_eq!(found, json!([["eth0", 20, near.ip], ["eth0", 30, far.ip]]));
}
