//! Which addresses are free.

use std::time::SystemTime;

use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::Switch;
use crate::witness::Witness;

crate::tests![
    free_leaves_out_what_answers_was_heard_lately_or_is_listed,
    probe_takes_a_range,
    free_needs_silence_to_both_kinds_of_request,
    free_leaves_out_what_this_host_knows,
    free_needs_a_sign_that_the_vlan_is_carried
];

/// The last bytes of the addresses that `probe` calls free. `scan --free` must agree.
#[track_caller]
fn free_by_both(flags: &[&str]) -> Vec<u8> {
    let report = |command: &[&str]| {
        let quickly =
            ["-i", "eth0", "--json", "--rate", "500", "--tries", "1", "--timeout", "50ms"];
        run(&[command, &quickly, flags].concat()).ok().json()
    };
    let last_byte = |row: &Value| {
        row["ip"].as_str().unwrap().rsplit('.').next().unwrap().parse::<u8>().unwrap()
    };
    let (probed, scanned) = (report(&["probe"]), report(&["scan", "--free"]));
    let free = items(&probed["addresses"]).iter().filter(|row| row["state"] == "free");
    let free = Vec::from_iter(free.map(last_byte));
    assert_eq!(free, Vec::from_iter(items(&scanned["free"]).iter().map(last_byte)));
    free
}

fn free_needs_silence_to_both_kinds_of_request() {
    let switch = Switch::with(host(2));
    let (proxy, narrow) = (switch.plug_in(host(1)), switch.plug_in_bare(host(7)));
    proxy.run(|card| {
        Wire::to("vpn", stranger(1));
        net::add_address("vpn", host(129).ip, 25);
        net::set_sysctl("all", "forwarding", "1");
        net::set_sysctl(card, "proxy_arp", "1");
    });
    narrow.run(|card| {
        net::add_address(card, host(7).ip, 32);
        net::set_sysctl(card, "arp_ignore", "2");
    });
    assert_eq!(free_by_both(&["192.0.2.7-8", "192.0.2.130-254"]), [8]);
}

fn free_leaves_out_what_this_host_knows() {
    let _wires = [Wire::to("eth0", host(2)), Wire::to("vpn", stranger(1))];
    net::add_address("eth0", host(2).ip, 24);
    net::add_address("vpn", host(9).ip, 30);
    net::add_default_route(host(1).ip);
    net::set_neighbor("eth0", host(4));
    assert_eq!(
        free_by_both(&["192.0.2.1-12", "--trust", "192.0.2.6=02:00:00:00:00:01"]),
        [3, 5, 7, 12]
    );
}

fn free_needs_a_sign_that_the_vlan_is_carried() {
    let mut wire = Wire::to("eth0", host(2));
    assert_eq!(free_by_both(&["--vlan", "20", "192.0.2.7"]), [0_u8; 0]);
    let mut with_router = |command: &[&str]| {
        let (witness, flags) =
            (Witness::on("eth0-far"), ["-i", "eth0", "--vlan", "20", "--json", "192.0.2.7"]);
        let asking = Running::start(&mut arpscope(&[command, &flags].concat()));
        witness.waits_for(6);
        wire.send(&tagged(0x8100, 20, host(1).replies_to(Host { ip: [0; 4].into(), ..host(2) })));
        assert_eq!(witness.frames()[5]["target_ip"], "192.0.2.1");
        asking.wait().ok()
    };
    assert!(with_router(&["probe", "--expect", "free"]).err.contains("only probes"));
    let scanned = with_router(&["scan", "--free"]).json();
    assert!(
        has(
            &scanned,
            &json!({"hosts": [], "free": [{"ip": "192.0.2.7", "last_seen": null, "interface": "eth0", "vlan": 20}]})
        ),
        "{scanned}"
    );
}

fn free_leaves_out_what_answers_was_heard_lately_or_is_listed() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let _machine = switch.plug_in(host(3));
    let (db, now) = (folder.path("arp.db"), SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs());
    let heard = |number: u8, days: u64| {
        format!("{}\t{}\t{}\n", host(number).mac_text(), host(number).ip, now - days * 86_400)
    };
    run_with_input(&["import", "-", "--db", &db], (heard(4, 29) + &heard(5, 31)).as_bytes()).ok();
    let list = folder
        .write("hosts", "dhcp-host=00:1b:21:00:00:06,192.0.2.6\ndhcp-host=laptop,192.0.2.7\n");
    let scan = |flags: &[&str]| {
        run(&[&["scan", "-i", "eth0", "--free", "192.0.2.0-8", "--timeout", "100ms"], flags]
            .concat())
        .ok()
    };

    let report = scan(&["--db", &db, "--devices", &list, "--json"]).json();
    let free =
        items(&report["free"]).iter().map(|row| json!([row["ip"], row["last_seen"].is_string()]));
    assert_eq!(
        Value::from_iter(free),
        json!([["192.0.2.1", false], ["192.0.2.5", true], ["192.0.2.8", false]])
    );
    assert_eq!(report["caveats"], json!([]));
    assert_eq!(free_by_both(&["192.0.2.1-8", "--db", &db, "--devices", &list]), [1, 5, 8]);
    let probed =
        run(&["probe", "192.0.2.4", "192.0.2.6-7", "--db", &db, "--devices", &list]).ok().out;
    assert!(
        ["history", "192.0.2.6-192.0.2.7", "devices"].iter().all(|words| probed.contains(words)),
        "{probed}"
    );
    let text = scan(&["--db", &folder.path("new.db")]).out;
    assert!(
        ["192.0.2.4-192.0.2.8", "switched off", "DHCP"].iter().all(|words| text.contains(words)),
        "{text}"
    );
}

fn probe_takes_a_range() {
    let switch = Switch::with(host(2));
    let _machine = switch.plug_in(host(3));
    let ran = run(&["probe", "192.0.2.0/29", "--expect", "free", "--timeout", "100ms"]);
    let said = ["192.0.2.1 is free", "192.0.2.3 is in use", "192.0.2.4-192.0.2.7 are free"];
    assert!(
        ran.code == 1
            && said.iter().all(|words| ran.out.contains(words))
            && !ran.out.contains(".0 "),
        "{ran:?}"
    );
    run(&["probe", "192.0.2.10-20", "--expect", "free", "--timeout", "100ms"]).ok();
    run(&["probe", "10.0.0.0/8"]).fails_with(&["scan --free"]);
}
