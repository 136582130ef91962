//! The history, in real SQLite files.

use nix::sys::signal::Signal;
use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::node::{in_prefix, node};
use crate::support::running::Running;
use crate::support::*;

fn ask(db: &str, question: &[&str]) -> Vec<Value> {
    let answer = run(&[question, &["--db", db, "--format", "json"]].concat()).ok().json();
    items(&answer[if question[0] == "hosts" { "bindings" } else { "events" }]).to_vec()
}

fn macs(rows: &[Value]) -> Vec<&str> {
    rows.iter().map(|row| &row["mac"].as_str().unwrap()[15..]).collect()
}

#[test]
fn it_knows_who_had_an_address_when() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let tenure = |hour: f64, card: u8| {
        [0.0, 1800.0]
            .map(|offset| (hour * 3600.0 + offset, host(card).posing_as(host(7)).announces()))
    };
    analyze(
        &pcap(&[tenure(0.0, 0xa), tenure(1.0, 0xb), tenure(2.0, 0xa)].concat()),
        &["--db", &db],
    );

    let spans = ask(&db, &["hosts", "192.0.2.7"]);
    assert_eq!(macs(&spans), ["0a", "0b", "0a"]);
    assert_eq!(
        Vec::from_iter(
            spans.iter().map(|span| (span["current"] == true, span["frames"].as_u64().unwrap()))
        ),
        [(false, 2), (false, 2), (true, 2)]
    );
    for (time, holders) in [
        ("2026-03-01 07:00", &[][..]),
        ("2026-03-01T08:45:00Z", &["0a"]),
        ("2026-03-01T10:10:00+01:00", &["0b"]),
        ("now", &["0a"]),
    ] {
        assert_eq!(macs(&ask(&db, &["hosts", "192.0.2.0/24", "--at", time])), holders, "{time}");
    }
    assert_eq!(macs(&ask(&db, &["events", "--since", "2026-03-01 09:30"])), ["0a"]);
    assert_eq!(
        [
            ask(&db, &["hosts", "INTEL"]).len(),
            ask(&db, &["hosts", "0:1b:21:0:0:b"]).len(),
            ask(&db, &["hosts", "%' OR 1=1 --"]).len()
        ],
        [3, 1, 0]
    );
}

#[test]
fn adding_a_capture_twice_changes_nothing_and_no_forger_is_a_holder() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let add = || {
        for name in
            ["poison-under-way", "poison-by-broadcast", "duplicate-address", "vrrp-failover"]
        {
            run(&["analyze", "--db", &db, &scenario(name)]).ok();
        }
        (ask(&db, &["hosts"]), ask(&db, &["events", "--min-severity", "info"]))
    };
    let (spans, events) = add();
    for event in events.iter().filter(|event| event["kind"] == "spoofing") {
        let claims: Vec<_> = spans
            .iter()
            .filter(|span| span["ip"] == event["ip"] && span["mac"] == event["mac"])
            .collect();
        assert!(
            !claims.is_empty() && claims.iter().all(|claim| claim["forged"] == true),
            "{claims:#?}"
        );
    }
    assert_eq!(add(), (spans, events));
}

#[test]
fn a_holder_that_later_turns_forger_keeps_its_honest_span() {
    let (folder, address, victim) = (Folder::new(), host(7), host(9));
    let (db, [former, owner]) =
        (folder.path("arp.db"), [0xa, 0xb].map(|card| host(card).posing_as(address)));
    let mut frames = vec![
        (0.0, former.asks_for(victim)),
        (80_000.0, victim.asks_for(owner)),
        (80_000.001, owner.replies_to(victim)),
    ];
    frames.extend((1..20).map(|step| {
        (
            80_100.0 + f64::from(step),
            if step % 4 == 0 { owner.asks_for(victim) } else { former.replies_to(victim) },
        )
    }));
    assert_eq!(analyze(&pcap(&frames), &["--db", &db])["events"][1]["kind"], "spoofing");
    find(
        &ask(&db, &["hosts", "--at", "2026-03-01 09:00"]),
        json!({"mac": former.mac_text(), "forged": false}),
    );
    assert_eq!(
        find(&ask(&db, &["hosts", "192.0.2.7"]), json!({"current": true}))["mac"],
        owner.mac_text()
    );
}

#[test]
fn a_verdict_replaces_the_milder_event_that_the_monitor_stored() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    run(&["monitor", "-r", &scenario("poison-by-broadcast"), "--db", &db]).ok();
    assert!(
        matches!(&ask(&db, &["events"])[..], [only] if has(only, &json!({"kind": "spoofing", "count": 15})))
    );
}

