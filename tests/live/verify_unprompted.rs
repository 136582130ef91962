//! `monitor --verify` asks for what a switch port does not show.

use std::net::UdpSocket;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net;
use crate::servers::{Dnsmasq, with_ip_checksum};
use crate::support::frames::*;
use crate::support::node::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::Switch;
use crate::verify::repeat_until;

crate::tests![
    verify_finds_a_rogue_server_at_its_start,
    verify_finds_a_rogue_router_at_its_start,
    verify_keeps_its_discovers_few_and_raises_nothing_by_them,
    verify_asks_for_a_gateway_that_others_ask_for_in_vain,
    verify_finds_an_entry_that_an_earlier_failover_left,
];

const VERIFY: [&str; 3] = ["-i", "eth0", "--verify"];

fn verify_finds_a_rogue_server_at_its_start() {
    const RANGE: &[&str] = &["--dhcp-range=192.0.2.100,192.0.2.150"];
    let switch = Switch::with(host(2));
    net::add_default_route(host(1).ip);
    let _servers = [1, 66].map(|number| Dnsmasq::start(switch.plug_in(host(number)), RANGE));
    std::thread::sleep(Duration::from_secs(2));
    Running::monitor(&VERIFY).sees(json!({"kind": "rogue_dhcp", "mac": host(66).mac_text()}));
}

fn verify_finds_a_rogue_router_at_its_start() {
    let switch = Switch::with(host(2));
    std::fs::write("/proc/sys/net/ipv6/conf/eth0/router_solicitations", "0").unwrap();
    let router = |number: u8, flags| {
        let machine = switch.plug_in(host(number));
        machine.run(move |card| net::add_ipv6_address_at_once(card, in_prefix(number.into(), 1)));
        Dnsmasq::start(machine, flags)
    };
    let _true_one = router(1, &["--enable-ra", "--dhcp-range=2001:db8:1::,ra-only"]);
    let _rogue = router(6, &["--enable-ra", "--dhcp-range=2001:db8:6::,ra-only"]);
    std::thread::sleep(Duration::from_secs(3));
    let folder = Folder::new();
    let saved = folder.path("saved.pcapng");
    let monitor = Running::monitor(&[&VERIFY[..], &["-w", &saved]].concat());
    monitor.sees(json!({"kind": "rogue_router"}));
    monitor.stop(Signal::SIGTERM).ok();
    let frames = run(&["dump", &saved]).ok().out;
    let is_ours = |line: &str| {
        line.contains("router solicitation") && line.contains(&host(2).link_local().ip.to_string())
    };
    assert!(frames.lines().any(is_ours), "{frames}");
}

fn verify_keeps_its_discovers_few_and_raises_nothing_by_them() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let machine = switch.plug_in(host(7));
    let server = machine.run(|_| UdpSocket::bind("0.0.0.0:67").unwrap());
    server.set_read_timeout(Some(Duration::from_secs(3))).unwrap();
    let discovers = || {
        let mut message = [0; 1500];
        let next =
            || server.recv(&mut message).ok().map(|size| message[..size].ends_with(b"arpscope"));
        std::iter::from_fn(next).take(100).filter(|is_ours| *is_ours).count()
    };
    let known = folder.write("ethers", format!("{} nas\n", host(7).mac_text()));
    let monitor = Running::monitor(&[&VERIFY[..], &["-4", "--devices", &known]].concat());
    assert_eq!(discovers(), 1);
    assert!(monitor.lines().iter().all(|line| line["type"] != "event"), "{:?}", monitor.lines());

    let mut wire = machine.wire();
    for number in 100..112 {
        wire.send(&with_ip_checksum(host(7).chooses(host(number))));
        std::thread::sleep(Duration::from_millis(500));
    }
    assert_eq!(discovers(), 2);
}

fn verify_asks_for_a_gateway_that_others_ask_for_in_vain() {
    let (switch, gateway, neighbour) = (Switch::with(host(2)), host(1), host(7));
    net::add_default_route(gateway.ip);
    let (monitor, machine) = (Running::monitor(&VERIFY), switch.plug_in(neighbour));
    // An answer shows that this is a switch port, where the gateway's would be out of sight.
    machine.wire().send(&neighbour.asks_for(host(2)));
    let asking = (&mut machine.wire(), &neighbour.asks_for(gateway)[..]);
    let wanted = json!({"kind": "no_answer", "ip": gateway.ip, "victims": [neighbour.ip]});
    let event = repeat_until(asking, Duration::from_secs(1), &monitor, wanted);
    let _gateway = switch.plug_in(gateway);
    monitor.sees(json!({"id": event["id"], "status": "closed"}));
}

fn verify_finds_an_entry_that_an_earlier_failover_left() {
    let (switch, old, new) = (Switch::with(host(2)), host(1), host(9).posing_as(host(1)));
    net::add_default_route(old.ip);
    let machine = switch.plug_in(new);
    machine.wire().send(&old.asks_for(host(2)));
    let monitor = Running::monitor(&VERIFY);
    let stale = monitor.sees(json!({"kind": "stale_entry", "other_mac": old.mac_text()}));
    assert!(stale["message"].as_str().unwrap().contains(&new.mac_text()), "{stale}");
}
