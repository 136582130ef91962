//! Who is a side of a conflict, and who is in the right.

use super::*;

const SECOND: Host = Host { card: OTHER.card, ..BYSTANDER };
const THIRD: Host = Host { card: host(77).card, ..BYSTANDER };

fn answered_by(holders: &[Host]) -> Wire {
    let mut wire = Wire::established();
    (0..4).for_each(|round| wire.resolve(20.0 + 10.0 * f64::from(round), CLIENT, holders));
    wire
}

#[test]
fn one_event_lists_every_side() {
    let outcome = answered_by(&[BYSTANDER, SECOND, THIRD]).judge();
    let conflict = outcome.is_at_most(Severity::Warning).the(Kind::IpConflict);
    assert_eq!(conflict.macs, [BYSTANDER, SECOND, THIRD].map(Host::mac));
    assert_eq!(conflict.other_mac, Some(BYSTANDER.mac()));
}

#[test]
fn a_machine_that_announces_its_arrival_is_the_junior() {
    let mut wire = answered_by(&[SECOND, BYSTANDER]);
    wire.send(15.0, SECOND.announces());
    let outcome = wire.judge();
    let conflict = outcome.the(Kind::IpConflict);
    assert_eq!(conflict.other_mac, Some(BYSTANDER.mac()));
    assert!(matches!(conflict.detail, Detail::Duplicate { right: Right::Seniority, .. }));
}

#[test]
fn the_first_to_answer_is_not_called_the_senior() {
    let mut wire = Wire::default();
    wire.resolve(0.0, CLIENT, &[BYSTANDER, SECOND]);
    assert!(matches!(
        wire.judge().the(Kind::IpConflict).detail,
        Detail::Duplicate { right: Right::Unknown, .. }
    ));
}

#[test]
fn a_lease_outweighs_seniority() {
    let mut wire = answered_by(&[BYSTANDER, SECOND]);
    wire.lease(15.0, SECOND);
    let outcome = wire.judge();
    let conflict = outcome.the(Kind::IpConflict);
    assert_eq!([conflict.mac, conflict.other_mac], [Some(BYSTANDER.mac()), Some(SECOND.mac())]);
    assert!(matches!(conflict.detail, Detail::Duplicate { right: Right::Lease, .. }));
    assert_eq!(outcome.holder(BYSTANDER), Some(SECOND.mac()));
}

#[test]
fn a_clusters_multicast_mac_is_not_the_offender() {
    let cluster = Host { card: [3, 0xbf, 192, 0, 2, 20], ..BYSTANDER };
    let mut wire = Wire::default();
    wire.send(0.0, SECOND.announces());
    for second in [5.0, 15.0, 25.0] {
        wire.send(second, CLIENT.asks_for(cluster));
        wire.send(
            second + 0.001,
            Claim { sent_by: Some(THIRD.card), ..cluster.replies_to(CLIENT) },
        );
        wire.send(second + 4.0, SECOND.announces());
    }
    let outcome = wire.judge();
    let alarms = outcome.findings.iter().filter(|each| each.severity >= Severity::Warning);
    assert_eq!(Vec::from_iter(alarms.map(|alarm| alarm.mac)), [Some(SECOND.mac())]);
    assert_eq!(outcome.holder(cluster), Some(cluster.mac()));
}

#[test]
fn a_bystanders_probe_does_not_replace_the_sides() {
    let mut wire = answered_by(&[BYSTANDER, SECOND]);
    let prober = host(99);
    wire.send(35.0, prober.probes_for(BYSTANDER));
    wire.send(35.001, BYSTANDER.replies_to(prober.at([0; 4])));
    let outcome = wire.judge();
    let conflict = outcome.the(Kind::IpConflict);
    assert_eq!((&conflict.macs[..], conflict.cause), (&[BYSTANDER.mac(), SECOND.mac()][..], None));
}

#[test]
fn a_third_machine_does_not_set_a_bonds_cards_against_each_other() {
    let mut wire = Wire::default();
    for second in (0..12).map(|round| 10.0 * f64::from(round)) {
        let beside = |card| if second < 60.0 { vec![card] } else { vec![card, THIRD] };
        wire.resolve(second, CLIENT, &beside(BYSTANDER));
        wire.resolve(second + 3.0, GATEWAY, &beside(SECOND));
    }
    let outcome = wire.judge();
    let conflict = outcome.is_at_most(Severity::Warning).the(Kind::IpConflict);
    assert_eq!((conflict.mac, conflict.macs.len()), (Some(THIRD.mac()), 2));
}

#[test]
fn an_open_conflict_hides_no_forger() {
    let (mut wire, forger) = (answered_by(&[BYSTANDER, SECOND]), host(88).posing_as(BYSTANDER));
    wire.repeat(33.0, 5, forger.replies_to(GATEWAY));
    let outcome = wire.judge();
    outcome.convicts(forger);
    assert_eq!(outcome.the(Kind::IpConflict).macs, [BYSTANDER.mac(), SECOND.mac()]);
}

#[test]
fn a_flood_of_claimants_pushes_out_neither_holder_nor_forger() {
    let mut wire = Wire::established();
    wire.repeat(10.0, 8, FORGER.replies_to(CLIENT));
    for number in 100..200 {
        wire.send(16.5 + f64::from(number) / 1000.0, host(number).posing_as(GATEWAY).announces());
    }
    let outcome = wire.judge();
    let is_on_forger = |each: &&crate::detect::Finding| each.mac == Some(OTHER.mac());
    let conviction = outcome.findings.iter().find(is_on_forger).unwrap();
    assert_eq!((conviction.kind, conviction.count), (Kind::Spoofing, 8));
}

#[test]
fn a_conflict_that_only_goes_on_counts_every_frame_and_still_sees_a_forgery() {
    let answered = |rounds: u32| {
        let mut wire = Wire::established();
        for round in 0..rounds {
            wire.resolve(20.0 + f64::from(round), CLIENT, &[BYSTANDER, SECOND]);
        }
        wire
    };
    let count = |rounds| answered(rounds).judge().the(Kind::IpConflict).count;
    assert_eq!(count(200) - count(100), 2 * (count(100) - count(50)));
    assert!(count(200) >= 199);

    let mut wire = answered(100);
    wire.introduce(121.0, OTHER);
    wire.repeat(122.0, 6, SECOND.replies_to(GATEWAY));
    wire.repeat(122.0, 6, FORGER.replies_to(BYSTANDER));
    wire.judge().convicts(FORGER);
}
