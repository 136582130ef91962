//! What a device is: its name from mDNS, its vendor, and whom it probably stands for.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

fn devices(frames: impl IntoIterator<Item = Vec<u8>>, flags: &[&str]) -> Vec<Value> {
    let flags = [&["devices", "-r", "-", "--json"], flags].concat();
    items(&run_with_input(&flags, &pcap_of(frames)).ok().json()["devices"]).into()
}

fn with_mac(mac: [u8; 6], number: u8) -> Host {
    Host { mac, ..host(number) }
}

#[test]
fn mdns_names_only_its_sender_and_comes_after_the_user_and_dhcp() {
    let folder = Folder::new();
    let list = folder.write("known", format!("{} listed", host(4).mac_text()));
    let frames = (1..=8).map(|number| host(number).announces()).chain([
        host(2).tells_name(host(2), b"nas\x1b[2J"),
        host(1).leases(host(3), b"leased"),
        host(3).tells_name(host(3), b"other"),
        host(4).tells_name(host(4), b"other"),
        host(5).tells_name(host(6), b"sleeper"),
        host(7).posing_as(host(6)).tells_name(host(6), b"routed"),
        host(8).tells_name(host(8), b"0b7c1f52-1d0e-4c55-9a31-5f2c6d8e9a10"),
    ]);
    let names = Value::from_iter(
        devices(frames, &["--devices", &list]).iter().map(|it| it["name"].clone()),
    );
    assert_eq!(names, json!([null, "nas\\u{1b}[2J", "leased", "listed", null, null, null, null]));
}

#[test]
fn a_service_announcement_names_its_host_over_either_family() {
    for capture in ["frames/mdns-ipv4.pcap", "frames/mdns-ipv6.pcap"] {
        assert_eq!(
            run(&["devices", "-r", &fixture(capture), "--json"]).ok().json()["devices"][0]["name"],
            "printer"
        );
    }
}

/// Avahi, with two addresses, answers a scan's question for one of them from the other.
#[test]
fn a_name_for_another_address_counts_only_from_its_holder_and_replaces_none() {
    let capture = std::fs::read(fixture("frames/mdns-second-address.pcap")).unwrap();
    let mut reader = pcap_file::pcap::PcapReader::new(&capture[..]).unwrap();
    let frames = std::iter::from_fn(|| Some(reader.next_packet()?.unwrap().data().to_vec()));
    let [.., reply, _, answer] = &Vec::from_iter(frames)[..] else { panic!() };
    let name_of_its_sender = |before: Vec<Vec<u8>>| {
        let listed = devices([before, vec![answer.clone()]].concat(), &[]);
        find(&listed, json!({"mac": host(8).mac_text()}))["name"].clone()
    };
    assert_eq!(name_of_its_sender(vec![reply.clone()]), "diskstation");
    let reflector = [host(8).posing_as(host(1)), host(9).posing_as(host(8))].map(Host::announces);
    assert_eq!(name_of_its_sender(reflector.into()), Value::Null);
    let own = host(8).posing_as(host(1));
    assert_eq!(name_of_its_sender(vec![own.tells_name(own, b"tv"), reply.clone()]), "tv");
}

#[test]
fn a_phone_under_a_new_mac_is_probably_the_known_one_and_still_unknown() {
    let folder = Folder::new();
    let [old, new, other] =
        [1, 2, 3].map(|number| with_mac([0xda, 0xa1, 0x19, 0, 0, number], 10 + number));
    let list = folder.write("known", format!("{} Work phone", old.mac_text()));
    let frames = |name: &[u8]| {
        let lease = |phone: Host, name: &[u8]| [host(1).leases(phone, name), phone.announces()];
        [lease(old, name), lease(new, name), lease(other, b"tablet")].concat()
    };
    let unknown = |name: &[u8], phone: Host| {
        let report = analyze(&pcap_of(frames(name)), &["--devices", &list, "--warn-unknown"]);
        find(items(&report["events"]), json!({"kind": "unknown_device", "mac": phone.mac_text()}))["message"].to_string()
    };
    assert!(unknown(b"Pixel-8", new).contains(&format!("probably {} (Work phone", old.mac_text())));
    assert!(
        !unknown(b"Pixel-8", other).contains("probably")
            && !unknown(b"iPhone", new).contains("probably")
    );
    let listed = devices(frames(b"Pixel-8"), &[]);
    find(
        &listed,
        json!({"mac": new.mac_text(), "probably": old.mac_text(), "vendor": "randomised"}),
    );
    find(&listed, json!({"mac": old.mac_text(), "probably": null}));
}

#[test]
fn a_newer_vendor_list_is_laid_over_the_built_in_one() {
    let folder = Folder::new();
    let cards =
        [[0, 0x1b, 0x21, 0xab, 0xc0, 1], [0, 0x1b, 0x21, 0, 0, 2], [0xda, 0xa1, 0x19, 0, 0, 3]];
    let vendors = |flags: &[&str]| {
        let frames =
            cards.into_iter().zip(1..).map(|(mac, number)| with_mac(mac, number).announces());
        Value::from_iter(devices(frames, flags).iter().map(|device| device["vendor"].clone()))
    };
    let ieee = "\u{feff}Registry,Assignment,Organization Name,Organization Address\r\n\
                MA-S,001B21ABC,\"New, Inc.\",Somewhere\r\nCID,DAA119,Acme,Elsewhere\r\n";
    let manuf = "# A comment\n00:1B:21:AB:C0:00/36\tNew\tNew, Inc.\nDA:A1:19   \tAcme\n";
    let wanted = json!(["New, Inc.", "Intel Corporate", "randomised"]);
    assert_eq!(vendors(&["--vendors", &folder.write("oui.csv", ieee)]), wanted);
    folder.write("manuf", manuf);
    assert_eq!(vendors(&["--config", &folder.write("settings.toml", "vendors = 'manuf'")]), wanted);
    run(&["analyze", &scenario("quiet-lan"), "--vendors", &folder.path("settings.toml")])
        .fails_with(&["no vendor", "manuf"]);
}
