//! What the monitor does for systemd, with the test in systemd's place.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::support::*;

#[test]
fn it_says_that_it_is_ready_only_if_it_can_start() {
    let folder = Folder::new();
    let systemd = UnixDatagram::bind(folder.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
    let start = |flags: &[&str]| {
        let mut command = arpscope(&["monitor", "-r", &scenario("quiet-lan")]);
        let ran = Ran::from(
            command.args(flags).env("NOTIFY_SOCKET", folder.path("notify")).output().unwrap(),
        );
        let mut message = [0; 7];
        (ran.code, systemd.recv(&mut message).is_ok() && message == *b"READY=1")
    };
    assert_eq!(start(&[]), (0, true));
    assert_eq!(start(&["--devices", &folder.path("absent")]), (2, false));
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    assert_eq!(start(&["--metrics", &taken.local_addr().unwrap().to_string()]), (75, false));
}

#[test]
fn only_the_journal_gets_priorities() {
    let folder = Folder::new();
    let first_line = |is_journal: bool| {
        let output = File::create(folder.path("output")).unwrap();
        let file = output.metadata().unwrap();
        let stream = format!("{}:{}", file.dev(), file.ino() + u64::from(!is_journal));
        let mut command =
            arpscope(&["monitor", "-r", &scenario("poison-two-way"), "--min-severity", "critical"]);
        command.env("JOURNAL_STREAM", stream).stdout(output).output().unwrap();
        std::fs::read_to_string(folder.path("output")).unwrap()
    };
    assert!(first_line(true).starts_with("<2>20"));
    assert!(first_line(false).starts_with("20"));
}

#[test]
fn check_loads_the_settings_and_names_the_sandbox() {
    let folder = Folder::new();
    let check = |flags: &[&str]| {
        let mut command = arpscope(&["monitor", "--check", "-i", "absent0"]);
        Ran::from(command.args(flags).env("STATE_DIRECTORY", "/var/lib/arpscope").output().unwrap())
    };
    check(&["--config", &folder.write("good.toml", "ipv6 = true")]).ok();
    check(&["--config", &folder.write("bad.toml", "ipv6 = 7")]).fails_with(&["bad.toml"]);
    check(&["--devices", "/home/absent/known.csv"])
        .fails_with(&["sandbox hides /home", "/var/lib/arpscope"]);
    assert!(!check(&["--devices", "/etc/absent.csv"]).fails_with(&[]).err.contains("sandbox"));
}

#[test]
fn a_later_flag_overrides_the_units() {
    let folder = Folder::new();
    let (first, second) = (folder.path("first.db"), folder.path("second.db"));
    let unit = ["monitor", "-r", &scenario("quiet-lan"), "--db", &first, "--format", "text"];
    let lines = run(&[&unit[..], &["--db", &second, "--format", "json"]].concat()).ok().lines();
    assert_eq!(lines[0]["type"], "start");
    assert_eq!([first, second].map(|db| std::fs::exists(db).unwrap()), [false, true]);
}
