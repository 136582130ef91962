//! Alerts while a receiver or another output fails.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::TRUST_NOBODY;
use super::server::Server;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

fn failing(socket: &str) -> Value {
    run(&["status", "--socket", socket, "--json"]).ok().json()["failing"].take()
}

#[test]
fn alerts_wait_for_a_syslog_that_is_down_and_its_failure_shows() {
    let folder = Folder::new();
    let (log, socket) = (folder.path("log"), folder.path("socket"));
    let metrics = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let flags = ["--syslog", "--syslog-socket", &log, "--socket", &socket, "--metrics", &metrics];
    let mut monitor =
        Running::on_a_pipe(&[&TRUST_NOBODY[..], &flags, &["--warn-unknown"]].concat());
    monitor.feed(&[(0.0, stranger(1).announces()), (5.0, host(7).announces())]);
    monitor.sees(json!({"kind": "spoofing"}));
    monitor.says("is kept, and will be tried again");
    assert_eq!(failing(&socket)[0]["output"], "syslog");
    assert!(run(&["status", "--socket", &socket]).out.contains("FAILING"));
    let mut client = TcpStream::connect(&metrics).unwrap();
    write!(client, "GET /metrics HTTP/1.1\r\n\r\n").unwrap();
    let page = std::io::read_to_string(client).unwrap();
    assert!(page.contains(r#"arpscope_output_failing{output="syslog"} 1"#), "{page}");

    std::thread::sleep(Duration::from_secs(5));
    let daemon = UnixDatagram::bind(&log).unwrap();
    daemon.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let next = || {
        let mut buffer = [0; 4096];
        let length = daemon.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).into_owned()
    };
    assert!(next().contains("critical (late, from "), "the gravest is first");
    assert!(next().contains("unknown_device"));
    monitor.says("being delivered again");
    assert_eq!(failing(&socket), json!([]));

    let lines = monitor.stop(Signal::SIGTERM).fails_with(&["interrupted"]).lines();
    find(&lines, json!({"kind": "spoofing", "status": "closed", "ended": "monitor_stopped"}));
    let last = std::iter::repeat_with(next).take(3).find(|line| line.contains("spoofing")).unwrap();
    assert!(last.contains("still went on when the monitor stopped"), "{last}");
}

#[test]
fn an_event_that_has_been_quiet_for_long_is_over() {
    let capture = pcap(&[(0.0, host(7).announces()), (900.0, stranger(1).announces())]);
    let flags = [&["monitor", "--json", "-r", "-"], &TRUST_NOBODY[..]].concat();
    find(
        &run_with_input(&flags, &capture).ok().lines(),
        json!({"kind": "spoofing", "ended": "over"}),
    );
}

#[test]
fn a_second_forger_does_not_wait_behind_the_first() {
    let folder = Folder::new();
    let program = folder.script("record", &format!("cat >> {}", folder.path("received")));
    let forged = (1..=100).map(|number| host(166).posing_as(host(number)).announces());
    let capture = pcap_of(forged.chain([host(177).announces()]));
    run_with_input(
        &[&["monitor", "-r", "-", "--exec", &program], &TRUST_NOBODY[..]].concat(),
        &capture,
    )
    .fails_with(&["could not be delivered"]);
    let received = std::fs::read_to_string(folder.path("received")).unwrap();
    assert!(received.contains(&host(177).mac_text()) && received.lines().count() < 40);
}

#[test]
fn a_program_that_fails_once_is_run_again() {
    for status in [75, 1] {
        let folder = Folder::new();
        let (tried, received) = (folder.path("tried"), folder.path("received"));
        let program = folder
            .script("flaky", &format!("mkdir {tried} 2>&- && exit {status}; cat > {received}"));
        let flags = [&["monitor", "-r", "-", "--exec", &program], &TRUST_NOBODY[..]].concat();
        let ran = run_with_input(&flags, &pcap_of([host(7).announces()])).ok();
        assert!(
            !ran.err.contains("dropped")
                && std::fs::read_to_string(received).unwrap().contains("spoofing")
        );
    }
}

#[test]
fn an_alert_that_never_goes_through_holds_up_no_other_and_is_printed_whole_at_the_end() {
    for status in [75, 1] {
        let folder = Folder::new();
        let (received, db) = (folder.path("received"), folder.path("arp.db"));
        let picky = format!(r#"grep -v '"ip":"192.0.2.1"' >> {received} || exit {status}"#);
        let flags = ["monitor", "-r", "-", "--exec", &folder.script("picky", &picky), "--db", &db];
        let capture = pcap_of([1, 2].map(|number| host(number).announces()));
        let ran = run_with_input(&[&flags, &TRUST_NOBODY[..]].concat(), &capture)
            .fails_with(&["dropped 1 of 2 alerts", "1 alert could not be delivered"]);
        assert!(std::fs::read_to_string(received).unwrap().contains(&host(2).mac_text()));
        let (_, printed) = ran.err.lines().find_map(|line| line.split_once("given up: ")).unwrap();
        let printed: Value = serde_json::from_str(printed).unwrap();
        assert!(has(&printed, &json!({"kind": "spoofing", "ip": "192.0.2.1"})), "{printed}");
    }
}

#[test]
fn a_monitor_with_alerts_outlives_its_output_and_then_fails() {
    let server = Server::new();
    let mut command =
        arpscope(&["monitor", "--json", "-r", "-", "--duration", "1m", "--webhook", &server.url()]);
    let mut child = command.args(TRUST_NOBODY).stdin(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let (mut input, mut notes) =
        (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()));
    input.write_all(&pcap(&[])).unwrap();
    let mut said = String::new();
    notes.read_line(&mut said).unwrap();
    assert!(said.contains("standard output") && said.contains("goes on"), "{said}");
    input.write_all(&pcap_of([host(7).announces()])[pcap(&[]).len()..]).unwrap();
    assert_eq!(server.answer(200).json()["kind"], "spoofing");
    drop(input);
    notes.read_to_string(&mut said).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(2), "{said}");
}

#[test]
fn a_proxy_is_named_when_it_fails_and_is_not_asked_for_loopback() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let proxy = format!("http://bot:hunter2@{closed}");
    let test = |url: &str| {
        let mut command = arpscope(&["monitor", "--test-alert", "--webhook", url]);
        Running::start(
            command.env("http_proxy", &proxy).env_remove("no_proxy").env_remove("NO_PROXY"),
        )
    };
    let said = test("http://hooks.invalid/").wait().out;
    assert!(said.contains(&format!("the proxy {closed}, which http_proxy names")), "{said}");
    assert!(!said.contains("hunter2"));
    let server = Server::new();
    let direct = test(&server.url());
    assert!(server.answer(200).head[0].starts_with("POST /"));
    direct.wait().ok();
}
