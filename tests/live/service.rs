//! Running for months: restarts, privileges and a full disk.

use std::fs;
use std::os::unix::fs::{PermissionsExt, chown};

use nix::mount::{MsFlags, mount};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::Wire;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::Switch;

crate::tests![
    a_restart_after_a_kill_takes_up_the_table,
    no_thread_keeps_any_capability,
    a_full_disk_is_said_once_and_writing_resumes,
    saved_frames_outlast_a_restart_and_stay_within_their_limit,
    the_hosts_own_commands_raise_no_alarm_but_a_copy_of_their_frames_does,
];

const NOBODY: u32 = 65_534;

fn is_stored(db: &str, host: Host) -> Option<()> {
    run(&["hosts", "--db", db]).out.contains(&host.mac_text()).then_some(())
}

fn a_restart_after_a_kill_takes_up_the_table() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let db = folder.path("arp.db");
    run_with_input(&["import", "-", "--db", &db], b"0:1b:21:0:0:9\t192.0.2.9\t1000000000\n").ok();
    let first = Running::monitor(&["-i", "eth0", "--db", &db]);
    [7, 8].into_iter().for_each(|number| wire.send(&host(number).announces()));
    eventually("the history", || is_stored(&db, host(8)));
    first.stop(Signal::SIGKILL);

    let second = Running::monitor(&["-i", "eth0", "--db", &db]);
    [host(7), host(9), host(88).posing_as(host(8)), host(10)]
        .into_iter()
        .for_each(|host| wire.send(&host.announces()));
    let lines = second.stop(Signal::SIGTERM).ok().lines();
    let mut events: Vec<_> = lines
        .iter()
        .filter(|line| line["type"] == "event")
        .map(|line| json!([line["kind"], line["ip"]]))
        .collect();
    events.sort_by_key(|event| event.to_string());
    assert_eq!(events, [json!(["mac_changed", "192.0.2.8"]), json!(["new_host", "192.0.2.10"])]);
    assert_eq!(
        items(
            &run(&["hosts", "192.0.2.7", "--db", &db, "--format", "json"]).ok().json()["bindings"]
        )
        .len(),
        1
    );
}

fn no_thread_keeps_any_capability() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    // Inside a user namespace there is no second user to become.
    let has_users = chown(folder.root(), Some(NOBODY), Some(NOBODY)).is_ok();
    fs::set_permissions(folder.root(), fs::Permissions::from_mode(0o700)).unwrap();
    let (db, saved) = (folder.path("arp.db"), folder.path("saved.pcapng"));
    for (number, flags, user) in [(7, &[][..], 0), (8, &["--user", "65534"], NOBODY)]
        .into_iter()
        .take(1 + usize::from(has_users))
    {
        let monitor =
            Running::monitor(&[&["-i", "eth0", "--db", &db, "-w", &saved], flags].concat());
        wire.send(&host(number).announces());
        monitor.sees(json!({"kind": "new_host"}));
        let threads = fs::read_dir(format!("/proc/{}/task", monitor.child.id())).unwrap();
        let statuses: Vec<_> = threads
            .map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).unwrap())
            .collect();
        assert!(statuses.len() > 4);
        let expected =
            ["CapEff", "CapPrm", "CapInh", "CapAmb"].map(|set| format!("{set}:\t{:016}\n", 0));
        let identity =
            ["Uid", "Gid"].map(|kind| format!("{kind}:{}\n", format!("\t{user}").repeat(4)));
        for line in expected.iter().chain(&identity).chain([&"NoNewPrivs:\t1\n".into()]) {
            assert!(statuses.iter().all(|status| status.contains(line)), "{line}");
        }
        let moved = format!("arpscope: {saved}: the capture that was there is now {saved}.1\n");
        assert_eq!(monitor.stop(Signal::SIGTERM).ok().err, if number == 7 { "" } else { &moved });
        assert!(
            is_stored(&db, host(number)).is_some()
                && run(&["dump", &saved]).ok().out.contains(&host(number).mac_text())
        );
    }
}

