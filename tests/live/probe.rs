//! `probe` against real kernels, and the silence of every command that does not ask.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::Switch;
use crate::witness::Witness;

crate::tests![
    probe_tells_free_from_in_use_and_conflict_and_teaches_no_cache,
    probe_needs_no_address_and_takes_ipv6,
    probe_calls_nothing_free_when_it_was_cut_short,
    probe_does_not_call_a_macvlans_address_free,
    without_asking_not_one_frame_is_sent,
];

fn macs(address: &Value) -> Vec<&str> {
    let mut macs =
        Vec::from_iter(items(&address["answers"]).iter().flat_map(|it| it["mac"].as_str()));
    macs.sort_unstable();
    macs
}

fn probe_tells_free_from_in_use_and_conflict_and_teaches_no_cache() {
    let (switch, twin) = (Switch::with(host(2)), host(70).posing_as(host(7)));
    let machines = [host(5), host(7), twin].map(|host| switch.plug_in(host));
    let asked = ["192.0.2.9", "192.0.2.5", "192.0.2.7", "192.0.2.2"];
    let report = run(&[&["probe", "--json"], &asked[..]].concat()).ok().json();
    let states = ["free", "in_use", "conflict", "in_use"];
    let holders = [&[][..], &[host(5)], &[host(7), twin], &[host(2)]];
    assert_eq!(items(&report["addresses"]).len(), 4);
    for (at, address) in items(&report["addresses"]).iter().enumerate() {
        let expected = json!({"interface": "eth0", "ip": asked[at], "state": states[at]});
        assert!(has(address, &expected), "{address}");
        assert_eq!(macs(address), Vec::from_iter(holders[at].iter().map(|host| host.mac_text())));
    }
    for (ip, codes) in asked.into_iter().zip([[0, 1], [1, 0], [1, 1]]) {
        let code = |state| run(&["probe", ip, "--tries", "2", "--expect", state]).code;
        assert_eq!(["free", "in-use"].map(code), codes, "{ip}");
    }
    let csv = run(&["probe", "--format", "csv", asked[0], asked[2]]).ok().out;
    assert!(csv.contains("\neth0,192.0.2.9,free,,") && csv.matches(",conflict,00:1b").count() == 2);
    for machine in machines {
        let cache = machine.run(|_| std::fs::read_to_string("/proc/thread-self/net/arp").unwrap());
        assert_eq!(cache.lines().count(), 1, "{cache}");
    }
}

fn probe_needs_no_address_and_takes_ipv6() {
    let switch = Switch::with(host(2));
    net::delete_address("eth0", host(2).ip, 24);
    let machine = switch.plug_in(host(7));
    // A probe would make it give up an address that it is still testing.
    let is_ready = |line: &str| line.starts_with("fe80") && line.contains(" 20 80 ");
    eventually("its link-local address", || {
        let all = machine.run(|_| std::fs::read_to_string("/proc/thread-self/net/if_inet6"));
        all.unwrap().lines().any(is_ready).then_some(())
    });
    let asked = ["probe", "-i", "eth0", "--json", "192.0.2.7", "fe80::21b:21ff:fe00:7", "fe80::9"];
    let report = run(&asked).ok().json();
    let (found, mac) = (items(&report["addresses"]), host(7).mac_text());
    assert_eq!(Vec::from_iter(found.iter().map(macs)), [vec![&*mac], vec![&*mac], vec![]]);
}

fn probe_calls_nothing_free_when_it_was_cut_short() {
    let _wire = Wire::to("eth0", host(2));
    let start = |timeout| {
        let witness = Witness::on("eth0-far");
        let flags = ["probe", "-i", "eth0", "192.0.2.9", "--expect", "free", "--timeout", timeout];
        let probe = Running::start(&mut arpscope(&flags));
        witness.waits_for(1);
        probe
    };
    assert_eq!(start("1m").stop(Signal::SIGINT).fails_with(&["stopped"]).out, "");
    let probe = start("2s");
    net::set_up("eth0-far", false);
    assert_eq!(probe.wait().fails_with(&["eth0"]).out, "");
}

fn probe_does_not_call_a_macvlans_address_free() {
    let switch = Switch::with(host(2));
    let probe =
        |ip| run(&["probe", "-i", "eth0", "--tries", "1", "--json", "--expect", "free", ip]);
    let state = |ip| probe(ip).json()["addresses"][0]["state"].clone();
    net::macvlan("child", "eth0", host(5));
    net::add_address("child", host(5).ip, 24);
    assert_eq!(["192.0.2.5", "192.0.2.9"].map(state), ["in_use", "free"]);
    let container = switch.plug_in_bare(host(6));
    let namespace = container.run(|_| std::fs::File::open("/proc/thread-self/ns/net").unwrap());
    net::move_link("child", std::os::fd::AsRawFd::as_raw_fd(&namespace));
    container.run(|_| net::set_up("child", true));
    assert_eq!((state("192.0.2.5"), probe("192.0.2.5").code), ("unknown".into(), 1));
    let inside = container.run(|_| {
        net::add_address("child", host(5).ip, 24);
        run(&["probe", "-i", "child", "--tries", "1", "--json", "--expect", "free", "192.0.2.2"])
    });
    let parent = &inside.json()["addresses"][0];
    assert!(inside.code == 1 && parent["state"] == "unknown", "{inside:?}");
    assert!(parent["reason"].as_str().unwrap().contains("macvlan"), "{parent}");
}

/// The card's own counter sees frames of every kind.
fn without_asking_not_one_frame_is_sent() {
    let _ = std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
    let (gateway, own, folder) = (host(1), host(2), Folder::new());
    let (mut wire, socket, db) = (Wire::to("eth0", own), folder.path("socket"), folder.path("db"));
    net::add_address("eth0", own.ip, 24);
    net::add_default_route(gateway.ip);
    let sent = || {
        let counters = std::fs::read_to_string("/proc/self/net/dev").unwrap();
        let line = counters.lines().find_map(|line| line.trim().strip_prefix("eth0:")).unwrap();
        line.split_whitespace().nth(9).unwrap().parse::<u32>().unwrap()
    };
    let monitor = Running::monitor(&["--ipv6", "--socket", &socket, "--db", &db]);
    wire.send(&gateway.announces());
    for _ in 0..4 {
        wire.send(&host(66).posing_as(gateway).replies_to(own));
        std::thread::sleep(std::time::Duration::from_millis(300));
    }
    monitor.sees(json!({"ip": gateway.ip, "mac": host(66).mac_text()}));
    for command in [
        &["status", "--socket", &socket][..],
        &["devices", "--socket", &socket],
        &["hosts", "--db", &db],
        &["dump", "-i", "eth0", "--duration", "0.2"],
        &["neighbors"],
        &["audit"],
        &["predict"],
        &["pin", "--undo"],
        &["analyze", &scenario("poison-two-way")],
    ] {
        run(command).ok();
    }
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(sent(), 0);
    run(&["probe", "192.0.2.9"]).ok();
    assert_eq!(sent(), 5, "the counter would have shown it");
}
