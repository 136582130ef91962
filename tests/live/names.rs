//! Names from mDNS on the wire, and from the system's resolver.

use std::net::UdpSocket;

use nix::mount::{MsFlags, mount};
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    mdns_is_captured_only_when_it_is_asked_for,
    resolve_asks_only_when_told_and_gives_up_in_time
];

fn mdns_is_captured_only_when_it_is_asked_for() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    for (flag, name) in [("--mdns", json!("printer")), ("-n", Value::Null)] {
        let socket = folder.path(flag);
        let monitor = Running::monitor(&["-i", "eth0", "--socket", &socket, flag]);
        wire.send(&host(7).tells_name(host(7), b"printer"));
        wire.send(&host(7).announces());
        assert_eq!(monitor.sees(json!({"kind": "new_host"}))["name"], name);
        assert_eq!(
            run(&["devices", "--socket", &socket, "--json"]).ok().json()["devices"][0]["name"],
            name
        );
    }
}

fn resolve_asks_only_when_told_and_gives_up_in_time() {
    let folder = Folder::new();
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
