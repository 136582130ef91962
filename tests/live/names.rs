//! Names from mDNS on the wire, and from the system's resolver.

use std::net::UdpSocket;

use nix::mount::{MsFlags, mount};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Machine, Switch};
use crate::witness::Witness;

crate::tests![
    mdns_is_captured_unless_the_settings_turn_it_off,
    resolve_asks_only_when_told_and_gives_up_in_time,
    a_plain_scan_names_its_hosts_and_marks_the_gateway_and_this_host,
    scan_every_asks_for_names_and_covers_the_vlans_whose_subnets_are_known,
];

fn mdns_is_captured_unless_the_settings_turn_it_off() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let off = folder.write("off.toml", "mdns = false");
    let choices = [
        (&[][..], json!("printer")),
        (&["--config", &off], Value::Null),
        (&["--config", &off, "--mdns"], json!("printer")),
    ];
    for (flags, name) in choices {
        let socket = folder.path(&flags.len().to_string());
        let monitor = Running::monitor(&[&["-i", "eth0", "--socket", &socket], flags].concat());
        wire.send(&host(7).tells_name(host(7), b"printer"));
        wire.send(&host(7).announces());
        assert_eq!(monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}))["name"], name);
        assert_eq!(
            run(&["devices", "--socket", &socket, "--json", "192.0.2.7"]).ok().json()["devices"][0]
                ["name"],
            name
        );
    }
}

/// Gives the test a resolver that knows one name, and whose server never answers.
pub fn own_resolver(folder: &Folder) -> UdpSocket {
    net::set_up("lo", true);
    let silent_server = UdpSocket::bind("127.0.0.1:53").unwrap();
    silent_server.set_nonblocking(true).unwrap();
    for (file, content) in [
        ("hosts", "192.0.2.7 printer.example\n"),
        ("resolv.conf", "nameserver 127.0.0.1\noptions timeout:30\n"),
        ("nsswitch.conf", "hosts: files dns\n"),
    ] {
        let (ours, theirs) = (folder.write(file, content), format!("/etc/{file}"));
        mount(Some(&*ours), &*theirs, None::<&str>, MsFlags::MS_BIND, None::<&str>).unwrap();
    }
    silent_server
}

fn resolve_asks_only_when_told_and_gives_up_in_time() {
    let folder = Folder::new();
    let silent_server = own_resolver(&folder);
    let capture = folder.write("lan.pcap", pcap_of((7..40).map(|number| host(number).announces())));
    assert!(!run(&["devices", "-r", &capture]).ok().out.contains("printer"));
    assert!(silent_server.recv(&mut [0; 512]).is_err());
    for command in [&["devices", "-r"][..], &["analyze"]] {
        let ran = run(&[command, &[&capture, "--resolve"]].concat()).ok();
        assert!(
            ran.out.contains("printer.example") && ran.err.contains("gave up on 32 addresses"),
            "{ran:?}"
        );
    }
    assert!(silent_server.recv(&mut [0; 512]).is_ok());
}

/// Has the machine answer the asker of its address's name, as Avahi does. Returns a count of questions.
pub fn answer_mdns(
    machine: &Machine,
    own: Host,
    name: &'static str,
) -> std::sync::mpsc::Receiver<()> {
    let socket = machine.run(move |_| {
        let socket = UdpSocket::bind("0.0.0.0:5353").unwrap();
        socket.join_multicast_v4(&[224, 0, 0, 251].into(), &own.ip).unwrap();
        socket
    });
    let (asked, questions) = std::sync::mpsc::channel();
    let last = own.ip.octets()[3].to_string();
    let reversed =
        format!("{}{last}\x012\x010\x03192\x07in-addr\x04arpa\0", char::from(last.len() as u8));
    std::thread::spawn(move || {
        let mut buffer = [0; 512];
        while let Ok((length, asker)) = socket.recv_from(&mut buffer) {
            let _ = asked.send(());
            if buffer[12..length].starts_with(reversed.as_bytes()) {
                let host = [&[name.len() as u8], name.as_bytes(), b"\x05local\0"].concat();
                let record = [0xc0, 12, 0, 12, 0, 1, 0, 0, 0, 10, 0, host.len() as u8];
                let mut answer = [&buffer[..length], &record, &host].concat();
                (answer[2], answer[7]) = (0x84, 1);
                socket.send_to(&answer, asker).unwrap();
            }
        }
    });
    questions
}

fn a_plain_scan_names_its_hosts_and_marks_the_gateway_and_this_host() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let dns = own_resolver(&folder);
    let machines = [1, 7, 8].map(|number| switch.plug_in(host(number)));
    net::add_default_route(host(1).ip);
    let long_name = "a-name-that-is-far-too-long-for-any-column-of-a-terminal";
    let questions = answer_mdns(&machines[2], host(8), long_name);
    let rows = |flags: &[&str]| {
        let report = run(&[&["scan", "192.0.2.1-9", "--json"], flags].concat()).ok().json();
        let row = |row: &Value| json!([row["name"], row["gateway"], row["this_host"]]);
        Value::from_iter(items(&report["hosts"]).iter().map(row))
    };
    let this_host =
        json!([std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap().trim(), false, true]);
    let (gateway, nameless) = (json!([null, true, false]), json!([null, false, false]));
    assert_eq!(rows(&["-n"]), json!([gateway, this_host, nameless, nameless]));
    assert!(dns.recv(&mut [0; 512]).is_err() && questions.try_recv().is_err());
    assert_eq!(
        rows(&[]),
        json!([gateway, this_host, ["printer.example", false, false], [long_name, false, false]])
    );
    let text = run(&["scan", "192.0.2.1-9"]).ok().out;
    assert!(
        [long_name, "gateway", "this host", "3 MACs answered"]
            .iter()
            .all(|words| text.contains(words)),
        "{text}"
    );
}

fn scan_every_asks_for_names_and_covers_the_vlans_whose_subnets_are_known() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let (machine, socket) = (switch.plug_in(host(8)), folder.path("socket"));
    let (_questions, mut wire) = (answer_mdns(&machine, host(8), "camera"), machine.wire());
    let (witness, settings) =
        (Witness::on("eth0-far"), folder.write("settings.toml", r#"subnets = ["10.3.0.0/29"]"#));
    let flags = [
        "-i",
        "eth0",
        "--scan-every",
        "1h",
        "--scan-rate",
        "1000",
        "--socket",
        &socket,
        "--config",
        &settings,
    ];
    let monitor = Running::monitor(&flags);
    eventually("the name", || {
        run(&["devices", "--socket", &socket]).out.contains("camera").then_some(())
    });

    let at = |number, ip: [u8; 4]| Host { ip: ip.into(), ..host(number) };
    let (server, client) = (at(1, [10, 2, 0, 1]), at(7, [10, 2, 0, 7]));
    let mask = [255, 255, 255, 240];
    wire.send(&tagged(
        0x8100,
        20,
        server.sends_udp(EVERYONE, [67, 68], &dhcp(ACK, client, client.ip, &[(1, mask)])),
    ));
    wire.send(&tagged(0x8100, 30, at(9, [10, 3, 0, 5]).announces()));
    wire.send(&tagged(0x8100, 40, at(10, [10, 4, 0, 5]).announces()));
    witness.waits_for(253 + 14 + 6 + 3);
    monitor.stop(Signal::SIGTERM).ok();
    let frames = witness.frames();
    let probes_on = |id: u16| {
        frames.iter().filter(|frame| has(frame, &json!({"vlans": [id], "role": "probe"}))).count()
    };
    assert_eq!([20, 30, 40].map(probes_on), [14, 6, 0]);
}
