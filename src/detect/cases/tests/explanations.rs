//! Each harmless explanation, and that it excuses only the MACs that it names.

use super::*;

const THIRD: Host = host(77);
/// A second card with the gateway's address.
const TWIN: Host = Host { card: THIRD.card, ..GATEWAY };

/// Checks what a set-up gives by itself, and that arpspoof on top of it is convicted.
#[track_caller]
fn explains(set_up: impl Fn(&mut Wire), kind: Kind, cause: Option<Cause>, sign: SignId) {
    let wire = || {
        let mut wire = Wire::default();
        wire.resolve(0.2, CLIENT, &[BYSTANDER]);
        wire.introduce(0.4, OTHER);
        set_up(&mut wire);
        wire
    };
    let alone = wire().judge();
    assert_eq!(alone.is_at_most(Severity::Warning).the(kind).rests_on(sign).cause, cause);
    let mut attacked = wire();
    attacked.repeat(40.3, 6, FORGER.replies_to(CLIENT));
    let outcome = attacked.judge();
    outcome.convicts(FORGER);
    assert_eq!(outcome.the(kind).cause, cause);
}

fn every_ten_seconds() -> impl Iterator<Item = f64> {
    rounds(1.0, 10.0, 8)
}

fn team(wire: &mut Wire) {
    for second in every_ten_seconds() {
        wire.resolve(second, CLIENT, &[GATEWAY]);
        wire.resolve(second + 3.0, BYSTANDER, &[TWIN]);
    }
}

#[test]
fn a_bond_gives_each_client_one_card() {
    explains(team, Kind::MacChanged, Some(Cause::Team), SignId::OneAnswerEach);
}

#[test]
fn a_bond_that_fails_over_is_still_a_team() {
    let mut wire = Wire::default();
    team(&mut wire);
    wire.repeat(90.0, 3, GATEWAY.announces());
    (0..4).for_each(|round| wire.resolve(100.0 + 9.0 * f64::from(round), BYSTANDER, &[GATEWAY]));
    wire.resolve(150.0, BYSTANDER, &[TWIN]);
    wire.resolve(155.0, CLIENT, &[GATEWAY]);
    let outcome = wire.judge();
    assert_eq!(outcome.is_at_most(Severity::Notice).the(Kind::MacChanged).cause, Some(Cause::Team));
}

#[test]
fn a_proxy_answers_beside_many_holders() {
    let set_up = |wire: &mut Wire| {
        for (second, holder) in every_ten_seconds().flat_map(|second| {
            [1, 30, 31, 32].map(|number| (second + f64::from(number) / 8.0, host(number)))
        }) {
            wire.resolve(second, CLIENT, &[holder, THIRD.posing_as(holder)]);
        }
    };
    explains(set_up, Kind::IpConflict, Some(Cause::Proxy), SignId::AnswersBesideMany);
}

#[test]
fn a_gateway_that_is_a_proxy_for_others_still_holds_its_own_address() {
    let mut wire = Wire::established();
    for holder in (30..40).map(host) {
        let second = f64::from(holder.card[5]) - 25.0;
        wire.resolve(second, CLIENT, &[holder, GATEWAY.posing_as(holder)]);
    }
    wire.repeat(20.0, 6, FORGER.replies_to(CLIENT));
    let outcome = wire.judge();
    outcome.convicts(FORGER);
    assert_eq!(outcome.holder(GATEWAY), Some(GATEWAY.mac()));
}

#[test]
fn the_cards_of_one_host_answer_for_each_other() {
    let set_up = |wire: &mut Wire| {
        for second in every_ten_seconds() {
            wire.resolve(second, CLIENT, &[GATEWAY, TWIN]);
            wire.resolve(second + 3.0, CLIENT, &[THIRD, GATEWAY.posing_as(THIRD)]);
        }
    };
    explains(set_up, Kind::ArpFlux, None, SignId::ShareAddresses);
}

#[test]
fn a_host_repeats_the_frames_of_its_bridged_guest() {
    let set_up = |wire: &mut Wire| {
        wire.introduce(0.6, THIRD);
        for second in every_ten_seconds() {
            wire.send(second, GATEWAY.asks_for(BYSTANDER));
            wire.send(second + 0.0002, TWIN.asks_for(BYSTANDER));
            wire.resolve(second + 3.0, CLIENT, &[GATEWAY, TWIN]);
        }
    };
    explains(set_up, Kind::MacChanged, Some(Cause::Team), SignId::TwinFrames);
}

#[test]
fn two_machines_that_only_ask_together_are_no_guest_and_host() {
    let set_up = |wire: &mut Wire| {
        for second in every_ten_seconds() {
            wire.send(second, GATEWAY.asks_for(BYSTANDER));
            wire.send(second + 0.0002, TWIN.asks_for(BYSTANDER));
            wire.resolve(second + 3.0, CLIENT, &[GATEWAY, TWIN]);
        }
    };
    explains(set_up, Kind::IpConflict, None, SignId::BothAnswer);
}

#[test]
fn two_routers_are_both_active() {
    let set_up = |wire: &mut Wire| {
        let routers = [GATEWAY.posing_as(host(2)), THIRD];
        routers.into_iter().for_each(|router| wire.introduce(0.6, router));
        for second in (1..80).map(f64::from) {
            wire.advertise(second, routers[0], GATEWAY);
            wire.advertise(second + 0.4, routers[1], GATEWAY);
        }
        every_ten_seconds().for_each(|second| wire.resolve(second, CLIENT, &[GATEWAY, TWIN]));
    };
    explains(set_up, Kind::IpConflict, Some(Cause::SplitBrain), SignId::BothAdvertise);
}

#[test]
fn the_backup_router_takes_over() {
    let set_up = |wire: &mut Wire| {
        wire.resolve(1.0, CLIENT, &[GATEWAY]);
        wire.introduce(2.0, THIRD);
        (10..80).for_each(|second| wire.advertise(second.into(), THIRD, GATEWAY));
        wire.repeat(10.1, 3, TWIN.announces());
        wire.resolve(30.0, CLIENT, &[TWIN]);
    };
    explains(set_up, Kind::MacChanged, Some(Cause::Vrrp), SignId::Advertised);
}

#[test]
fn dhcp_gives_the_address_to_another_client() {
    let set_up = |wire: &mut Wire| {
        wire.resolve(1.0, CLIENT, &[GATEWAY]);
        wire.lease(20.0, TWIN);
        wire.resolve(21.0, TWIN, &[CLIENT]);
    };
    explains(set_up, Kind::MacChanged, Some(Cause::Dhcp), SignId::Leased);
}

#[test]
fn the_members_of_a_virtual_router_ask_from_their_own_cards() {
    let shared = Host { card: [0, 0, 0x5e, 0, 1, 7], ..GATEWAY };
    let wire = || {
        let mut wire = Wire::default();
        for second in every_ten_seconds() {
            wire.resolve(second, CLIENT, &[shared]);
            wire.resolve(second + 3.0, TWIN, &[host(30 + second as u8)]);
        }
        wire
    };
    assert_eq!(wire().judge().is_at_most(Severity::Info).holder(GATEWAY), Some(shared.mac()));
    let mut attacked = wire();
    attacked.repeat(40.3, 6, FORGER.replies_to(CLIENT));
    assert_eq!(attacked.judge().convicts(FORGER).other_mac, Some(shared.mac()));
}
