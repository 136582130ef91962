//! Facts that decide a verdict only in rare captures, each in a capture where it does.

use super::*;
use crate::detect::{ObservationKind, Packet};
use crate::wire::dhcp::{Action, Dhcp};

const THIRD: Host = host(77);

#[test]
fn a_tool_that_restores_the_true_pair_is_convicted_early() {
    let mut wire = Wire::established();
    wire.repeat(10.0, 2, FORGER.replies_to(CLIENT));
    wire.send(13.0, Claim { sent_by: Some(OTHER.card), ..GATEWAY.replies_to(CLIENT) });
    wire.judge().convicts(FORGER).rests_on(SignId::RestoresOwner);
}

#[test]
fn poison_that_names_an_impossible_mac_is_the_senders() {
    let (mut wire, nobody) = (Wire::established(), Host { card: [0; 6], ..GATEWAY });
    wire.repeat(10.0, 4, Claim { sent_by: Some(OTHER.card), ..nobody.replies_to(CLIENT) });
    wire.judge().convicts(FORGER).rests_on(SignId::HidesSender);
}

#[test]
fn a_holder_that_began_by_answering_may_refresh_its_clients() {
    let (mut wire, server) = (Wire::established(), host(30));
    wire.resolve(5.0, CLIENT, &[server]);
    wire.repeat(10.0, 20, server.replies_to(BYSTANDER));
    wire.repeat(31.0, 8, OTHER.posing_as(server).replies_to(CLIENT));
    assert_eq!(wire.judge().convicts(OTHER.posing_as(server)).other_mac, Some(server.mac()));
}

#[test]
fn two_machines_that_take_turns_with_one_client_are_no_bond() {
    let mut wire = Wire::default();
    for second in rounds(0.0, 10.0, 6) {
        wire.resolve(second, CLIENT, &[GATEWAY]);
        wire.resolve(second + 5.0, CLIENT, &[FORGER]);
    }
    wire.judge().the(Kind::IpConflict).rests_on(SignId::TakeTurns);
}

#[test]
fn a_bond_takes_its_clients_back_after_each_broadcast() {
    let mut wire = Wire::established();
    for second in rounds(10.0, 10.0, 6) {
        wire.send(second, GATEWAY.asks_for(host(30 + second as u8)));
        wire.send(second + 2.0, FORGER.replies_to(CLIENT));
    }
    wire.judge()
        .is_at_most(Severity::Notice)
        .the(Kind::MacChanged)
        .rests_on(SignId::CorrectsClients);
}

#[test]
fn announced_returns_are_failovers_unless_they_come_quickly() {
    let judge = |gap: f64| {
        let mut wire = Wire::established();
        for second in rounds(10.0, 2.0 * gap, 4) {
            wire.send(second, FORGER.announces());
            wire.send(second + gap, GATEWAY.announces());
        }
        wire.judge()
    };
    judge(40.0).is_at_most(Severity::Notice);
    judge(4.0).the(Kind::IpConflict).rests_on(SignId::TakeTurns);
}

/// On the holder's own port, the newcomer's answers to other hosts do not show.
#[test]
fn requests_count_as_ignored_only_if_the_answers_would_show() {
    let on_holders_port = || {
        let mut wire = Wire::default();
        (0..8).for_each(|round| wire.resolve(5.0 * f64::from(round), host(30 + round), &[GATEWAY]));
        wire.repeat(11.0, 12, FORGER.announces());
        wire
    };
    let hidden = on_holders_port().judge();
    assert!(hidden.findings.iter().all(|each| each.kind != Kind::Spoofing), "{}", hidden.summary());
    let mut overheard = on_holders_port();
    overheard.introduce(22.0, OTHER);
    overheard.judge().convicts(FORGER).rests_on(SignId::IgnoresRequests);
}

#[test]
fn a_machine_that_has_long_been_silent_takes_no_part() {
    let mut wire = Wire::established();
    wire.resolve(10.0, CLIENT, &[GATEWAY, FORGER]);
    wire.resolve(400.0, CLIENT, &[GATEWAY]);
    wire.resolve(800.0, CLIENT, &[GATEWAY]);
    let outcome = wire.judge();
    assert_eq!(outcome.holder(GATEWAY), Some(GATEWAY.mac()));
    assert_eq!(outcome.findings.len(), 1, "{}", outcome.summary());
}

