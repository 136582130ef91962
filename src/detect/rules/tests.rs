//! Each rule, and the harmless thing that looks most like it.

use crate::detect::testing::*;
use crate::detect::{Claim, Detail, Invalid, ObservationKind, Several, SignId};
use crate::model::{Cause, Kind, Severity};

fn sweep(wire: &mut Wire, sender: Host, targets: impl Iterator<Item = Host>) {
    for (step, target) in (0..).zip(targets) {
        wire.send(10.0 + f64::from(step) / 10.0, sender.asks_for(target));
    }
}

/// Far apart, as a router's are.
fn scattered() -> impl Iterator<Item = Host> {
    (0..60_u32).map(|step| host(100 + (step * 37 % 150) as u8))
}

fn in_subnet(host: Host, subnet: u8) -> Host {
    host.at([10, 0, subnet, host.card[5]])
}

#[test]
fn asking_for_many_silent_addresses_is_a_scan() {
    let mut wire = Wire::established();
    sweep(&mut wire, OTHER, (100..160).map(host));
    let outcome = wire.judge();
    let scan = outcome.the(Kind::Scan);
    assert_eq!((scan.severity, scan.mac, scan.count), (Severity::Warning, Some(OTHER.mac()), 60));
}

#[test]
fn asking_for_as_many_that_answer_is_not() {
    let mut wire = Wire::established();
    (100..160).for_each(|number| wire.resolve(f64::from(number) / 10.0, OTHER, &[host(number)]));
    assert!(wire.judge().findings.is_empty());
}

#[test]
fn a_router_in_many_subnets_asks_for_others_unless_it_walks_in_order() {
    let severity = |targets: Vec<Host>| {
        let mut wire = Wire::established();
        for subnet in 1..=4 {
            wire.resolve(
                5.0 + f64::from(subnet),
                in_subnet(CLIENT, subnet),
                &[in_subnet(OTHER, subnet)],
            );
        }
        sweep(&mut wire, OTHER, targets.into_iter());
        wire.judge().the(Kind::Scan).severity
    };
    assert_eq!(severity(scattered().collect()), Severity::Notice);
    assert_eq!(severity((100..160).map(host).collect()), Severity::Warning);
}

#[test]
fn a_sudden_rate_is_a_storm_and_a_short_burst_is_not() {
    let judge = |frames: u32| {
        let mut wire = Wire::established();
        (0..frames)
            .for_each(|step| wire.send(30.0 + f64::from(step) / 1e3, OTHER.asks_for(GATEWAY)));
        wire.judge()
    };
    assert_eq!(judge(2000).the(Kind::Storm).mac, Some(OTHER.mac()));
    judge(300).is_at_most(Severity::Info);
}

fn refuse(wire: &mut Wire, second: f64, prober: Host, objector: Host) {
    wire.send(second, prober.probes_for(objector));
    wire.send(second + 0.001, objector.replies_to(prober.at([0; 4])));
}

#[test]
fn an_answered_probe_is_a_refusal() {
    let mut wire = Wire::established();
    refuse(&mut wire, 10.0, OTHER, BYSTANDER);
    let outcome = wire.judge();
    let refusal = outcome.the(Kind::IpConflict).rests_on(SignId::ProbeRefused);
    assert_eq!([refusal.mac, refusal.other_mac], [Some(OTHER.mac()), Some(BYSTANDER.mac())]);
}

#[test]
fn a_switch_that_probes_for_its_hosts_is_refused_nothing() {
    let mut wire = Wire::established();
    for (place, tracked) in (0..).zip([GATEWAY, CLIENT, BYSTANDER]) {
        refuse(&mut wire, 10.0 + f64::from(place), OTHER, tracked);
    }
    wire.judge().is_at_most(Severity::Info);
}

#[test]
fn one_mac_that_refuses_every_probe_denies_addresses() {
    let mut wire = Wire::established();
    for number in 100..106 {
        refuse(&mut wire, f64::from(number) * 3.0, host(50), OTHER.posing_as(host(number)));
    }
    let outcome = wire.judge();
    let denial = outcome.the(Kind::AddressDenial).rests_on(SignId::KeepsRefusing);
    assert_eq!(denial.mac, Some(OTHER.mac()));
}

