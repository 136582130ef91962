//! The morning's digest.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

const DAY: f64 = 86_400.0;
/// Captures begin on 2026-03-01 at 08:00.
const THIRD_DAY: [&str; 4] = ["--since", "2026-03-03 08:00", "--until", "2026-03-04 08:00"];

/// Everyone speaks hourly for three days. 11 leaves early, 12 late, 13 moves, 14 comes, 66 forges.
fn history(folder: &Folder) -> String {
    let mut frames = Vec::new();
    for hour in 0..72 {
        let mut hosts = vec![host(1), host(10), host(66)];
        hosts.extend((hour < 10).then_some(host(11)));
        hosts.extend((hour < 40).then_some(host(12)));
        hosts.push(if hour < 55 { host(13) } else { host(13).posing_as(host(113)) });
        hosts.extend((hour > 60).then_some(host(14)));
        frames.extend(hosts.into_iter().map(|host| (f64::from(hour) * 3600.0, host.announces())));
    }
    frames.push((3.0 * DAY - 3500.0, host(1).leases(host(14), b"<b>tv")));
    frames.extend((0..6).map(|step| {
        (3.0 * DAY - 3400.0 + f64::from(step), host(66).posing_as(host(1)).replies_to(host(10)))
    }));
    analyze(&pcap(&frames), &["--db", &folder.path("arp.db")]);
    folder.path("arp.db")
}

fn changes(db: &str, flags: &[&str]) -> Ran {
    run(&[&["changes", "--db", db], flags].concat()).ok()
}

#[test]
fn it_names_the_new_the_gone_the_moved_the_incidents_and_the_gaps() {
    let folder = Folder::new();
    let db = history(&folder);
    let digest = changes(&db, &[&THIRD_DAY[..], &["--json"]].concat()).json();
    let macs =
        |list: &str| Value::from_iter(items(&digest[list]).iter().map(|each| each["mac"].clone()));
    assert_eq!(
        ["new", "gone", "moved"].map(macs),
        [14, 12, 13].map(|number| json!([host(number).mac_text()]))
    );
    assert!(has(
        &digest["moved"][0],
        &json!({"addresses": ["192.0.2.113"], "previous_addresses": ["192.0.2.13"]})
    ));
    find(items(&digest["events"]), json!({"kind": "spoofing"}));
    assert_eq!(
        (items(&digest["gaps"]).len(), &digest["gaps"][0]["from"]),
        (1, &json!("2026-03-04T07:03:25.000000Z"))
    );

    let text = changes(&db, &THIRD_DAY).out;
    assert!(
        text.starts_with("1 alarm, 1 new device, 1 device gone") && text.lines().count() < 40,
        "{text}"
    );
    let csv = changes(&db, &[&THIRD_DAY[..], &["--format", "csv"]].concat()).out;
    assert!(
        ["new,", "gone,", "moved,", "event,", "gap,"]
            .iter()
            .all(|start| csv.contains(&format!("\n{start}")))
    );
    let page = changes(&db, &[&THIRD_DAY[..], &["--format", "html"]].concat()).out;
    assert!(page.contains("&#60;b&#62;tv") && page.contains("No monitor ran"));
}

#[test]
fn nobody_is_gone_while_no_monitor_listens() {
    let folder = Folder::new();
    let db = history(&folder);
    let idle = changes(&db, &["--until", "2026-03-05 08:00"]).out;
    assert!(
        idle.starts_with("No monitor ran, so nothing is known") && !idle.contains("Gone"),
        "{idle}"
    );
    assert!(
        changes(&db, &["--since", "2026-03-01 09:00", "--until", "2026-03-01 12:00"])
            .out
            .starts_with("Nothing has changed.")
    );

    analyze(&pcap(&[9.0, 10.0].map(|day| (day * DAY, host(1).announces()))), &["--db", &db]);
    let back =
        changes(&db, &["--since", "2026-03-09 08:00", "--until", "2026-03-11 08:00", "--json"])
            .json();
    find(items(&back["gone"]), json!({"mac": host(10).mac_text()}));
}