#[test]
fn a_mac_that_is_known_only_by_its_packets_is_the_one_that_a_forger_displaces() {
    let (mut wire, server) = (Wire::established(), host(30));
    let (source, destination) = (server.ip(), CLIENT.ip());
    let packet = Packet {
        from: server.card,
        to: CLIENT.card,
        source,
        destination,
        id: 1,
        is_forwarded: false,
    };
    wire.observe(5.0, ObservationKind::Packet(packet));
    wire.repeat(10.0, 4, OTHER.posing_as(server).replies_to(CLIENT));
    assert_eq!(wire.judge().convicts(OTHER.posing_as(server)).other_mac, Some(server.mac()));
}

#[test]
fn two_lost_requests_do_not_put_a_proxy_in_the_middle() {
    let (mut wire, far) = (Wire::established(), host(30));
    rounds(5.0, 1.0, 3).for_each(|second| wire.resolve(second, CLIENT, &[THIRD.posing_as(far)]));
    wire.send(10.0, THIRD.posing_as(far).replies_to(CLIENT));
    wire.send(10.1, THIRD.posing_as(CLIENT).replies_to(far));
    wire.judge().is_at_most(Severity::Warning);
}

#[test]
fn a_released_address_is_free_for_the_next_host() {
    let mut wire = Wire::established();
    let action = Action::Released(BYSTANDER.ip());
    let release = Dhcp::new(BYSTANDER.mac(), action);
    wire.observe(10.0, ObservationKind::Dhcp(Box::new(release)));
    wire.resolve(20.0, OTHER.posing_as(BYSTANDER), &[CLIENT]);
    assert_eq!(
        wire.judge().the(Kind::MacChanged).rests_on(SignId::Released).cause,
        Some(Cause::Dhcp)
    );
}

#[test]
fn a_rush_of_macs_for_one_address_is_a_conflict() {
    let mut wire = Wire::established();
    for number in 100..140 {
        wire.send(f64::from(number) / 10.0, host(number).posing_as(GATEWAY).asks_for(CLIENT));
    }
    wire.judge().the(Kind::IpConflict).rests_on(SignId::ManyMacs);
}

#[test]
fn an_advertised_address_moves_by_its_protocol_even_to_a_router_that_was_not_heard() {
    let mut wire = Wire::established();
    wire.advertise(5.0, GATEWAY.posing_as(host(2)), GATEWAY);
    wire.send(20.0, FORGER.announces());
    assert_eq!(wire.judge().the(Kind::MacChanged).cause, Some(Cause::Vrrp));
}

#[test]
fn listed_cards_may_both_answer() {
    let (mut wire, macs) =
        (Wire::established(), [GATEWAY, OTHER].map(|card| card.mac().to_string()));
    let rule = format!("[[trust]]\naddress = \"{}\"\nmacs = {macs:?}", GATEWAY.ip());
    wire.settings = crate::settings::Settings::parse(&rule).unwrap();
    rounds(10.0, 5.0, 4).for_each(|second| wire.resolve(second, CLIENT, &[GATEWAY, FORGER]));
    wire.judge().is_at_most(Severity::Notice);
}

#[test]
fn a_router_that_advertises_may_announce_without_end() {
    let judge = |advertises: bool| {
        let mut wire = with_neighbour();
        for second in rounds(9.5, 1.0, 30).filter(|_| advertises) {
            wire.advertise(second, OTHER, GATEWAY);
        }
        wire.repeat(10.0, 14, FORGER.announces());
        wire.judge()
    };
    judge(false).the(Kind::SuspectedSpoofing);
    judge(true).is_at_most(Severity::Notice).the(Kind::MacChanged);
}

#[test]
fn an_address_that_is_made_from_a_mac_is_that_macs_in_a_conflict() {
    let (mut wire, client) = (Wire::default(), CLIENT.v6());
    let ip = "2001:db8::21b:21ff:fe42:42".parse().unwrap();
    wire.send(0.0, Claim { target: ip, ..client.asks_for(client) });
    wire.send(0.001, Claim { ip, ..THIRD.v6().replies_to(client) });
    wire.send(0.002, Claim { ip, ..OTHER.v6().replies_to(client) });
    let outcome = wire.judge();
    let conflict = outcome.the(Kind::IpConflict);
    assert!(matches!(conflict.detail, Detail::Duplicate { right: Right::Derived, .. }));
    assert_eq!(conflict.other_mac, Some(OTHER.mac()));
}
