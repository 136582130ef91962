//! What the monitor sends, how fast, and when it sends nothing.

use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::terminal::Terminal;
use crate::support::*;
use crate::switch::Switch;
use crate::witness::Witness;

crate::tests![
    sending_keeps_its_budget_under_a_flood_of_doubts_and_the_gateway_goes_first,
    sending_stays_under_a_switchs_limit_unless_a_scan_is_typed,
    sending_is_off_by_default_whatever_the_doubt,
    sending_scans_again_and_again_and_that_is_no_scan,
    sending_scans_each_interface_that_fits,
    the_screen_sends_only_what_the_user_confirms_and_never_through_the_socket,
];

/// The ARP frames in a capture that come from this card. Its kernel sends IPv6 of its own accord.
fn sent_from(own: Host, capture: &str) -> Vec<Value> {
    let mut frames = run(&["dump", "-4", "--format", "json", capture]).ok().lines();
    frames.retain(|frame| frame["link_source"] == own.mac_text());
    frames
}

fn sending_keeps_its_budget_under_a_flood_of_doubts_and_the_gateway_goes_first() {
    let (folder, gateway, own, forger) = (Folder::new(), host(1), host(2), host(66));
    let (switch, saved) = (Switch::with(own), folder.path("saved.pcapng"));
    let (_gateway, machine) = (switch.plug_in(gateway), switch.plug_in_bare(forger));
    net::add_default_route(gateway.ip);
    let monitor = Running::monitor(&["-i", "eth0", "--verify", "-w", &saved]);
    let mut wire = machine.wire();
    for round in 0..60 {
        for number in 100..200 {
            let decoy = stranger(number.into());
            wire.send(&decoy.posing_as(host(number)).replies_to(own));
            wire.send(&decoy.replies_to(own));
        }
        if round >= 4 {
            wire.send(&forger.posing_as(gateway).replies_to(own));
        }
        std::thread::sleep(Duration::from_millis(500));
        let wanted = json!({"kind": "spoofing", "ip": gateway.ip, "other_mac": gateway.mac_text()});
        if round >= 12 && monitor.lines().iter().any(|line| has(line, &wanted)) {
            break;
        }
    }
    monitor.sees(json!({"kind": "spoofing", "ip": gateway.ip, "other_mac": gateway.mac_text()}));
    monitor.stop(Signal::SIGTERM).ok();

    let sent = sent_from(own, &saved);
    assert!(sent.iter().all(|frame| frame["target_ip"].as_str().unwrap().starts_with("192.0.2.")));
    let time = |frame: &Value| frame["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let seconds = |frames: &[Value]| {
        time(&frames[frames.len() - 1]).duration_since(time(&frames[0])).as_secs_f64()
    };
    assert!(sent.len() > 15, "{}", sent.len());
    assert!(sent.len() as f64 <= 11.0 + 4.0 * seconds(&sent), "{}", sent.len());
    assert!(sent.windows(16).all(|frames| seconds(frames) > 1.0));
}

