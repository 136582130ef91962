//! Which addresses are free.

use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;
use crate::switch::Switch;

crate::tests![free_leaves_out_what_answers_was_heard_lately_or_is_listed, probe_takes_a_range];

fn free_leaves_out_what_answers_was_heard_lately_or_is_listed() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let _machine = switch.plug_in(host(3));
    let (db, now) = (folder.path("arp.db"), SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs());
    let heard = |number: u8, days: u64| {
        format!("{}\t{}\t{}\n", host(number).mac_text(), host(number).ip, now - days * 86_400)
    };
    run_with_input(&["import", "-", "--db", &db], (heard(4, 29) + &heard(5, 31)).as_bytes()).ok();
    let list = folder
        .write("hosts", "dhcp-host=00:1b:21:00:00:06,192.0.2.6\ndhcp-host=laptop,192.0.2.7\n");
    let scan = |flags: &[&str]| {
        run(&[&["scan", "-i", "eth0", "--free", "192.0.2.0-8", "--timeout", "100ms"], flags]
            .concat())
        .ok()
    };

    let report = scan(&["--db", &db, "--devices", &list, "--json"]).json();
    let free =
        items(&report["free"]).iter().map(|row| json!([row["ip"], row["last_seen"].is_string()]));
    assert_eq!(
        Value::from_iter(free),
        json!([["192.0.2.1", false], ["192.0.2.5", true], ["192.0.2.8", false]])
    );
    assert_eq!(report["caveats"], json!([]));
    let text = scan(&["--db", &folder.path("new.db")]).out;
    assert!(
        ["192.0.2.4-192.0.2.8", "switched off", "DHCP"].iter().all(|words| text.contains(words)),
        "{text}"
    );
}

fn probe_takes_a_range() {
    let switch = Switch::with(host(2));
    let _machine = switch.plug_in(host(3));
    let ran = run(&["probe", "192.0.2.0/29", "--expect", "free", "--timeout", "100ms"]);
    let said = ["192.0.2.1 is free", "192.0.2.3 is in use", "192.0.2.4-192.0.2.7 are free"];
    assert!(
        ran.code == 1
            && said.iter().all(|words| ran.out.contains(words))
            && !ran.out.contains(".0 "),
        "{ran:?}"
    );
    run(&["probe", "192.0.2.10-20", "--expect", "free", "--timeout", "100ms"]).ok();
    run(&["probe", "10.0.0.0/8"]).fails_with(&["scan --free"]);
}
