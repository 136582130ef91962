//! `audit`, `predict` and `neighbors` on hosts whose links, routes and rules are not simple.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::*;

crate::tests![
    names_and_aliases_need_not_be_utf_8,
    a_link_with_many_names_hides_no_other_and_answers_to_each,
    a_pod_that_arp_ignore_cuts_off_is_warned,
    a_suppressed_interface_group_is_followed,
    permanent_entries_do_not_fill_the_table,
    extern_learn_entries_are_listed_and_judged_through_a_closed_pipe,
];

/// Ends the test as skipped if the program is not installed.
pub fn run_outside(command: &mut Command) -> Output {
    match command.output() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            eprint!("{} is not installed", command.get_program().display());
            std::process::exit(crate::FORBIDDEN.into())
        }
        output => output.unwrap(),
    }
}

#[track_caller]
pub fn ip(command: impl AsRef<[u8]>) {
    let words = command.as_ref().split(|byte| *byte == b' ').map(OsStr::from_bytes);
    let output = run_outside(Command::new("ip").args(words));
    assert!(output.status.success(), "{output:?}");
}

pub fn report(args: &[&str]) -> Value {
    run(&[args, &["--format", "json"]].concat()).ok().json()
}

fn advisory(id: &str) -> Option<Value> {
    items(&report(&["audit"])["advisories"]).iter().find(|advisory| advisory["id"] == id).cloned()
}

fn names_and_aliases_need_not_be_utf_8() {
    ip(b"link add b\xfcro type veth peer name eth1");
    ip(b"link set eth1 alias B\xfcro");
    ip(b"link property add dev eth1 altname s\xfcd");
    ip(b"rule add iif b\xfcro lookup 9");
    std::fs::write(OsStr::from_bytes(b"/proc/sys/net/ipv4/conf/b\xfcro/arp_ignore"), "2").unwrap();
    let audit = report(&["audit"]);
    find(items(&audit["interfaces"]), json!({"name": "eth1"}));
    let odd = find(items(&audit["interfaces"]), json!({"name": "b\\xfcro"}));
    assert_eq!(odd["sysctls"]["arp_ignore"]["own"], 2);
}

fn a_link_with_many_names_hides_no_other_and_answers_to_each() {
    let _wires = [("eth0", 2), ("eth1", 3)].map(|(name, number)| Wire::to(name, host(number)));
    net::set_neighbor("eth0", host(7));
    net::set_neighbor("eth1", host(8));
    // From here on, glibc's getifaddrs never returns, so nothing of `net` may be used.
    (0..300).for_each(|number| ip(format!("link property add dev eth0 altname n{number:0120}")));
    ip("link property add dev eth1 altname enp0s3");
    let chosen = |name| {
        let audit = report(&["audit", "-i", name]);
        Vec::from_iter(items(&audit["interfaces"]).iter().map(|each| each["name"].clone()))
    };
    assert_eq!(chosen("eth?"), ["eth0", "eth1"]);
    assert_eq!([chosen("n*299"), chosen("enp0s3")], [["eth0"], ["eth1"]]);
    let table = report(&["neighbors", "-i", "enp0s3"]);
    assert!(matches!(items(&table["neighbors"]), [only] if only["ip"] == "192.0.2.8"), "{table}");
}

fn a_pod_that_arp_ignore_cuts_off_is_warned() {
    let _wire = Wire::to("eth0", host(2));
    ip("address add 198.51.100.7/32 dev eth0");
    ip("route add default via 192.0.2.1 dev eth0 onlink");
    assert_eq!(advisory("unanswered_address"), None);
    net::set_sysctl("all", "arp_ignore", "2");
    let warning = advisory("unanswered_address").unwrap();
    assert!(warning["message"].as_str().unwrap().contains("192.0.2.1 on eth0"), "{warning}");
    assert_eq!(warning["fix"][0], json!({"key": "net.ipv4.conf.all.arp_ignore", "value": 1}));
    ip("route replace 0.0.0.0/0 via inet6 fe80::1 dev eth0");
    assert_eq!(advisory("unanswered_address"), None, "an IPv6 gateway does not use ARP");
}

fn a_suppressed_interface_group_is_followed() {
    let _wires = [("eth0", 2), ("eth1", 3)].map(|(name, number)| Wire::to(name, host(number)));
    ip("address add 192.0.2.2/24 dev eth0");
    ip("address add 198.51.100.2/24 dev eth1");
    ip("route add default via 198.51.100.1 table 100");
    ip("rule add pref 100 lookup 100 suppress_ifgroup 7");
    net::set_sysctl("all", "rp_filter", "1");
    let answer = || report(&["predict", "192.0.2.2", "-i", "eth0"])["answers"][0].clone();
    assert!(has(&answer(), &json!({"answered": false, "caveats": []})), "{}", answer());
    ip("link set eth1 group 7");
    assert!(has(&answer(), &json!({"answered": true, "caveats": []})), "{}", answer());
}

fn permanent_entries_do_not_fill_the_table() {
    const ADDED: u32 = 1000;
    let _wire = Wire::to("eth0", host(2));
    ip("address add 10.0.0.1/8 dev eth0");
    let counted = || -> u32 {
        let message = advisory("table_pressure").unwrap()["message"].take();
        message.as_str().unwrap().split(' ').nth(4).unwrap().replace(',', "").parse().unwrap()
    };
    let before = counted();
    for number in 0..ADDED {
        net::set_neighbor("eth0", Host { ip: (0x0a01_0000 + number).into(), ..host(7) });
    }
    // Every namespace shares the table, so the count never stands quite still.
    assert!(counted() < before + ADDED / 4);
}

fn extern_learn_entries_are_listed_and_judged_through_a_closed_pipe() {
    let _wire = Wire::to("eth0", host(2));
    net::add_address("eth0", host(2).ip, 24);
    net::add_default_route(host(1).ip);
    net::set_neighbor("eth0", host(7).posing_as(host(1)));
    ip(format!(
        "neigh add 192.0.2.7 lladdr {} dev eth0 nud noarp extern_learn",
        host(7).mac_text()
    ));
    ip("neigh add 224.0.0.9 lladdr 01:00:5e:00:00:09 dev eth0 nud noarp");
    let table = report(&["neighbors"]);
    let [gateway, learnt] = items(&table["neighbors"]) else { panic!("{table}") };
    assert_eq!(gateway["extern_learn"], false);
    assert!(has(learnt, &json!({"ip": "192.0.2.7", "state": "noarp", "extern_learn": true})));
    assert!(run(&["neighbors"]).ok().out.contains("extern_learn"));

    for flags in [&[][..], &["--every", "50ms", "--duration", "1m", "--format", "json"]] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = arpscope(&[&["neighbors", "--fail-on", "warning"], flags].concat());
        assert_eq!(command.stdout(closed).output().unwrap().status.code(), Some(1), "{flags:?}");
    }
}