#[test]
fn what_was_reported_survives_a_kill_and_a_second_monitor_is_refused() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let mut monitor = Running::on_a_pipe(&["--db", &db]);
    monitor.feed(&[(0.0, host(7).announces())]);
    eventually("the event to be stored", || ask(&db, &["events", "--min-severity", "info"]).pop());
    run(&["monitor", "-r", &scenario("quiet-lan"), "--db", &db])
        .fails_with(&["arp.db", "another monitor"]);
    monitor.stop(Signal::SIGKILL);
    assert_eq!(macs(&ask(&db, &["hosts"])), ["07"]);
    run(&["monitor", "-r", &scenario("quiet-lan"), "--db", &db]).ok();
}

#[test]
fn a_locked_file_is_said_once_and_writing_resumes() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let mut monitor = Running::on_a_pipe(&["--db", &db]);
    let other = Connection::open(&db).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    monitor.feed(&[(0.0, host(7).announces())]);
    monitor.says("locked");
    monitor.feed(&[(1.0, host(8).announces())]);
    monitor.sees(json!({"ip": "192.0.2.8"}));
    drop(other);
    monitor.says("resumed");
    assert_eq!(monitor.wait().ok().err.matches("locked").count(), 1);
    assert_eq!(macs(&ask(&db, &["hosts"])), ["07", "08"]);
}

#[test]
fn a_file_that_is_not_a_sound_history_of_ours_is_left_untouched() {
    let (folder, ours) = (Folder::new(), std::fs::read(fixture("history-v1.db")).unwrap());
    Connection::open(folder.path("foreign.db"))
        .unwrap()
        .execute_batch("CREATE TABLE mail (body)")
        .unwrap();
    Connection::open(folder.write("newer.db", &ours))
        .unwrap()
        .pragma_update(None, "user_version", 99)
        .unwrap();
    folder.write("damaged.db", [&ours[..4096], &vec![0x55; ours.len() - 4096]].concat());
    folder.write("notes.db", "not a database");
    for (name, cause) in [
        ("foreign.db", "another program"),
        ("newer.db", "newer"),
        ("damaged.db", "damaged"),
        ("notes.db", "not an arpscope history"),
    ] {
        let (db, capture) = (folder.path(name), scenario("quiet-lan"));
        let before = std::fs::read(&db).unwrap();
        for command in [&["analyze", &capture][..], &["monitor", "-r", &capture], &["hosts"]] {
            run(&[command, &["--db", &db]].concat()).fails_with(&[name, cause]);
        }
        assert!(std::fs::read(&db).unwrap() == before, "{name}");
    }
    run(&["hosts", "--db", &folder.path("absent.db")]).fails_with(&["no history here"]);
    assert_eq!(std::fs::read_dir(folder.root()).unwrap().count(), 4);
}

/// Every later release must pass this with the same file.
#[test]
fn a_version_1_file_opens_whole_and_can_be_added_to() {
    let folder = Folder::new();
    let db = folder.write("arp.db", std::fs::read(fixture("history-v1.db")).unwrap());
    let (spans, events) = (ask(&db, &["hosts"]), ask(&db, &["events", "--min-severity", "info"]));
    assert_eq!((spans.len(), events.len()), (16, 12));
    find(
        &spans,
        json!({"ip": "192.0.2.10", "name": "printer", "first_seen": "2026-01-01T00:00:00Z"}),
    );
    let poisoning = find(
        &events,
        json!({"kind": "spoofing", "ip": "203.0.113.254", "mac": "f4:8e:38:c3:10:0e", "count": 8}),
    );
    assert!(items(&poisoning["evidence"]).len() > 2);
    analyze(&pcap_of([stranger(1).announces()]), &["--db", &db]);
    assert_eq!(ask(&db, &["hosts"]).len(), 17);
}

/// Every later release must pass this with the same file.
#[test]
fn files_of_versions_2_and_3_open_whole_and_are_the_same_after_their_migration() {
    for (format, span_count, event_count) in [(2, 21, 17), (3, 16, 12)] {
        let (folder, stored) = (Folder::new(), fixture(&format!("history-v{format}.db")));
        let db = folder.write("arp.db", std::fs::read(stored).unwrap());
        let all = || (ask(&db, &["hosts"]), ask(&db, &["events", "--min-severity", "info"]));
        let (spans, events) = all();
        assert_eq!((version(&db), spans.len(), events.len()), (format, span_count, event_count));
        run_with_input(&["monitor", "-r", "-", "--db", &db], &pcap(&[])).ok();
        assert_eq!((version(&db), all()), (4, (spans, events)));
    }
}

