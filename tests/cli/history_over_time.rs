//! A history that is full, has gaps, or loses its file.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

const DAY: f64 = 86_400.0;

fn store(db: &str, frames: impl Iterator<Item = (f64, Vec<u8>)>) {
    let flags = ["analyze", "-", "--db", db, "--db-max-size", "1M"];
    run_with_input(&flags, &pcap(&Vec::from_iter(frames))).ok();
}

fn hosts(db: &str, flags: &[&str]) -> (Vec<Value>, String) {
    let ran = run(&[&["hosts", "--db", db, "--json"], flags].concat()).ok();
    (items(&ran.json()["bindings"]).into(), ran.err)
}

#[test]
fn the_oldest_goes_first_and_a_flood_pushes_out_only_itself() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    store(&db, (0..6000).map(|number| (f64::from(number) * 600.0, stranger(number).announces())));
    store(&db, (1..=250).map(|number| (200.0 * DAY, host(number).announces())));
    let is_there = |number| !hosts(&db, &[&stranger(number).mac_text()]).0.is_empty();
    assert_eq!([0, 5500].map(is_there), [false, true]);
    assert!(hosts(&db, &[]).1.contains("have been pruned"));

    store(
        &db,
        (100_000..108_000)
            .map(|number| (202.0 * DAY + f64::from(number) / 1e3, stranger(number).announces())),
    );
    let (lan, said) = hosts(&db, &["192.0.2.0/24"]);
    assert!(lan.len() == 250 && is_there(5500) && said.contains("flood"), "{} {said}", lan.len());
    assert_eq!(hosts(&db, &["--since", "2030-01-01"]).1, "");

    store(
        &db,
        (0..12_000).map(|number| {
            (203.0 * DAY + f64::from(number) / 2.0, stranger(200_000 + number).announces())
        }),
    );
    assert!(hosts(&db, &["192.0.2.0/24"]).0.len() == 250 && is_there(5500), "after a slow flood");
}

#[test]
fn a_time_that_nothing_covers_is_said_to_be_one() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    for start in [0.0, 2.0 * DAY] {
        store(&db, [start, start + 600.0].into_iter().map(|time| (time, host(7).announces())));
    }
    let first: jiff::Timestamp =
        hosts(&db, &[]).0[0]["first_seen"].as_str().unwrap().parse().unwrap();
    let is_gap = |seconds| {
        let at = first + std::time::Duration::from_secs(seconds);
        hosts(&db, &["--at", &at.to_string()]).1.contains("no monitor ran")
    };
    assert_eq!([300, 86_400, 173_000, 200_000].map(is_gap), [false, true, false, true]);
}

#[test]
fn a_history_from_before_runs_were_noted_has_no_gaps_in_its_past() {
    let folder = Folder::new();
    let db = folder.write("arp.db", std::fs::read(fixture("history-v1.db")).unwrap());
    let before = hosts(&db, &[]).0;
    store(&db, [(4000.0 * DAY, stranger(1).announces())].into_iter());
    assert_eq!(hosts(&db, &["--at", before[0]["first_seen"].as_str().unwrap()]).1, "");
    assert!(hosts(&db, &["--at", "2034-01-01"]).1.contains("no monitor ran"));
    assert_eq!(hosts(&db, &[]).0.len(), before.len() + 1);
}

#[test]
fn the_monitor_writes_on_at_the_path_when_its_file_is_moved_or_replaced() {
    let folder = Folder::new();
    let [db, moved, backup] = ["arp.db", "moved.db", "backup.db"].map(|name| folder.path(name));
    store(&backup, [(0.0, host(1).announces())].into_iter());
    let mut monitor = Running::on_a_pipe(&["--db", &db]);
    let mut hear = |number| {
        monitor.feed(&[(0.0, host(number).announces())]);
        eventually("the span", || {
            run(&["hosts", "--db", &db]).out.contains(&host(number).mac_text()).then_some(())
        });
    };
    hear(7);
    std::fs::rename(&db, &moved).unwrap();
    hear(8);
    std::fs::rename(&backup, &db).unwrap();
    monitor.feed(&[(0.0, host(9).announces())]);
    assert_eq!(monitor.wait().ok().err.matches("deleted, moved or replaced").count(), 2);
    let addresses = |db| Value::from_iter(hosts(db, &[]).0.iter().map(|span| span["ip"].clone()));
    assert_eq!(addresses(&moved), json!(["192.0.2.7"]));
    assert_eq!(addresses(&db), json!(["192.0.2.1", "192.0.2.7", "192.0.2.8", "192.0.2.9"]));
}
