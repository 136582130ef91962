//! Alerts across restarts.

use std::fs;
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::host::{ip, run_outside};
use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    every_alert_is_delivered_whenever_the_monitor_is_killed,
    a_waiting_alert_outlasts_restarts_and_is_delivered_once,
    alerts_for_a_receiver_that_is_gone_are_kept_for_three_days_without_its_secret,
    an_end_is_told_though_the_monitor_was_restarted_before_it,
    an_interface_and_a_pin_that_are_mended_after_a_restart_get_their_ends,
    a_step_of_the_clock_drops_no_alert,
];

/// A program that takes alerts while it is up, and a history.
struct Site {
    folder: Folder,
    program: String,
    db: String,
}

impl Site {
    fn new() -> Self {
        let folder = Folder::new();
        let (up, received) = (folder.write("up", ""), folder.write("received", ""));
        let program =
            folder.script("record", &format!("test -e {up} || exit 75; cat >> {received}"));
        Self { program, db: folder.path("arp.db"), folder }
    }

    fn set_up(&self, is_up: bool) {
        fs::write(self.folder.path("up"), "").unwrap();
        if !is_up {
            fs::remove_file(self.folder.path("up")).unwrap();
        }
    }

    fn monitor(&self, flags: &[&str]) -> Running {
        Running::monitor(
            &[&["-i", "eth0", "--db", &self.db, "--exec", &self.program], flags].concat(),
        )
    }

    /// A monitor to which every card but its own is a stranger.
    fn guard(&self, flags: &[&str]) -> Running {
        let known = self.folder.write("known", host(2).mac_text());
        self.monitor(&[&["--warn-unknown", "--devices", &known], flags].concat())
    }