#[test]
fn the_parts_of_a_capture_and_the_whole_count_its_frames_once() {
    let frames =
        Vec::from_iter((0..10).map(|second| (f64::from(second), host(7).asks_for(host(1)))));
    let (early, late, whole) = (&frames[..5], &frames[5..], &frames[..]);
    for order in [[early, late, whole], [whole, late, early], [late, whole, early]] {
        let folder = Folder::new();
        let db = folder.path("arp.db");
        order.iter().for_each(|part| drop(analyze(&pcap(part), &["--db", &db])));
        let spans = ask(&db, &["hosts"]);
        assert!(matches!(&spans[..], [only] if only["frames"] == 10), "{spans:?}");
    }
}

#[test]
fn a_clock_that_steps_back_shortens_no_span() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let seconds = [7200.0, 7230.0, 7260.0, 0.0, 30.0];
    analyze(&pcap(&seconds.map(|second| (second, host(7).asks_for(host(1))))), &["--db", &db]);
    let time =
        |time: &Value| time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second();
    let extent = |span: &Value| {
        (time(&span["last_seen"]) - time(&span["first_seen"]), span["frames"].clone())
    };
    assert_eq!(
        Vec::from_iter(ask(&db, &["hosts"]).iter().map(extent)),
        [(30, json!(2)), (60, json!(3))]
    );
}

#[test]
fn storing_a_large_capture_writes_a_few_times_the_file() {
    let folder = Folder::new();
    let scattered = |step: u32| stranger(step * 7919 % 60_000).announces();
    let frames = Vec::from_iter((0..60_000).map(|step| (f64::from(step), scattered(step))));
    let capture = folder.write("many.pcap", pcap(&frames));
    // The second limit holds a seventh of the rows, and the third prunes what the first has stored.
    for (db, limit, most) in [("a.db", "512M", 5), ("b.db", "6M", 10), ("a.db", "24M", 10)] {
        // A shell's counters include those of the children that it has waited for.
        let script = r#""$0" analyze "$@" >/dev/null && grep wchar /proc/$$/io"#;
        let (db, mut shell) = (folder.path(db), std::process::Command::new("sh"));
        shell.args(["-c", script, env!("CARGO_BIN_EXE_arpscope"), &capture]);
        let counted = shell.args(["--db", &db, "--db-max-size", limit]).output().unwrap();
        let written = String::from_utf8(counted.stdout).unwrap();
        let written: u64 = written.trim_start_matches("wchar:").trim().parse().unwrap();
        let size = std::fs::metadata(&db).unwrap().len();
        assert!((size / 2..most * size).contains(&written), "{limit}: {written} bytes for {size}");
    }
}

#[test]
fn the_size_limit_holds_under_a_flood_and_spares_what_came_before() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let flood = (0..40_000).map(|step| (10.0 + f64::from(step) * 1e-4, stranger(step).announces()));
    analyze(
        &pcap(&[(0.0, host(7).announces())].into_iter().chain(flood).collect::<Vec<_>>()),
        &["--db", &db, "--db-max-size", "1M"],
    );
    assert!(std::fs::metadata(&db).unwrap().len() <= 1 << 20);
    assert_eq!(macs(&ask(&db, &["hosts", "192.0.2.7"])), ["07"]);
}

#[test]
fn nothing_expires_unless_it_is_asked_to() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    run_with_input(&["import", "-", "--db", &db], b"0:1b:21:0:0:9\t192.0.2.9\t1000000000\n").ok();
    let is_kept = |flags: &[&str]| {
        analyze(&pcap_of([host(7).announces()]), &[&["--db", &db], flags].concat());
        !ask(&db, &["hosts", "192.0.2.9"]).is_empty()
    };
    assert_eq!([is_kept(&[]), is_kept(&["--db-expire", "3650d"])], [true, false]);
}

#[test]
fn of_two_imported_entries_in_one_second_the_first_is_current() {
    let folder = Folder::new();
    let (db, file) = (
        folder.path("arp.db"),
        b"0:1b:21:0:0:a\t192.0.2.9\t1000\t\teth0\n0:1b:21:0:0:b\t192.0.2.9\t1000\t\teth0\n",
    );
    run_with_input(&["import", "-", "--db", &db], file).ok();
    find(&ask(&db, &["hosts"]), json!({"mac": "00:1b:21:00:00:0a", "current": true}));
}

