//! Capturing.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    tagged_tunnelled_and_outgoing_frames_are_seen_and_saved,
    the_filter_passes_what_explains_arp_and_nothing_else,
    capture_resumes_when_an_interface_returns,
    a_signal_loses_nothing_that_had_arrived,
    kernel_drops_are_counted_and_reported,
    without_names_bridge_ports_are_left_out,
    dump_stops_after_its_count,
    mistakes_get_their_next_step,
];

fn tagged_tunnelled_and_outgoing_frames_are_seen_and_saved() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let monitor = Running::monitor(&["-4", "-i", "eth0", "-w", &folder.path("saved.pcapng")]);
    let mut snap = host(6).announces();
    snap.splice(12..12, [0, 36, 0xaa, 0xaa, 3, 0, 0, 0]);
    let geneve = host(201).sends_udp(
        host(202),
        [50_000, 6081],
        &[&[1, 0, 0x65, 0x58, 0, 0, 9, 0, 0, 0, 0, 0][..], &host(9).announces()].concat(),
    );
    let gre = host(201).sends(
        host(202).mac,
        host(202).ip,
        47,
        &[&[0, 0, 0x65, 0x58][..], &host(10).announces()].concat(),
    );
    let cases = [
        (tagged(0x8100, 10, host(3).announces()), "eth0 vlan 10"),
        (tagged(0x88a8, 20, tagged(0x8100, 30, host(4).announces())), "eth0 vlan 20.30"),
        (tagged(0x8100, 0xe000, host(5).announces()), "eth0"),
        (snap, "eth0"),
        (tagged(0x9100, 40, host(7).announces()), "eth0 vlan 40"),
        (in_vxlan(42, &tagged(0x8100, 5, host(8).announces())), "eth0 vxlan 42 vlan 5"),
        (geneve, "eth0 geneve 9"),
        (gre, "eth0 gre"),
    ];
    for (number, (frame, segment)) in (3..).zip(&cases) {
        wire.send(frame);
        assert_eq!(
            monitor.sees(json!({"kind": "new_host", "ip": host(number).ip}))["segment"],
            *segment
        );
    }
    Wire::on("eth0").send(&host(11).announces());
    let outgoing = monitor.sees(json!({"kind": "new_host", "ip": host(11).ip}));
    monitor.stop(Signal::SIGINT).ok();

    let saved = run(&["dump", "--format", "json", &folder.path("saved.pcapng")]).ok().lines();
    assert_eq!(saved[1]["vlans"], json!([20, 30]));
    find(
        &saved,
        json!({"frame": outgoing["evidence"][0]["frame"], "time": outgoing["time"], "sender_ip": host(11).ip}),
    );
}

fn the_filter_passes_what_explains_arp_and_nothing_else() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-4", "-i", "eth0"]);
    let (plain, successor) =
        (host(7).sends_udp(host(1), [5353, 53], &[0; 40]), host(8).posing_as(host(7)));
    let hsrp =
        host(3).sends_udp(host(4), [1985, 1985], &[&[0; 16][..], &host(30).ip.octets()].concat());
    let frames = [
        plain.clone(),
        in_vxlan(1, &plain),
        host(7).announces(),
        host(1).leases(successor, b"laptop"),
        successor.announces(),
    ];
    let failovers =
        [(host(3).advertises(host(20).ip), host(20)), (hsrp, host(30))].map(|(advert, shared)| {
            [shared.announces(), advert, host(3).posing_as(shared).announces()]
        });
    frames.iter().chain(failovers.iter().flatten()).for_each(|frame| wire.send(frame));
    ["dhcp", "vrrp", "hsrp"]
        .into_iter()
        .for_each(|cause| drop(monitor.sees(json!({"cause": cause}))));
    find(
        &monitor.stop(Signal::SIGTERM).ok().lines(),
        json!({"type": "summary", "frames": 9, "arp": 6}),
    );
}

fn capture_resumes_when_an_interface_returns() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-i", "eth0"]);
    let outages = |status: &str| {
        monitor
            .lines()
            .iter()
            .filter(|line| has(line, &json!({"kind": "interface_down", "status": status})))
            .count()
    };
    for round in 1..=2 {
        if round == 1 {
            net::set_up("eth0", false)
        } else {
            net::delete("eth0")
        }
        eventually("the outage", || (outages("open") == round).then_some(()));
        if round == 1 {
            net::set_up("eth0", true)
        } else {
            wire = Wire::to("eth0", host(2))
        }
        eventually("its end", || (outages("closed") == round).then_some(()));
        // The kernel may take a moment to let the peer send again.
        eventually("a frame", || {
            wire.send(&host(10 + round as u8).announces());
            monitor.lines().into_iter().find(|line| line["ip"] == json!(host(10 + round as u8).ip))
        });
    }
    assert_eq!(outages("open"), 2);
    monitor.stop(Signal::SIGTERM).ok();
}

fn a_signal_loses_nothing_that_had_arrived() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-4", "-i", "eth0"]);
    (0..5000).for_each(|number| wire.send(&stranger(number).announces()));
    let summary = json!({"type": "summary", "arp": 5000, "bindings": 5000, "dropped_kernel": 0, "dropped_queue": 0});
    assert!(has(monitor.stop(Signal::SIGINT).ok().lines().last().unwrap(), &summary));
}

fn kernel_drops_are_counted_and_reported() {
    const SENT: u64 = 30_000;
    let mut wire = Wire::to("eth0", host(2));
    // The links' own Neighbor Discovery would be dropped and counted too.
    let monitor = Running::monitor(&["-4", "-i", "eth0"]);
    monitor.signal(Signal::SIGSTOP);
    let padded = [host(7).announces(), vec![0; 1400]].concat();
    (0..SENT).for_each(|_| wire.send(&padded));
    monitor.signal(Signal::SIGCONT);
    monitor.sees(json!({"kind": "capture_loss"}));
    let summary = monitor.stop(Signal::SIGINT).ok().lines().pop().unwrap();
    let [seen, dropped] = ["arp", "dropped_kernel"].map(|key| summary[key].as_u64().unwrap());
    assert!(dropped > 0 && seen + dropped == SENT, "{summary}");
}

fn without_names_bridge_ports_are_left_out() {
    let _wires = ["eth0", "port", "idle"].map(|name| Wire::to(name, host(2)));
    net::set_up("lo", true);
    net::bridge("br0", "port");
    net::set_up("idle", false);
    assert_eq!(
        Running::monitor(&[]).sees(json!({"type": "start"}))["interfaces"],
        json!(["eth0", "br0"])
    );
}

fn dump_stops_after_its_count() {
    let mut wire = Wire::to("eth0", host(2));
    let dump = Running::start(&mut arpscope(&[
        "dump", "-4", "-i", "eth0", "-p", "-c", "2", "--format", "json",
    ]));
    dump.says("listening on eth0");
    (7..10).for_each(|number| wire.send(&host(number).asks_for(host(1))));
    assert_eq!(
        Vec::from_iter(dump.wait().ok().lines().iter().map(|line| line["sender_ip"].clone())),
        ["192.0.2.7", "192.0.2.8"]
    );
}

fn mistakes_get_their_next_step() {
    let _wire = Wire::to("eth0", host(2));
    run(&["monitor", "-i", "eht0"]).fails_with(&["'eht0'", "eth0"]);
    rustix::thread::remove_capability_from_bounding_set(rustix::thread::CapabilitySet::NET_RAW)
        .unwrap();
    run(&["monitor", "-i", "eth0"]).fails_with(&["no permission", "sudo ", "setcap cap_net_raw"]);
}
