//! The real binary on a pseudo-terminal.

use nix::sys::signal::Signal;

use crate::support::frames::{host, pcap, pcap_of};
use crate::support::node::{OVERRIDE, node};
use crate::support::terminal::Terminal;
use crate::support::*;

#[test]
fn from_the_banner_to_the_evidence_and_out_again() {
    let mut terminal = Terminal::showing(&scenario("poison-seen-by-victim"));
    terminal.shows("CRITICAL spoofing 203.0.113.254 by d8:3a:dd:ea:8f:12").shows("FORGED");
    terminal
        .types("2")
        .shows("What happened")
        .types("\r")
        .shows("Evidence")
        .types("\x1b[B\r")
        .shows("Frame 12 on if0")
        .shows("sender MAC");
    terminal.types("\x1b").shows("Evidence").types("w").shows("Saved 17 frames");
    let saved = std::fs::read_dir(terminal.folder.root()).unwrap().next().unwrap().unwrap().path();
    assert_eq!(run(&["dump", saved.to_str().unwrap()]).ok().out.lines().count(), 17);
    assert_eq!(terminal.types("q").is_restored().shows("17 ARP frames").exit_code(), Some(0));
}

#[test]
fn suspending_and_terminating_give_the_terminal_back() {
    let mut terminal = Terminal::showing(&scenario("quiet-lan"));
    terminal.shows("No incident").types("\x1a").is_restored();
    let status = format!("/proc/{}/status", terminal.child.id());
    eventually("the program to stop", || {
        std::fs::read_to_string(&status).unwrap().contains("(stopped)").then_some(())
    });
    terminal.signal(Signal::SIGCONT).shows("No incident");
    assert_eq!(terminal.signal(Signal::SIGTERM).is_restored().exit_code(), Some(0));
}

#[test]
fn a_damaged_file_is_shown_as_far_as_it_goes_and_explained_on_leaving() {
    let folder = Folder::new();
    let damaged = folder.write(
        "damaged.pcap",
        [std::fs::read(scenario("quiet-lan")).unwrap(), vec![0xff; 64]].concat(),
    );
    let mut terminal = Terminal::showing(&damaged);
    assert_eq!(
        terminal
            .shows("INCOMPLETE FILE")
            .types("\x03")
            .is_restored()
            .shows("damaged at byte")
            .exit_code(),
        Some(2)
    );
}

#[test]
fn times_are_local_and_name_their_zone() {
    let (folder, half_a_year) = (Folder::new(), 180.0 * 86_400.0);
    let frames = [(0.0, host(1).announces()), (half_a_year, host(2).announces())];
    let capture = folder.write("seasons.pcap", pcap(&frames));
    let mut terminal = Terminal::in_zone("CET-1CEST,M3.5.0,M10.5.0/3", &capture);
    terminal.shows("2026-08-28 CEST").shows("Seen CET").shows("2026-03-01").shows("10:00:00 CEST");
    terminal.types("2i").shows("Time CEST").shows(">10:00:00  ").shows("2026-03-01 09:00:00 CET");
    terminal.types("3").shows("2026-03-01 09:00:00.000 CET").shows("2 10:00:00.000 ");
}

#[test]
fn incidents_come_before_info_and_other_frames_are_decoded() {
    let folder = Folder::new();
    let poison = vec![host(66).posing_as(host(1)).replies_to(host(7)); 6];
    let start = [host(1).leases(host(7), b"laptop"), host(1).advertises([192, 0, 2, 254].into())];
    let frames =
        start.into_iter().chain([1, 7, 66].map(|number| host(number).announces())).chain(poison);
    let frames = frames.chain((100..130).map(|number| host(number).announces()));
    let mut terminal = Terminal::showing(&folder.write("lan.pcap", pcap_of(frames)));
    terminal
        .shows("CRITICAL")
        .types("2")
        .shows("CRITICAL ARP poisoning: 00:1b:21:00:00:42 (Intel) forges 192.0.2.1.");
    terminal
        .shows("pretends to be the gateway 192.0.2.1")
        .shows("(laptop)")
        .shows("i shows 33 events");
    terminal.types("i").shows("192.0.2.129 is at").shows("CRITICAL ARP poisoning");
    terminal.types("3/dhcp\r").shows("DHCP ack: 00:1b:21:00:00:07 gets 192.0.2.7 from 192.0.2.1");
    terminal.types("/192.0.2.254\r").shows("192.0.2.1 is active for 192.0.2.254");
    terminal.types("/arp\r").shows("192.0.2.129").types("S").shows("This is a capture file");
}

#[test]
fn long_ipv6_addresses_give_way_to_what_is_said_of_them() {
    let owner = node(1).at("2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff".parse().unwrap());
    let poison = node(66).at(owner.ip).advertises_to(node(7), OVERRIDE);
    let mut frames = vec![node(7).solicits(owner), owner.answers(node(7))];
    frames.extend(vec![poison; 6]);
    let folder = Folder::new();
    let capture = folder.write("ipv6.pcap", pcap_of(frames));
    let mut terminal = Terminal::running("UTC", &["--ipv6", "-r", &capture]);
    terminal.shows("FORGED").shows(" disputed").shows(":eeee:ffff 00:1b:21:00:00:42");
    terminal.types("2").shows("spoofing 2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff");
}
