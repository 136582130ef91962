//! Alerts and metrics, against real sockets and programs.

mod choice;
mod ends;
mod server;
mod trial;
mod trouble;
mod webhooks;

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::unix::net::UnixDatagram;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

/// With this, any claim to an address in 192.0.2.0/24 is a critical event at once.
const TRUST_NOBODY: [&str; 2] = ["--trust", "192.0.2.0/24=02:00:00:00:00:01"];

#[test]
fn syslog_gets_one_line_for_each_alert_with_its_priority() {
    let folder = Folder::new();
    let daemon = UnixDatagram::bind(folder.path("log")).unwrap();
    daemon.set_nonblocking(true).unwrap();
    let frames = [
        host(1).leases(host(7), b"x\n<0>forged"),
        host(7).announces(),
        stranger(1).announces(),
        stranger(2).posing_as(stranger(1)).announces(),
    ];
    let flags = [
        "monitor",
        "-r",
        "-",
        "--syslog",
        "--syslog-socket",
        &folder.path("log"),
        "--alert-severity",
        "info",
        "--trust",
        "192.0.2.7=02:00:00:00:00:01",
    ];
    run_with_input(&flags, &pcap_of(frames)).ok();

    let mut buffer = [0; 4096];
    let messages: Vec<String> = std::iter::from_fn(|| {
        daemon
            .recv(&mut buffer)
            .ok()
            .map(|length| String::from_utf8_lossy(&buffer[..length]).into())
    })
    .collect();
    assert!(
        messages[0].starts_with("<26>") && messages[0].contains("x\\n<0>forged"),
        "{messages:#?}"
    );
    assert!(
        messages
            .iter()
            .any(|message| message.starts_with("<29>") && message.contains("mac_changed"))
    );
    assert!(
        messages.iter().all(|message| !message.contains('\n') && !message.contains("new_host")),
        "a first start alerts on no new host"
    );
}

#[test]
fn a_program_gets_each_warning_as_json() {
    let folder = Folder::new();
    let program =
        folder.script("a b;c", &format!("cat >> {}; echo chatter", folder.path("received")));
    let ran = run(&[
        "monitor",
        "--format",
        "json",
        "-r",
        &scenario("poison-two-way"),
        "--exec",
        &program,
    ])
    .ok();
    assert!(!ran.out.contains("chatter"));
    let received = std::fs::read_to_string(folder.path("received")).unwrap();
    assert_eq!(
        Vec::from_iter(
            received
                .lines()
                .map(|line| serde_json::from_str::<Value>(line).unwrap()["kind"].clone())
        ),
        ["spoofing"; 2]
    );
    run(&["monitor", "-r", &scenario("quiet-lan"), "--exec", "/bin/echo hello"])
        .fails_with(&["No shell"]);
}

#[test]
fn a_hung_program_stalls_nothing_and_is_ended_at_shutdown() {
    let folder = Folder::new();
    let program = folder
        .script("hang", &format!("echo $$ > {}; exec sleep 100 2>&- >&-", folder.path("pid")));
    let mut monitor = Running::on_a_pipe(&[&TRUST_NOBODY[..], &["--exec", &program]].concat());
    monitor.feed(&(1..=50).map(|number| (0.0, host(number).announces())).collect::<Vec<_>>());
    monitor.sees(json!({"ip": "192.0.2.50"}));
    let pid: u32 = eventually("the program to start", || {
        std::fs::read_to_string(folder.path("pid")).ok()?.trim().parse().ok()
    });
    monitor.stop(Signal::SIGTERM).fails_with(&["interrupted", "exec: dropped 50 of 50 alerts"]);
    assert!(!std::fs::exists(format!("/proc/{pid}")).unwrap());
}

#[test]
fn metrics_are_served_however_many_clients_stall() {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut monitor = Running::on_a_pipe(&[
        "--metrics",
        &address.to_string(),
        "--trust",
        "192.0.2.1=02:00:00:00:00:01",
    ]);
    monitor.feed(&[1, 2, 3].map(|number| (0.0, host(number).announces())));
    monitor.sees(json!({"ip": "192.0.2.3"}));
    monitor.sees(json!({"kind": "spoofing"}));
    let _stalled: Vec<_> = (0..60).map(|_| TcpStream::connect(address).unwrap()).collect();
    let get = |path: &str| {
        let mut client = TcpStream::connect(address).unwrap();
        write!(client, "GET {path} HTTP/1.1\r\nHost: test\r\n\r\n").unwrap();
        std::io::read_to_string(client).unwrap()
    };
    let page = get("/metrics");
    for series in [
        "arp_frames_total 3",
        "bindings 3",
        r#"events_total{kind="spoofing",severity="critical"} 1"#,
        r#"events_total{kind="storm",severity="warning"} 0"#,
    ] {
        assert!(page.contains(&format!("\narpscope_{series}\n")), "{series} in {page}");
    }
    assert!(get("/").starts_with("HTTP/1.1 404"));
}