fn a_full_disk_is_said_once_and_writing_resumes() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    mount(Some("tmpfs"), folder.root(), Some("tmpfs"), MsFlags::empty(), Some("size=1m")).unwrap();
    let db = folder.path("arp.db");
    let monitor = Running::monitor(&["-i", "eth0", "--db", &db]);
    fs::write(folder.path("filler"), vec![0; 2 << 20]).unwrap_err();
    wire.send(&host(7).announces());
    monitor.says("disk is full");
    wire.send(&host(8).announces());
    monitor.sees(json!({"ip": host(8).ip}));
    fs::remove_file(folder.path("filler")).unwrap();
    monitor.says("resumed");
    assert_eq!(monitor.stop(Signal::SIGTERM).ok().err.matches("disk is full").count(), 1);
    assert!(is_stored(&db, host(7)).and(is_stored(&db, host(8))).is_some());
    nix::mount::umount(folder.root()).unwrap();
}

fn saved_frames_outlast_a_restart_and_stay_within_their_limit() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let saved = folder.path("saved");
    let monitor = Running::monitor(&["-4", "-i", "eth0", "-w", &saved]);
    wire.send(&host(7).announces());
    monitor.stop(Signal::SIGTERM).ok();
    for _ in 0..2 {
        Running::monitor(&["-4", "-i", "eth0", "-w", &saved]).stop(Signal::SIGTERM).ok();
    }
    assert!(run(&["dump", &format!("{saved}.1")]).ok().out.contains("192.0.2.7"));

    let monitor = Running::monitor(&[
        "-4",
        "-i",
        "eth0",
        "-w",
        &saved,
        "--write-max-size",
        "1M",
        "--write-keep",
        "2",
    ]);
    (0..60_000).for_each(|_| wire.send(&host(8).announces()));
    monitor.stop(Signal::SIGTERM).ok();
    let sizes =
        fs::read_dir(folder.root()).unwrap().map(|file| file.unwrap().metadata().unwrap().len());
    assert_eq!(Vec::from_iter(sizes.map(|size| size < 1_300_000)), [true; 3]);
    assert!(run(&["dump", "-c", "1", &format!("{saved}.2")]).ok().out.contains("192.0.2.8"));
}

fn the_hosts_own_commands_raise_no_alarm_but_a_copy_of_their_frames_does() {
    let switch = Switch::with(host(2));
    let machine = switch.plug_in(host(7));
    let monitor = Running::monitor(&["-i", "eth0"]);
    run(&["scan", "-i", "eth0", "--rate", "5000"]).ok();
    run(&["probe", "-i", "eth0", "192.0.2.7"]).ok();
    run(&["pin", "--dry-run", "-i", "eth0", "192.0.2.7"]).ok();
    monitor.sees(json!({"kind": "scan", "severity": "info"}));
    let is_alarm = |line: &Value| line["type"] == "event" && line["severity"] != "info";
    assert_eq!(monitor.lines().into_iter().find(is_alarm), None);

    let (mut outside, mut inside) = (machine.wire(), Wire::on("eth0"));
    for number in 100..150 {
        outside.send(&[host(7).asks_for(host(number)), b"arpscope".into()].concat());
        inside.send(&host(2).asks_for(host(number + 50)));
    }
    for scanner in [host(7), host(2)] {
        monitor.sees(json!({"kind": "scan", "severity": "warning", "mac": scanner.mac_text()}));
    }
    for _ in 0..4 {
        inside.send(&[host(2).posing_as(host(7)).announces(), b"arpscope".into()].concat());
    }
    eventually("the forgery", || {
        monitor
            .lines()
            .into_iter()
            .find(|line| line["ip"] == "192.0.2.7" && line["mac"] == host(2).mac_text())
    });
}
