//! Asking a running monitor.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::{UnixDatagram, UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::terminal::Terminal;
use crate::support::*;

crate::tests![
    status_gives_the_counts_and_the_open_events,
    the_socket_is_for_its_owner_and_group_and_goes_with_the_monitor,
    only_a_stale_socket_is_replaced,
    stuck_and_babbling_clients_are_cut_off_and_stall_nothing,
    a_client_distrusts_what_is_behind_the_socket,
    a_client_gives_up_on_a_stopped_monitor,
    an_attached_screen_shows_the_past_and_the_present,
    an_attached_screen_says_when_the_monitor_has_gone,
    the_screen_lists_the_kernels_devices_before_any_frame,
    a_files_screen_lists_its_devices,
    devices_are_fresh_and_take_their_names_from_a_reload,
    a_long_list_of_devices_comes_whole_and_in_order_or_not_at_all,
    live_events_carry_the_sensor,
];

const PATIENCE: Option<Duration> = Some(Duration::from_secs(60));

struct Service {
    monitor: Running,
    wire: Wire,
    socket: String,
    folder: Folder,
}

impl Service {
    fn start(flags: &[&str]) -> Self {
        let (wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
        let (socket, trust) =
            (folder.path("socket"), format!("{}={}", host(1).ip, host(1).mac_text()));
        let usual = ["-i", "eth0", "--socket", &socket, "--trust", &trust];
        Self { monitor: Running::monitor(&[&usual, flags].concat()), wire, socket, folder }
    }

    fn meets(&mut self, host: Host) {
        self.wire.send(&host.announces());
        self.monitor.sees(json!({"kind": "new_host", "mac": host.mac_text()}));
    }

    fn sees_a_forgery(&mut self) -> Value {
        self.wire.send(&host(66).posing_as(host(1)).announces());
        self.monitor.sees(json!({"kind": "spoofing"}))
    }

    fn status(&self, format: &str) -> Ran {
        run(&["status", "--socket", &self.socket, "--format", format])
    }

    fn attach(&self) -> Terminal {
        Terminal::running("UTC", &["--attach", "--socket", &self.socket])
    }

    /// Returns the connection once it has been greeted, and the greeting.
    fn connect(&self) -> (UnixStream, String) {
        let (stream, mut greeting) = (UnixStream::connect(&self.socket).unwrap(), String::new());
        stream.set_read_timeout(PATIENCE).unwrap();
        BufReader::new(&stream).read_line(&mut greeting).unwrap();
        (stream, greeting)
    }
}

fn listen_on(socket: &str) -> Ran {
    run(&["monitor", "-i", "eth0", "--duration", "0.1", "--socket", socket])
}

fn status_gives_the_counts_and_the_open_events() {
    let mut service = Service::start(&["--sensor", "cellar", "--workers", "2"]);
    assert!(service.status("text").ok().out.contains("No incident is open."));
    service.wire.send(&host(9).announces()[..20]);
    service.meets(host(7));
    service.sees_a_forgery();

    let status = eventually("the counts", || {
        Some(service.status("json").ok().json()).filter(|status| status["summary"]["arp"] == 2)
    });
    let mut fields: Vec<_> = status.as_object().unwrap().keys().collect();
    fields.sort();
    assert_eq!(
        fields,
        ["events", "failing", "interfaces", "schema", "sensor", "started", "summary"]
    );
    assert!(has(&status, &json!({"schema": 1, "sensor": "cellar", "interfaces": ["eth0"]})));
    assert!(has(&status["summary"], &json!({"malformed": 1, "worst": "critical"})), "{status}");
    find(items(&status["events"]), json!({"kind": "spoofing", "sensor": "cellar"}));
    assert!(items(&status["events"]).iter().all(|event| event["kind"] != "new_host"));
    let text = service.status("text").ok().out;
    assert!(
        text.starts_with("cellar watches eth0.") && text.contains("CRITICAL spoofing"),
        "{text}"
    );
    let table = service.status("csv").ok().out;
    assert!(table.starts_with("id,kind,") && table.contains(",spoofing,critical,"), "{table}");
}

fn the_socket_is_for_its_owner_and_group_and_goes_with_the_monitor() {
    let (_wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let socket = folder.path("socket");
    for umask in [0, 0o077] {
        rustix::process::umask(rustix::fs::Mode::from_raw_mode(umask));
        let monitor = Running::monitor(&["-i", "eth0", "--socket", &socket]);
        assert_eq!(fs::metadata(&socket).unwrap().mode() & 0o7777, 0o660);
        monitor.stop(Signal::SIGTERM).ok();
        assert!(!Path::new(&socket).exists());
    }
    // A user namespace has no second user.
    if std::os::unix::fs::chown(folder.root(), Some(65_534), None).is_ok() {
        let monitor = Running::monitor(&["-i", "eth0", "--socket", &socket, "--user", "65534"]);
        let file = fs::metadata(&socket).unwrap();
        assert!(file.uid() == 65_534 && file.gid() != 0);
        monitor.stop(Signal::SIGTERM).ok();
        assert!(!Path::new(&socket).exists());
    }
}

fn only_a_stale_socket_is_replaced() {
    let service = Service::start(&[]);
    listen_on(&service.socket).fails_with(&["it is in use"]);
    service.status("text").ok();
    let Service { monitor, socket, folder, .. } = service;
    monitor.stop(Signal::SIGKILL);
    run(&["status", "--socket", &socket]).fails_with(&[&socket, "nobody is listening"]);

    let (file, link) = (folder.write("notes", "mine"), folder.path("link"));
    symlink(&socket, &link).unwrap();
    listen_on(&file).fails_with(&["no socket"]);
    listen_on(&link).fails_with(&["no socket"]);
    assert_eq!(fs::read_to_string(&file).unwrap(), "mine");
    listen_on(&folder.path("absent/socket")).fails_with(&["its folder does not exist"]);
    let long = folder.path(&"x".repeat(108));
    listen_on(&long).fails_with(&["too long"]);
    run(&["status", "--socket", &long]).fails_with(&["too long"]);

    assert!(Path::new(&socket).exists());
    let _successor = Running::monitor(&["-i", "eth0", "--socket", &socket]);
    run(&["status", "--socket", &socket]).ok();
}

fn stuck_and_babbling_clients_are_cut_off_and_stall_nothing() {
    let mut service = Service::start(&[]);
    for number in 0..3000 {
        service.wire.send(&stranger(number).announces());
    }
    let (mut deaf, _) = service.connect();
    deaf.write_all(b"{\"news\":{\"events\":0,\"host\":0,\"frame\":0}}\n").unwrap();
    service.sees_a_forgery();
    service.status("json").ok();
    eventually("the deaf client to be cut off", || deaf.write_all(b" ").err());

    let silent: Vec<_> = (0..40).map(|_| service.connect().0).collect();
    service.status("json").ok();
    for mut client in silent {
        assert_eq!(client.read(&mut [0]).unwrap(), 0);
    }
    let (mut trickling, _) = service.connect();
    eventually("the slow client to be cut off", || trickling.write_all(b" ").err());
    let (mut babbling, _) = service.connect();
    assert!(babbling.write_all(&vec![b'x'; 8 << 20]).is_err());
    let (mut confused, mut answer) = (service.connect().0, String::new());
    confused.write_all(b"\"stop\"\n").unwrap();
    confused.read_to_string(&mut answer).unwrap();
    assert!(answer.contains("does not know the question"), "{answer}");
    service.status("json").ok();
    service.monitor.stop(Signal::SIGTERM).ok();
}

fn a_client_distrusts_what_is_behind_the_socket() {
    let service = Service::start(&[]);
    let (greeting, mut status) = (service.connect().1, service.status("json").ok().json());
    let mock = service.folder.path("mock");
    let listener = UnixListener::bind(&mock).unwrap();
    let ask = |words: String| {
        let client = Running::start(&mut arpscope(&["status", "--socket", &mock]));
        let (mut stream, _) = listener.accept().unwrap();
        stream.write_all(words.as_bytes()).unwrap();
        client.wait()
    };
    ask("arpscope 99.0.0 7\n".into()).fails_with(&["another version", "99.0.0"]);
    ask("220 mail ready\n".into()).fails_with(&["no arpscope monitor"]);
    ask("x".repeat(1000)).fails_with(&["no arpscope monitor"]);
    ask(format!("{greeting}[1]\n")).fails_with(&["no arpscope monitor"]);
    status["sensor"] = "a\x1b[2J\u{9b}\u{202e}b".into();
    let shown = ask(format!("{greeting}{}\n", json!({"Ok": status}))).ok().out;
    assert!(shown.starts_with(r"a\u001b[2J\u{9b}\u{202e}b watches"), "{shown:?}");
}

fn a_client_gives_up_on_a_stopped_monitor() {
    let service = Service::start(&[]);
    service.monitor.signal(Signal::SIGSTOP);
    service.status("text").fails_with(&["no answer within 10 s"]);
    service.monitor.signal(Signal::SIGCONT);
    service.status("text").ok();
}

fn an_attached_screen_shows_the_past_and_the_present() {
    let folder = Folder::new();
    let ethers = folder.write("ethers", format!("{} attic\n", host(7).mac_text()));
    let mut service = Service::start(&["--devices", &ethers, "--workers", "2"]);
    service.meets(host(7));
    service.sees_a_forgery();

    let mut screen = service.attach();
    screen.shows("CRITICAL spoofing").shows("192.0.2.7");
    service.meets(host(8));
    screen.shows("192.0.2.8");
    screen.types("2i").shows("192.0.2.8 is at");
    screen.types("3").shows("announce").shows("192.0.2.7");
    screen.types("4").shows("arp_ignore");
    net::set_neighbor("eth0", host(44));
    screen.types("G").shows("192.0.2.44");
    screen.types("5").shows("attic");
    folder.write("ethers", format!("{} garage\n", host(7).mac_text()));
    service.monitor.signal(Signal::SIGHUP);
    screen.shows("garage");
    assert_eq!(screen.types("q").is_restored().exit_code(), Some(0));
    service.meets(host(9));
    service.status("text").ok();

    let attach = |flags: &[&str]| {
        run(&[&["monitor", "--attach", "--socket", &service.socket], flags].concat())
    };
    attach(&[]).fails_with(&["needs a terminal", "arpscope status"]);
    attach(&["--json"]).fails_with(&["cannot take --json"]);
    attach(&["--db", "arp.db"]).fails_with(&["cannot take --db"]);
}

fn an_attached_screen_says_when_the_monitor_has_gone() {
    let mut service = Service::start(&[]);
    service.meets(host(7));
    let mut screen = service.attach();
    screen.shows("192.0.2.7");
    service.monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(screen.shows("the monitor has gone away").is_restored().exit_code(), Some(2));
}

fn the_screen_lists_the_kernels_devices_before_any_frame() {
    let mut wire = Wire::to("eth0", host(2));
    net::set_neighbor("eth0", host(44));
    let mut screen = Terminal::running("UTC", &["-i", "eth0"]);
    screen.shows("eth0").types("5").shows(&host(44).mac_text());
    wire.send(&host(7).announces());
    screen.shows(&host(7).mac_text());
}

fn a_files_screen_lists_its_devices() {
    let folder = Folder::new();
    let capture =
        folder.write("capture", pcap(&[(0.0, host(7).announces()), (7200.0, host(8).announces())]));
    let ethers = folder.write("ethers", format!("{} attic\n", host(9).mac_text()));
    let mut screen = Terminal::running("UTC", &["-r", &capture, "--devices", &ethers]);
    screen.shows("2 hosts").types("5").shows("attic").shows(&host(8).mac_text());
}

fn devices_are_fresh_and_take_their_names_from_a_reload() {
    let folder = Folder::new();
    let ethers = folder.write("ethers", format!("{} attic\n", host(7).mac_text()));
    let mut service = Service::start(&["--devices", &ethers, "--workers", "3"]);
    let socket = service.socket.clone();
    let lists = |pattern: Value| {
        find(
            items(&run(&["devices", "--socket", &socket, "--json"]).ok().json()["devices"]),
            pattern,
        );
    };
    lists(json!({"name": "attic", "addresses": []}));
    service.meets(host(7));
    lists(json!({"name": "attic", "addresses": ["192.0.2.7"], "state": "present"}));
    folder.write("ethers", format!("{} garage\n", host(7).mac_text()));
    service.monitor.signal(Signal::SIGHUP);
    service.monitor.says("the settings are reloaded");
    lists(json!({"name": "garage", "addresses": ["192.0.2.7"]}));
}

fn a_long_list_of_devices_comes_whole_and_in_order_or_not_at_all() {
    let mut service = Service::start(&[]);
    let numbers = 1000..1700;
    numbers.clone().rev().for_each(|number| service.wire.send(&stranger(number).announces()));
    let expected = Vec::from_iter(numbers.map(|number| json!([stranger(number).ip])));
    let addresses = eventually("every device", || {
        let listed = run(&["devices", "--socket", &service.socket, "--json"]).ok().json();
        let addresses = items(&listed["devices"]).iter().map(|device| device["addresses"].clone());
        Some(Vec::from_iter(addresses)).filter(|addresses| addresses.len() >= expected.len())
    });
    assert_eq!(addresses, expected);

    let ((mut real, greeting), mut first_page) = (service.connect(), String::new());
    real.write_all(b"\"devices\"\n").unwrap();
    BufReader::new(real).read_line(&mut first_page).unwrap();
    let mock = service.folder.path("mock");
    let listener = UnixListener::bind(&mock).unwrap();
    let client = Running::start(&mut arpscope(&["devices", "--socket", &mock]));
    let (mut stream, _) = listener.accept().unwrap();
    stream.write_all((greeting + &first_page).as_bytes()).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    client.wait().fails_with(&["it hung up"]);
}

fn live_events_carry_the_sensor() {
    let folder = Folder::new();
    let (log, db, mut line) = (folder.path("log"), folder.path("db"), [0; 4096]);
    let syslog = UnixDatagram::bind(&log).unwrap();
    syslog.set_read_timeout(PATIENCE).unwrap();
    let mut service =
        Service::start(&["--sensor", "east\x1b", "--db", &db, "--syslog", "--syslog-socket", &log]);
    assert_eq!(service.sees_a_forgery()["sensor"], r"east\u{1b}");
    let length = syslog.recv(&mut line).unwrap();
    assert!(line[..length].ends_with(br" [sensor east\u{1b}]"));
    service.monitor.stop(Signal::SIGTERM).ok();
    let stored = run(&["events", "--db", &db, "--json"]).ok().json();
    find(items(&stored["events"]), json!({"kind": "spoofing", "sensor": r"east\u{1b}"}));

    let unnamed = Running::monitor(&["-i", "eth0"]);
    service.wire.send(&host(7).announces());
    let name = fs::read_to_string("/proc/sys/kernel/hostname").unwrap();
    unnamed.sees(json!({"kind": "new_host", "sensor": name.trim()}));

    let mut replay = Running::on_a_pipe(&["--sensor", "east"]);
    replay.feed(&[(0.0, host(7).announces())]);
    assert!(find(&replay.wait().ok().lines(), json!({"kind": "new_host"}))["sensor"].is_null());
}
