//! The package's script that mails alerts.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Command;

use crate::host::run_outside;
use crate::net;
use crate::support::frames::{host, pcap, stranger};
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    the_mail_script_sends_an_alert_by_smtp,
    the_mail_script_says_when_an_incident_is_over
];

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn prepare() {
    run_outside(Command::new("/usr/bin/python3").arg("--version"));
    net::set_up("lo", true);
}

/// Takes one mail, and returns all that the client said.
fn serve_smtp(listener: &TcpListener) -> String {
    listener.set_nonblocking(true).unwrap();
    let (stream, _) = eventually("a mail", || listener.accept().ok());
    let reply = |code: u16| (&stream).write_all(format!("{code} fine\r\n").as_bytes()).unwrap();
    reply(220);
    let (mut heard, mut is_data) = (String::new(), false);
    for line in BufReader::new(&stream).lines().map(Result::unwrap).take(200) {
        match &*line.to_lowercase() {
            "." => {
                is_data = false;
                reply(250);
            }
            _ if is_data => {}
            "data" => {
                is_data = true;
                reply(354);
            }
            "quit" => reply(221),
            _ => reply(250),
        }
        heard += &(line + "\n");
    }
    heard
}

fn the_mail_script_sends_an_alert_by_smtp() {
    prepare();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let script = format!("{ROOT}/packaging/mail");
    let monitor = Running::start(
        arpscope(&["monitor", "-r", &scenario("duplicate-address"), "--exec", &script])
            .env("ARPSCOPE_MAIL_SERVER", listener.local_addr().unwrap().to_string())
            .env("ARPSCOPE_MAIL_TO", "noc@example.com"),
    );
    let heard = serve_smtp(&listener).replace("\n ", " ");
    assert!(
        heard.contains(":<noc@example.com>") && heard.contains("warning ip_conflict"),
        "{heard}"
    );
    assert_eq!(monitor.wait().ok().err, "");
}

fn the_mail_script_says_when_an_incident_is_over() {
    prepare();
    let (listener, folder) = (TcpListener::bind("127.0.0.1:0").unwrap(), Folder::new());
    let frames = [(0.0, host(7).announces()), (900.0, stranger(1).announces())];
    let (capture, script) =
        (folder.write("capture", pcap(&frames)), format!("{ROOT}/packaging/mail"));
    let monitor = Running::start(
        arpscope(&[
            "monitor",
            "-r",
            &capture,
            "--exec",
            &script,
            "--trust",
            "192.0.2.7=02:00:00:00:00:01",
        ])
        .env("ARPSCOPE_MAIL_SERVER", listener.local_addr().unwrap().to_string()),
    );
    let [first, second] = [(); 2].map(|()| serve_smtp(&listener).replace("\n ", " "));
    assert!(first.contains("critical spoofing") && !first.contains("is over"), "{first}");
    assert!(second.contains("is over") && !second.contains("critical"), "{second}");
    assert_eq!(monitor.wait().ok().err, "");
}