/// The most frames from `own` in any one second, while `act` runs.
fn peak_rate(own: Host, act: impl FnOnce()) -> usize {
    let witness = Witness::on("eth0-far");
    act();
    let sent = witness
        .frames()
        .into_iter()
        .filter(|frame| has(frame, &json!({"link_source": own.mac_text(), "opcode": 1})));
    let time = |frame: Value| frame["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let times = Vec::from_iter(sent.map(time));
    let from = |first: usize| {
        times[first..].iter().filter(|time| time.duration_since(times[first]).as_secs() < 1).count()
    };
    (0..times.len()).map(from).max().unwrap()
}

fn sending_stays_under_a_switchs_limit_unless_a_scan_is_typed() {
    let (folder, own) = (Folder::new(), host(2));
    let mut wire = Wire::to("eth0", own);
    net::add_address("eth0", own.ip, 24);
    net::add_default_route(host(1).ip);
    let peak = |command: &[&str]| peak_rate(own, || drop(run(command)));
    let settings = folder.write("settings.toml", "[sending]\nscan_rate = 10");
    for command in [
        &["probe", "192.0.2.20-25"][..],
        &["diagnose", "192.0.2.99"],
        &["scan", "--config", &settings, "192.0.2.20-25"],
    ] {
        assert!((5..15).contains(&peak(command)), "{command:?}");
    }
    assert!(peak(&["scan", "192.0.2.20-59"]) >= 40);
    assert!(peak(&["scan", "--config", &settings, "--rate", "500", "192.0.2.20-59"]) >= 40);

    let together = peak_rate(own, || {
        let monitor = Running::monitor(&["-i", "eth0", "--verify", "--scan-every", "10s"]);
        monitor.says("longer than --scan-every");
        for _ in 0..8 {
            for number in 100..110 {
                wire.send(&stranger(number.into()).posing_as(host(number)).replies_to(own));
                wire.send(&host(number).replies_to(own));
            }
            std::thread::sleep(Duration::from_millis(500));
        }
        monitor.stop(Signal::SIGTERM).ok();
    });
    assert!((12..15).contains(&together), "{together}");
}

fn sending_is_off_by_default_whatever_the_doubt() {
    let (folder, gateway, own) = (Folder::new(), host(1), host(2));
    let (mut wire, saved) = (Wire::to("eth0", own), folder.path("saved.pcapng"));
    net::add_address("eth0", own.ip, 24);
    net::set_neighbor("eth0", gateway);
    let device = format!("[[device]]\nmacs = ['{}']\nwatch = '2s'", gateway.mac_text());
    let settings = folder.write("settings.toml", device);
    let monitor = Running::monitor(&["-i", "eth0", "--config", &settings, "-w", &saved]);
    wire.send(&gateway.announces());
    wire.send(&host(66).posing_as(gateway).replies_to(own));
    monitor.sees(json!({"kind": "device_missing"}));
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(sent_from(own, &saved), [] as [Value; 0]);
}

fn sending_scans_again_and_again_and_that_is_no_scan() {
    let (own, switch) = (host(2), Switch::with(host(2)));
    let _early = switch.plug_in(host(254));
    let flags =
        ["-i", "eth0", "--scan-every", "1s", "--scan-rate", "500", "--min-severity", "info"];
    let monitor = Running::monitor(&flags);
    monitor.sees(json!({"kind": "new_host", "ip": host(254).ip}));
    let _late = switch.plug_in(host(7));
    monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}));
    std::thread::sleep(Duration::from_secs(3));
    let mut lines = monitor.stop(Signal::SIGTERM).ok().lines();
    lines.retain(|line| line["kind"].is_string());
    assert!(lines.iter().all(|line| line["kind"] == "new_host"), "{lines:?}");
    assert!(lines.iter().all(|line| line["ip"] != json!(own.ip)), "{lines:?}");
}

fn sending_scans_each_interface_that_fits() {
    let switch = Switch::with(host(2));
    let _others = [Wire::to("docker0", stranger(3)), Wire::to("eth2", stranger(4))];
    net::add_address("docker0", [172, 17, 0, 1].into(), 16);
    net::add_address("eth2", stranger(4).ip, 8);
    let _machine = switch.plug_in(host(7));
    let monitor = Running::monitor(&["--scan-every", "1m", "-i", "docker0", "-i", "eth*"]);
    monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}));
    Running::monitor(&["--scan-every", "1m"]).stop(Signal::SIGTERM).ok();
    Running::monitor(&["-i", "eth2", "--scan-every", "1m"]).says("leaves out 10.0.0.0/8");
}

fn the_screen_sends_only_what_the_user_confirms_and_never_through_the_socket() {
    let (folder, nas, switch) = (Folder::new(), host(7), Switch::with(host(2)));
    let (machine, socket) = (switch.plug_in(nas), folder.path("socket"));
    net::delete_address("eth0", host(2).ip, 24);
    net::add_address("eth0", host(2).ip, 27);
    let mut screen = Terminal::running("UTC", &["-4", "-i", "eth0", "--socket", &socket]);
    screen.shows("Press S to scan").types("S").shows("Scan 192.0.2.0/27 on eth0?");
    screen.types("n").shows("Nothing was sent").types("y");
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(run(&["status", "--socket", &socket, "--json"]).ok().json()["summary"]["frames"], 0);
    screen.types("S").shows("10 a second");
    screen.types("y").shows("192.0.2.7").shows("the scan has finished").shows("No incident");

    screen
        .types("/192.0.2.7\r")
        .shows("filter: 192.0.2.7")
        .types("p")
        .shows("Ask who has 192.0.2.7");
    screen.types("y").shows(&format!("answers from {}", nas.mac_text()));
    screen.types("P").shows("Diagnose the way to 192.0.2.7?");
    screen.types("y").shows("192.0.2.7 answers a ping").types("\x7f");
    screen.types("Ly").shows("This host has no default route, so").types("\x7f");
    machine.give_up(nas);
    screen.types("py").shows("Nobody answers for 192.0.2.7");

    let mut attached = Terminal::running("UTC", &["--attach", "--socket", &socket]);
    attached.shows("192.0.2.7").types("p").shows("An attached screen cannot send");
}