    fn received(&self) -> Vec<Value> {
        let received = fs::read_to_string(self.folder.path("received")).unwrap();
        received.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    #[track_caller]
    fn receives(&self, pattern: Value) -> Value {
        eventually(&pattern.to_string(), || {
            self.received().into_iter().find(|alert| has(alert, &pattern))
        })
    }

    fn sql(&self, statement: &str) -> i64 {
        let history = rusqlite::Connection::open(&self.db).unwrap();
        history.query_row(statement, [], |row| row.get(0)).unwrap()
    }
}

const ROWS: &str = "SELECT count(*) FROM alerts";

/// A stranger is reported only once, so an alert that a kill loses is never made up for.
fn every_alert_is_delivered_whenever_the_monitor_is_killed() {
    let seeds = std::env::var("SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    let mut wire = Wire::to("eth0", host(2));
    for seed in 0..seeds {
        let (site, mut random) = (Site::new(), fastrand::Rng::with_seed(seed));
        let strangers = Vec::from_iter((10..34).map(host));
        for newcomers in strangers.chunks(6) {
            site.set_up(random.u8(..4) == 0);
            let monitor = site.guard(&[]);
            for newcomer in newcomers {
                wire.send(&newcomer.announces());
                std::thread::sleep(Duration::from_millis(random.u64(..100)));
            }
            // The kill falls among the reports, which come as far apart as the frames.
            monitor.sees(json!({"kind": "unknown_device", "mac": newcomers[0].mac_text()}));
            std::thread::sleep(Duration::from_millis(random.u64(..400)));
            monitor.stop(Signal::SIGKILL);
        }
        site.set_up(true);
        let monitor = site.guard(&[]);
        strangers.iter().for_each(|stranger| wire.send(&stranger.announces()));
        for stranger in strangers {
            site.receives(json!({"kind": "unknown_device", "mac": stranger.mac_text()}));
        }
        monitor.stop(Signal::SIGTERM).ok();
        assert_eq!(site.sql(ROWS), 0, "seed {seed}");
    }
}

fn a_waiting_alert_outlasts_restarts_and_is_delivered_once() {
    let (mut wire, site) = (Wire::to("eth0", host(2)), Site::new());
    site.set_up(false);
    let monitor = site.guard(&[]);
    wire.send(&host(7).announces());
    monitor.says("will be tried again");
    let said = monitor.stop(Signal::SIGTERM).ok().err;
    assert!(said.contains("exec: the history keeps 1 alert for the next start"), "{said}");

    site.set_up(true);
    let replay =
        ["monitor", "-r", &scenario("quiet-lan"), "--db", &site.db, "--exec", &site.program];
    run(&replay).ok();
    assert!(site.received().is_empty(), "a capture file is not the present");

    // To the stored alert, the clock has stepped by decades.
    site.sql("UPDATE alerts SET json = json_set(json, '$.entry.event.last_time', '1999-01-01T00:00:00Z') RETURNING 1");
    for _ in 0..2 {
        site.guard(&[]).stop(Signal::SIGTERM).ok();
        assert_eq!(site.received().len(), 1);
    }
    site.receives(json!({"kind": "unknown_device", "late": true}));
}

fn alerts_for_a_receiver_that_is_gone_are_kept_for_three_days_without_its_secret() {
    let (mut wire, site) = (Wire::to("eth0", host(2)), Site::new());
    net::set_up("lo", true);
    let url = "http://me:hunter2@127.0.0.1:9/hunter2?key=hunter2";
    let monitor = site.guard(&["--webhook", url, "--webhook-header", "Key: hunter2"]);
    wire.send(&host(7).announces());
    eventually("the alert to be stored", || {
        (site.sql(ROWS) == 1 && site.received().len() == 1).then_some(())
    });
    monitor.stop(Signal::SIGKILL);
    for file in fs::read_dir(site.folder.root()).unwrap() {
        assert!(
            !String::from_utf8_lossy(&fs::read(file.unwrap().path()).unwrap()).contains("hunter2")
        );
    }

    let said = site.monitor(&[]).stop(Signal::SIGTERM).ok().err;
    assert!(said.contains("1 alert for json webhook 127.0.0.1:9") && site.sql(ROWS) == 1, "{said}");
    site.sql("UPDATE alerts SET json = json_set(json, '$.entry.event.last_time', '1999-01-01T00:00:00Z') RETURNING 1");
    let said = site.monitor(&[]).stop(Signal::SIGTERM).ok().err;
    assert!(said.contains("given up") && said.contains(&host(7).mac_text()), "{said}");
    assert_eq!(site.sql(ROWS), 0);
}

fn an_end_is_told_though_the_monitor_was_restarted_before_it() {
    let (mut wire, site) = (Wire::to("eth0", host(2)), Site::new());
    let watching = |limit: &str| {
        let list = format!("mac,name,watch\n{},printer,{limit}\n", host(7).mac_text());
        site.monitor(&["--alert-ends", "--devices", &site.folder.write("known.csv", list)])
    };
    wire.send(&host(8).announces());
    let monitor = watching("1s");
    let missing = site.receives(json!({"kind": "device_missing", "status": "open"}));
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(site.received().len(), 1);

    let monitor = watching("1h");
    wire.send(&host(7).announces());
    let end = site.receives(json!({"id": missing["id"], "time": missing["time"], "ended": "over"}));
    assert!(end["message"].as_str().unwrap().ends_with("It is back."), "{end}");
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(site.sql(ROWS), 0);
}

fn an_interface_and_a_pin_that_are_mended_after_a_restart_get_their_ends() {
    let (mut wire, _other, site) =
        (Wire::to("eth0", host(2)), Wire::to("eth1", stranger(1)), Site::new());
    net::add_address("eth0", host(2).ip, 24);
    net::set_neighbor("eth0", host(3));
    let flags = ["-i", "eth1", "--alert-ends"];
    let monitor = site.monitor(&flags);
    wire.send(&host(9).posing_as(host(3)).announces());
    net::set_up("eth1", false);
    let opened = ["interface_down", "stale_pin"].map(|kind| site.receives(json!({"kind": kind})));
    monitor.stop(Signal::SIGTERM).ok();
    let end_of = |alert: &Value| json!({"id": alert["id"], "time": alert["time"], "ended": "over"});

    net::set_up("eth1", true);
    let monitor = site.monitor(&flags);
    site.receives(end_of(&opened[0]));
    assert!(!site.received().iter().any(|alert| has(alert, &end_of(&opened[1]))));
    ip("neigh del 192.0.2.3 dev eth0");
    site.receives(end_of(&opened[1]));
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(site.sql(ROWS), 0);
}

/// libfaketime moves the monitor's wall clock by what a file says, and leaves its other clocks alone.
fn a_step_of_the_clock_drops_no_alert() {
    let found = run_outside(Command::new("faketime").args(["-m", "now", "printenv", "LD_PRELOAD"]));
    let library = String::from_utf8(found.stdout).unwrap();
    let mut wire = Wire::to("eth0", host(2));
    for (step, stranger) in [("+400d", host(7)), ("-400d", host(8))] {
        let site = Site::new();
        let (clock, known) =
            (site.folder.write("clock", "+0"), site.folder.write("known", host(2).mac_text()));
        site.set_up(false);
        let mut command = arpscope(&["monitor", "-i", "eth0", "--json", "--duration", "2m"]);
        command.args(["--db", &site.db, "--exec", &site.program]);
        command.args(["--warn-unknown", "--devices", &known]).envs([
            ("LD_PRELOAD", library.trim()),
            ("FAKETIME_TIMESTAMP_FILE", &clock),
            ("FAKETIME_NO_CACHE", "1"),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
        ]);
        let monitor = Running::start(&mut command);
        monitor.sees(json!({"type": "start"}));
        wire.send(&stranger.announces());
        monitor.says("will be tried again");
        fs::rename(site.folder.write("step", step), &clock).unwrap();
        // The next try falls after the step, and fails too.
        std::thread::sleep(Duration::from_secs(1));
        site.set_up(true);
        site.receives(json!({"kind": "unknown_device", "mac": stranger.mac_text()}));
        monitor.stop(Signal::SIGTERM).ok();

        let last_write = site.sql("SELECT value FROM settings WHERE name = 'current'");
        let days = (last_write / 1_000_000_000 - jiff::Timestamp::now().as_second()).abs() / 86_400;
        assert!((399..=400).contains(&days), "the clock has stepped by {days} days");
    }
}