#[test]
fn an_import_makes_no_device_new_and_none_of_long_ago_gone() {
    let (folder, now) = (Folder::new(), jiff::Timestamp::now().as_second());
    let db = folder.path("arp.db");
    let entries =
        format!("0:1b:21:0:0:a 192.0.2.10 1420070400\n0:1b:21:0:0:b 192.0.2.11 {}\n", now - 3600);
    run_with_input(&["import", "-", "--db", &db], entries.as_bytes()).ok();
    rusqlite::Connection::open(&db)
        .unwrap()
        .execute("INSERT INTO runs VALUES (?1, ?1 + 1)", [(now - 60) * 1_000_000_000])
        .unwrap();
    let digest = run(&["changes", "--json", "--db", &db]).ok().json();
    assert!(has(&digest, &json!({"new": [], "gone": []})), "{digest}");
}

#[test]
fn cron_gets_nothing_on_a_quiet_day_and_nagios_a_status_on_a_bad_one() {
    let folder = Folder::new();
    let db = history(&folder);
    let ask =
        |period: &[&str], flags: &[&str]| run(&[&["changes", "--db", &db], period, flags].concat());
    let just_gone = ["--since", "2026-03-03 02:00", "--until", "2026-03-03 04:00"];
    let gone_long_ago = ["--since", "2026-03-04 02:00", "--until", "2026-03-04 03:00"];
    assert!(ask(&just_gone, &["--quiet"]).ok().out.starts_with("1 device gone"));
    assert_eq!(ask(&gone_long_ago, &["--quiet", "--fail-on", "notice"]).ok().out, "");
    let unwatched = ask(&["--since", "2026-04-01"], &["--quiet"]).ok();
    assert!(unwatched.out.is_empty() && unwatched.err.contains("no monitor ran"), "{unwatched:?}");
    let moment = ask(&["--since", "2026-03-04 06:01", "--until", "2026-03-04 06:02"], &["--json"]);
    assert_eq!(moment.ok().json()["gone"], json!([]), "all were heard a minute before");
    let ran = ask(&THIRD_DAY, &["--quiet", "--fail-on", "critical"]);
    assert!(ran.code == 1 && ran.out.contains("spoofing"), "{ran:?}");
}

#[test]
fn a_phone_with_a_new_mac_is_recognised_by_a_name_of_long_ago() {
    let folder = Folder::new();
    let (db, [old, new]) =
        (folder.path("arp.db"), [7, 8].map(|n| stranger(n).posing_as(host(n as u8))));
    let visit = |time, phone: Host| {
        [(time, host(1).leases(phone, b"office-tablet-7")), (time + 1.0, phone.announces())]
    };
    analyze(&pcap(&[visit(0.0, old), visit(9.0 * DAY, new)].concat()), &["--db", &db]);
    let digest = changes(&db, &["--since", "2026-03-10", "--until", "2026-03-11", "--json"]).json();
    let namesake = json!({"mac": new.mac_text(), "probably": old.mac_text()});
    assert!(has(&digest["new"][0], &namesake) && digest["gone"] == json!([]), "{digest}");
}

#[test]
fn a_stranger_that_speaks_ipv6_first_is_a_stranger_in_ipv4_too() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let [quick, slow] = [(7, 0.5), (8, 5.0)].map(|(number, lag)| {
        [(0.0, node::node(number).announces()), (lag, host(number).announces())]
    });
    let capture = pcap(&[&quick[..1], &slow[..1], &quick[1..], &slow[1..]].concat());
    analyze(&capture, &["--warn-unknown", "--db", &db]);
    let digest = changes(&db, &["-4", "--since", "2026-03-01", "--json"]).json();
    let events = items(&digest["events"]);
    find(events, json!({"kind": "unknown_device", "ip": host(7).ip}));
    find(events, json!({"kind": "unknown_device", "mac": host(8).mac_text()}));
}
