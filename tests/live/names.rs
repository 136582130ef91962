//! Names from mDNS on the wire, and from the system's resolver.

use std::net::UdpSocket;

use nix::mount::{MsFlags, mount};
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    mdns_is_captured_unless_the_settings_turn_it_off,
    resolve_asks_only_when_told_and_gives_up_in_time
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
