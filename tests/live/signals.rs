//! SIGHUP, and outputs that go away.

use std::io::Read;
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use crate::net::Wire;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    a_hangup_reloads_the_settings_and_keeps_the_table,
    a_terminal_that_has_gone_ends_the_monitor_cleanly,
    the_monitors_verdict_wins_over_a_closed_pipe,
];

fn a_hangup_reloads_the_settings_and_keeps_the_table() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let monitor = Running::monitor(&["-i", "eth0", "--config", &folder.write("settings", "")]);
    let holder = host(66).posing_as(host(1));
    wire.send(&holder.asks_for(host(7)));
    monitor.sees(json!({"kind": "new_host"}));

    let (address, mac) = (host(1).ip, host(1).mac_text());
    folder.write("settings", format!("[[trust]]\naddress = '{address}'\nmacs = ['{mac}']"));
    monitor.signal(Signal::SIGHUP);
    monitor.says("the settings are reloaded");
    folder.write("settings", "trusted = 1");
    monitor.signal(Signal::SIGHUP);
    monitor.says("the old settings stay");
    monitor.says("line 1: unknown field `trusted`");

    wire.send(&holder.asks_for(host(7)));
    monitor.sees(json!({"kind": "spoofing", "mac": holder.mac_text()}));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert_eq!(lines.iter().filter(|line| line["kind"] == "new_host").count(), 1);
}

fn a_terminal_that_has_gone_ends_the_monitor_cleanly() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    for (number, format) in [(7, &[][..]), (8, &["--format", "text"])] {
        let size = nix::pty::Winsize { ws_row: 30, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 };
        let nix::pty::OpenptyResult { master, slave } = nix::pty::openpty(&size, None).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        let end = || Stdio::from(slave.try_clone().unwrap());
        let history = folder.path("history");
        let mut command =
            arpscope(&["monitor", "-i", "eth0", "--duration", "60s", "--db", &history]);
        command.args(format).env("TERM", "xterm").stdin(end()).stdout(end()).stderr(end());
        let mut monitor = command.spawn().unwrap();

        let (mut terminal, mut shown) = (std::fs::File::from(master), String::new());
        let mut wait_for = |words: &str| {
            eventually(words, || {
                let mut bytes = [0; 1 << 16];
                let length = terminal.read(&mut bytes).unwrap();
                shown += &String::from_utf8_lossy(&bytes[..length]);
                shown.contains(words).then_some(())
            })
        };
        wait_for("eth0");
        wire.send(&host(number).announces());
        wait_for(&host(number).mac_text());
        drop(terminal);
        kill(Pid::from_raw(monitor.id() as i32), Signal::SIGHUP).unwrap();
        assert_eq!(eventually("its end", || monitor.try_wait().unwrap()).code(), Some(0));
        monitor.wait().unwrap();
        let stored = run(&["hosts", "--db", &history]).ok();
        assert!(stored.out.contains(&host(number).mac_text()));
    }
}

fn the_monitors_verdict_wins_over_a_closed_pipe() {
    let (mut wire, trust) =
        (Wire::to("eth0", host(2)), format!("{}={}", host(1).ip, host(1).mac_text()));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = arpscope(&["monitor", "-i", "eth0", "--duration", "60s", "--trust", &trust]);
    command.args(["--fail-on", "critical", "--min-severity", "critical"]);
    let mut monitor = command.stdout(writer).stderr(Stdio::null()).spawn().unwrap();
    let status = eventually("its end", || {
        wire.send(&host(66).posing_as(host(1)).announces());
        monitor.try_wait().unwrap()
    });
    monitor.wait().unwrap();
    assert_eq!(status.code(), Some(1));
}