/// Why the findings say that `host` has these addresses.
fn several(mut wire: Wire, host: Host, addresses: &[u8]) -> (Detail, Severity) {
    for (place, last) in (0..).zip(addresses) {
        wire.resolve(10.0 + f64::from(place), host.at([192, 0, 2, *last]), &[CLIENT]);
    }
    let outcome = wire.judge();
    let finding = outcome.the(Kind::DuplicateMac);
    (finding.detail.clone(), finding.severity)
}

#[test]
fn several_addresses_are_a_notice_unless_the_wire_shows_why() {
    let unexplained = (Detail::SeveralAddresses(Several::Unexplained), Severity::Notice);
    assert_eq!(several(Wire::established(), OTHER, &[66, 67]), unexplained);

    let phone = Host { card: [0xa6, 0x11, 0x22, 0x33, 0x44, 0x55], ..OTHER };
    let moved = (Detail::SeveralAddresses(Several::Moved), Severity::Info);
    assert_eq!(several(Wire::established(), phone, &[66, 67]), moved);
    assert_eq!(several(Wire::established(), phone, &[66, 67, 68]), unexplained);

    // The lease that names it as the gateway comes after its addresses.
    let mut wire = Wire::established();
    wire.lease(30.0, CLIENT);
    let router = (Detail::SeveralAddresses(Several::Router), Severity::Info);
    assert_eq!(several(wire, GATEWAY, &[2, 3]), router);
}

#[test]
fn a_foreign_subnet_is_a_notice_and_a_lone_stranger_is_not() {
    let judge = |hosts: u8| {
        let mut wire = Wire::established();
        wire.lease(5.0, CLIENT);
        for number in 30..30 + hosts {
            wire.send(number.into(), in_subnet(host(number), 9).announces());
        }
        wire.judge()
    };
    assert_eq!(judge(1).the(Kind::InvalidSender).severity, Severity::Info);
    let outcome = judge(12);
    let subnet = outcome.the(Kind::InvalidSender);
    assert_eq!((subnet.severity, subnet.ips.len()), (Severity::Notice, 12));
}

#[test]
fn an_impossible_sender_teaches_nothing() {
    let broadcast = Host { card: [0xff; 6], ..OTHER };
    let multicast = OTHER.at([224, 0, 0, 9]);
    for (sender, fault) in [(broadcast, Invalid::ImpossibleMac), (multicast, Invalid::ImpossibleIp)]
    {
        let mut wire = Wire::established();
        wire.send(10.0, sender.asks_for(GATEWAY));
        let outcome = wire.judge();
        assert_eq!(outcome.the(Kind::InvalidSender).detail, Detail::Invalid(fault));
        assert_eq!(outcome.holder(sender), None);
    }
}

#[test]
fn only_a_shared_mac_may_be_named_from_another_card() {
    let judge = |card| {
        let mut wire = Wire::default();
        let claim = Host { card, ..GATEWAY }.asks_for(CLIENT);
        wire.send(0.0, Claim { sent_by: Some(OTHER.card), ..claim });
        wire.judge()
    };
    assert_eq!(judge(GATEWAY.card).the(Kind::HeaderMismatch).other_mac, Some(OTHER.mac()));
    assert!(judge([0, 0, 0x5e, 0, 1, 7]).findings.is_empty());
}

#[test]
fn two_active_routers_are_a_split_brain_only_if_it_lasts() {
    let judge = |seconds: u32| {
        let mut wire = Wire::established();
        (0..60).for_each(|second| wire.advertise(second.into(), host(2), GATEWAY));
        (0..seconds).for_each(|second| wire.advertise(10.5 + f64::from(second), host(3), GATEWAY));
        wire.judge()
    };
    assert_eq!(judge(30).the(Kind::IpConflict).cause, Some(Cause::SplitBrain));
    judge(2).is_at_most(Severity::Info);
}

#[test]
fn a_wifi_monitor_proves_nothing_by_a_missing_request() {
    let judge = |is_on_air: bool| {
        let mut wire = Wire::established();
        if is_on_air {
            wire.observe(0.0, ObservationKind::FromWifiMonitor);
        }
        wire.introduce(5.0, OTHER);
        wire.send(10.0, OTHER.posing_as(GATEWAY).replies_to(CLIENT));
        wire.judge()
    };
    judge(false).the(Kind::SuspectedSpoofing);
    judge(true).is_at_most(Severity::Notice);
}
