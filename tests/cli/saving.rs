//! What `-w` does with a file that is already there, and who can read what is saved.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

/// Saves one frame, of the host with this number.
fn save(command: &[&str], path: &str, number: u8) -> Ran {
    run_with_input(
        &[command, &["-r", "-", "-w", path]].concat(),
        &pcap_of([host(number).announces()]),
    )
}

/// The host whose frame is in `path`, `path.1` and so on.
fn hosts_in(path: &str) -> Vec<String> {
    let names = [path.to_owned()].into_iter().chain((1..).map(|age| format!("{path}.{age}")));
    let first = |name: String| run(&["dump", "--json", &name]).ok().lines()[0]["sender_ip"].clone();
    let files = names.take_while(|name| fs::exists(name).unwrap());
    files.map(|name| first(name).as_str().unwrap().replace("192.0.2.", "")).collect()
}

#[test]
fn a_capture_is_moved_aside_and_deleted_only_under_a_limit() {
    let folder = Folder::new();
    let path = folder.write("a.pcap", pcap_of([host(1).announces()]));
    for (command, number) in [("dump", 2), ("monitor", 3), ("monitor", 4)] {
        assert!(save(&[command], &path, number).ok().err.contains(&format!("now {path}.1")));
    }
    assert_eq!(hosts_in(&path), ["4", "3", "2", "1"]);
    save(&["monitor", "--write-keep", "3"], &path, 5).ok();
    assert_eq!(hosts_in(&path), ["5", "4", "3", "2"]);
    save(&["monitor", "--write-max-size", "1M"], &path, 6).ok();
    assert_eq!(hosts_in(&path), ["6", "5", "3", "2"]);

    symlink(&path, folder.path("link")).unwrap();
    save(&["dump"], &folder.path("link"), 7).ok();
    run(&["dump", "-w", &path, &format!("{path}.2")]).fails_with(&["being read"]);
    assert_eq!(hosts_in(&path), ["7", "6", "5", "3", "2"]);
}

#[test]
fn any_other_file_with_content_is_kept() {
    let folder = Folder::new();
    run(&["analyze", "--db", &folder.path("arp.db"), &scenario("quiet-lan")]).ok();
    for path in [folder.path("arp.db"), folder.write("note", "x")] {
        let content = fs::read(&path).unwrap();
        for command in ["dump", "monitor"] {
            save(&[command], &path, 1).fails_with(&[&path, "not a capture"]);
        }
        assert_eq!(fs::read(&path).unwrap(), content);
    }
    folder.write("a.1", "no capture");
    for number in 1..=3 {
        save(&["monitor", "--write-keep", "1"], &folder.path("a"), number).ok();
    }
    assert_eq!(fs::read_to_string(folder.path("a.2")).unwrap(), "no capture");
    assert_eq!(save(&["dump"], "/dev/null", 1).ok().err, "");
}

#[test]
fn a_file_that_a_monitor_is_writing_is_refused() {
    let folder = Folder::new();
    let path = folder.path("a.pcapng");
    let mut monitor = Running::on_a_pipe(&["-w", &path]);
    save(&["dump"], &path, 2).fails_with(&["another arpscope"]);
    monitor.feed(&[(0.0, host(1).announces())]);
    eventually("the frame", || (fs::metadata(&path).unwrap().len() > 100).then_some(()));
    save(&["monitor"], &path, 3).fails_with(&["another arpscope"]);
    monitor.wait().ok();
    assert_eq!(hosts_in(&path), ["1"]);
}

#[test]
fn histories_and_captures_are_for_the_owner_and_the_group() {
    let folder = Folder::new();
    let mut shell = Command::new("sh");
    let script =
        "umask 0; touch a; exec \"$0\" monitor --json -r - --db arp.db -w a --write-max-size 1M";
    shell.args(["-c", script, env!("CARGO_BIN_EXE_arpscope")]).current_dir(folder.root());
    let piped = std::process::Stdio::piped;
    let mut monitor = Running::start(shell.stdin(piped()).stdout(piped()).stderr(piped()));
    let frames = pcap_of((0..25_000).map(|_| host(1).announces()));
    std::io::Write::write_all(monitor.child.stdin.as_mut().unwrap(), &frames).unwrap();
    let mode =
        |name: &str| Some(fs::metadata(folder.path(name)).ok()?.permissions().mode() & 0o777);
    let modes = ["a.1", "a", "arp.db", "arp.db-wal", "arp.db-shm"]
        .map(|name| eventually(name, || mode(name)));
    assert_eq!(modes, [0o660, 0o640, 0o640, 0o640, 0o640]);
    monitor.wait().ok();
}
