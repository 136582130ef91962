use std::fmt::Write;
use std::time::Duration;

use super::*;
use crate::model::{Allowed, Kind};

const A: &str = "00:1b:21:00:00:0a";
const B: &str = "00:1b:21:00:00:0b";

/// `<A>` and `<B>` stand for the two MACs.
fn load(content: &str) -> (KnownDevices, Vec<String>) {
    let mut known = KnownDevices::default();
    let complaints = add_list(&mut known, &content.replace("<A>", A).replace("<B>", B));
    (known, complaints.unwrap_or_else(|error| panic!("{content}: {error}")))
}

#[test]
fn complaints_are_bounded() {
    let (_, complaints) = load(&format!("<A>\n{}", "oops\n".repeat(500)));
    assert_eq!(complaints[MAX_COMPLAINTS..], ["and 490 more faults"]);
}

#[test]
fn entries_that_share_a_mac_merge() {
    let (known, _) = load(
        "mac,name,macs,watch,allow\n<A>,,,,scan\n<B>,nas,,5m,\n<B>,late,<B> <A>,1h,\"storm, scan\"",
    );
    let merged = KnownDevice {
        macs: vec![A.parse().unwrap(), B.parse().unwrap()],
        name: Some("nas".into()),
        watch: Some(Duration::from_mins(5)),
        allowed: Allowed::Kinds(vec![Kind::Scan, Kind::Storm]),
        ..KnownDevice::default()
    };
    assert_eq!(known.iter().collect::<Vec<_>>(), [&merged]);
    assert_eq!(known.of(merged.macs[1]), Some(&merged));
}

#[test]
fn a_column_that_says_allowed_silences_nothing() {
    let (known, _) = load("mac,allowed\n<A>,true");
    assert_eq!(known.iter().next().unwrap().allowed, Allowed::Nothing);
}

#[test]
fn the_limits_hold() {
    let mut chain = String::from("mac,macs\n");
    for number in 1..=MAX_MACS_OF_A_DEVICE {
        writeln!(chain, "<A>,0a{number:010x}").unwrap();
    }
    let (known, complaints) = load(&chain);
    assert_eq!((known.mac_count(), complaints.len()), (MAX_MACS_OF_A_DEVICE, 1));

    let mut known = KnownDevices::default();
    for [_, _, bytes @ ..] in (1..MAX_MACS as u64).map(u64::to_be_bytes) {
        known.add(KnownDevice { macs: vec![bytes.into()], ..KnownDevice::default() });
    }
    let error = add_list(&mut known, &format!("{A}\n{B}")).unwrap_err().to_string();
    assert!(error.starts_with("line 2: more than 1,000,000"), "{error}");
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/text/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn only_a_lease_that_still_counts_keeps_its_address() {
    let addresses = |content: &str| text::list(load(content).0.iter().flat_map(|it| &it.addresses));
    assert_eq!(addresses(&fixture("dhcpd.leases")), "192.0.2.10");
    assert_eq!(addresses(&fixture("dnsmasq.conf")), "192.0.2.10 and 2001:db8::b");
    assert_eq!(addresses(&fixture("ipam.csv")), "192.0.2.10 and 192.0.2.12");
    assert_eq!(
        addresses("host nas {\n hardware ethernet <A>;\n fixed-address 192.0.2.1, 192.0.2.2;\n}"),
        "192.0.2.1 and 192.0.2.2"
    );
}

#[test]
fn every_address_and_range_is_mentioned_but_no_subnet() {
    for (content, wanted) in [
        (fixture("dnsmasq.conf").as_str(), &[10..=10, 12..=12, 100..=200][..]),
        (&fixture("kea-dhcp4-comments.conf"), &[10..=11, 100..=200]),
        (&fixture("dhcpd.leases"), &[9..=10]),
        (&fixture("ipam.csv"), &[10..=12]),
        (&fixture("unifi.json"), &[10..=11]),
        (
            "#dhcp-range=192.0.2.50,192.0.2.60\ndhcp-range=lan,192.0.2.5,192.0.2.9,255.255.255.0",
            &[5..=9],
        ),
        (
            "dhcp-range=192.0.2.0,static,255.255.255.0\ndhcp-option=6,192.0.2.3,192.0.2.8",
            &[0..=0, 3..=3, 8..=8],
        ),
        (
            "subnet 192.0.2.0 netmask 255.255.255.0 {\n range dynamic-bootp 192.0.2.20\n 192.0.2.30;\n range 192.0.2.40;\n option routers 192.0.2.99;\n}",
            &[0..=0, 20..=30, 40..=40, 99..=99],
        ),
        (r#"{"subnet": "192.0.2.0/25", "pools": [{"pool": "192.0.2.64/28"}]}"#, &[64..=79]),
        (
            "[dhcp]\nstart = \"192.0.2.5\"\n# The last\nend = \"192.0.2.9\"\nrouter = \"192.0.2.20\"",
            &[5..=9, 20..=20],
        ),
        (
            "mac,ip,net\n<A>,192.0.2.7,192.0.2.0/24\n,192.0.2.20-25\n,192.0.2.32/30",
            &[7..=7, 20..=25, 32..=35],
        ),
        ("name,mac,ip\nnas,<A>,\nguests,,192.0.2.0/24", &[0..=255]),
        (
            "Name,MAC,Start IP,End IP\nnas,<A>,,\ntv,,192.0.2.3,192.0.2.6\nx,,192.0.2.8,192.0.2.10",
            &[3..=6, 8..=10],
        ),
        ("<A> nas # was 192.0.2.3\n<B> http://192.0.2.4:80/", &[3..=4]),
        (
            "config dhcp lan\n option start 100\n option limit 50\nconfig host\n option mac <A>\n option ip 192.0.2.7",
            &[7..=7, 100..=149],
        ),
    ] {
        let known = load(content).0;
        let found = (0..=255)
            .filter(|last| known.mentions(std::net::Ipv4Addr::new(192, 0, 2, *last).into()));
        assert_eq!(
            Vec::from_iter(found),
            Vec::from_iter(wanted.iter().cloned().flatten()),
            "{content}"
        );
    }
}