#[test]
fn import_reports_bad_lines_and_loads_the_rest() {
    let folder = Folder::new();
    let (db, good) =
        (folder.path("arp.db"), std::fs::read_to_string(fixture("text/arp.dat")).unwrap());
    let file =
        folder.write("arp.dat", format!("\n0:8:e1\t192.0.2.99\t1\n{good}").replace('\n', "\r\n"));
    let ran = run(&["import", &file, "--db", &db]).ok();
    assert!(ran.err.contains("arp.dat: line 2") && ran.out.contains("4 entries"), "{ran:?}");
    let spans = ask(&db, &["hosts"]);
    find(&spans, json!({"mac": "00:08:e1:01:02:d6", "name": "printer", "segment": "imported"}));
    find(
        &spans,
        json!({"ip": "192.0.2.11", "mac": "00:1b:21:00:00:0b", "segment": "eth0", "name": null, "current": true}),
    );
    find(&spans, json!({"ip": "192.0.2.11", "name": "café", "current": false}));
    run(&["import", &fixture("text/sysctl.txt"), "--db", &db])
        .fails_with(&["nothing was imported"]);
}

fn version(db: &str) -> u32 {
    let connection = rusqlite::Connection::open(db).unwrap();
    connection.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap()
}

#[test]
fn ipv6_is_stored_beside_ipv4_and_every_format_lists_it() {
    let folder = Folder::new();
    let db = folder.write("arp.db", std::fs::read(fixture("history-v1.db")).unwrap());
    let (spans, all_events) = (ask(&db, &["hosts"]), ["events", "--min-severity", "info"]);
    analyze(&pcap_of([node(7).announces(), node(8).announces()]), &["--db", &db]);
    assert_eq!((version(&db), &ask(&db, &["hosts", "-4"])), (4, &spans));
    assert_eq!(ask(&db, &[&all_events[..], &["-4"]].concat()).len(), 12);
    assert_eq!(ask(&db, &["hosts"])[..16], spans);
    assert_eq!(ask(&db, &["hosts"]).len(), 18);
    assert_eq!(ask(&db, &["hosts", "2001:db8::/64"]).len(), 2);
    assert_eq!(ask(&db, &["hosts", "2001:DB8:0::8"])[0]["mac"], host(8).mac_text());
    assert_eq!(ask(&db, &all_events).len(), 14);
    assert!(run(&[&all_events[..], &["--db", &db]].concat()).ok().out.contains("2001:db8::8"));
}

#[test]
fn a_kill_while_an_old_history_is_migrated_leaves_it_whole() {
    let folder = Folder::new();
    let many = (1..5000).map(|number| node(7).at(in_prefix(0, number)).announces());
    let capture = folder.write("ipv6.pcap", pcap_of(many));
    for delay in [0, 10, 20, 40, 80, 160, 320] {
        let name = format!("{delay}.db");
        let db = folder.write(&name, std::fs::read(fixture("history-v1.db")).unwrap());
        let writer = Running::start(&mut arpscope(&["analyze", "--db", &db, &capture]));
        std::thread::sleep(std::time::Duration::from_millis(delay));
        drop(writer);
        let version = version(&db);
        assert_eq!(ask(&db, &["hosts", "-4"]).len(), 16);
        let has_ipv6 = ask(&db, &["hosts"]).len() > 16
            || ask(&db, &["events", "--min-severity", "info"]).len() > 12;
        assert!(version == 4 || (version == 1 && !has_ipv6), "format {version}");
    }
}

#[test]
fn a_monitor_that_could_not_store_its_records_is_no_pass() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let mut monitor = Running::on_a_pipe(&["--db", &db]);
    let rival = Connection::open(&db).unwrap();
    rival.execute_batch("BEGIN IMMEDIATE").unwrap();
    monitor.feed(&[(0.0, host(1).announces())]);
    monitor.wait().fails_with(&["arp.db", "could not be stored"]);
}

#[test]
fn a_rival_is_listed_for_as_long_as_its_conflict_is_open() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    run(&["analyze", "--db", &db, &scenario("duplicate-address")]).ok();
    let at = |time| run(&["hosts", "--db", &db, "198.51.100.191", "--json", "--at", time]).ok();
    let claimants = |time| items(&at(time).json()["bindings"]).len();
    assert_eq!(["2026-12-21 04:55", "2026-12-21 05:05"].map(claimants), [2, 1]);
    assert!(at("2099-01-01").err.contains("in the future"));
}

#[test]
fn accept_names_every_mac_that_it_changes_and_undo_makes_no_history() {
    let folder = Folder::new();
    let (db, [one, other]) = (folder.path("arp.db"), [7, 8].map(|number| host(number).mac_text()));
    run(&["accept", "--undo", &one, "--db", &db]).fails_with(&["arp.db"]);
    assert!(!std::path::Path::new(&db).exists());
    run(&["accept", &one, &other, "--name", "nas", "--db", &db]).ok();
    let renamed = run(&["accept", &other, "--name", "backup", "--db", &db]).ok().out;
    assert!(renamed.contains(&format!("{one} (backup")), "{renamed}");
}
