//! Changes and oddities that must raise no alarm.

use super::lan::*;
use super::*;
use crate::support::frames::*;

const REPLACED: &[&str] = &["announced", "owner_silent", "owner_idle"];

#[test]
fn an_address_that_is_handed_back_and_forth() {
    let story = |lan: &mut Lan| {
        if lan.pick("own address", &[true, false]) {
            introduce(lan, 0.0);
        }
        let (tenure, period) =
            (lan.pick("tenure", &[12.0, 45.0, 200.0]), lan.pick("period", &[2.0, 10.0, 60.0]));
        let (announcements, gap) =
            lan.pick("announcements", &[(2, 2.0), (5, 0.0), (5, 1.0), (3, 0.2), (u32::MAX, 3.0)]);
        for turn in 0..lan.pick("tenures", &[2, 3, 5]) {
            let holder = if turn % 2 == 0 { lan.gateway } else { lan.other.posing_as(lan.gateway) };
            let (start, end) = (1.0 + f64::from(turn) * tenure, f64::from(turn + 1) * tenure);
            for time in (0..announcements)
                .map(|count| start + f64::from(count) * gap)
                .take_while(|time| *time < end)
            {
                lan.send(time, holder.announces());
            }
            lan.life(&[holder], period, start + 0.01, end);
        }
    };
    vary(ANY, story, notices("mac_changed", REPLACED));
}

#[test]
fn a_failover_that_also_tells_its_peer_directly() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 5.0);
        let (backup, gap) = (lan.other.posing_as(lan.gateway), lan.pick("gap", &[0.3, 1.0, 2.0]));
        for time in (0..5).map(|repeat| 10.0 + f64::from(repeat) * gap) {
            (0..3).for_each(|_| lan.send(time, backup.announces()));
            lan.send(time + 0.001, backup.replies_to(lan.client));
        }
    };
    vary(ANY, story, notices("mac_changed", REPLACED));
}

#[test]
fn a_machine_that_is_replaced_without_a_word() {
    let story = |lan: &mut Lan| {
        let (period, pause) =
            (lan.pick("period", &[1.5, 10.0, 45.0]), lan.pick("pause", &[0.5, 20.0, 900.0]));
        let refresh = lan.pick("refresh", &[None, None, Some(2.0), Some(30.0)]);
        for generation in 0..lan.pick("generations", &[2, 4]) {
            let holder = Host { mac: [0x02, 0x42, 0, 0, 1, generation], ..lan.gateway };
            let start = f64::from(generation) * (8.0 * period + pause);
            // With an empty cache, its first act is to ask.
            lan.resolve(start, holder, &[lan.client]);
            lan.life(&[holder], period, start, start + 8.0 * period);
            for time in refresh
                .map(|refresh| lan.every(refresh, start + 0.5, start + 8.0 * period))
                .unwrap_or_default()
            {
                lan.send(time, holder.replies_to(lan.client));
            }
        }
    };
    vary(ANY, story, notices("mac_changed", REPLACED));
}

#[test]
fn a_laptop_and_its_sleep_proxy() {
    let story = |lan: &mut Lan| {
        introduce(lan, 0.0);
        let (nap, laptop_announces) =
            (lan.pick("nap", &[25.0, 90.0, 600.0]), lan.pick("laptop announces", &[true, false]));
        for turn in 0..8 {
            let holder = if turn % 2 == 0 { lan.gateway } else { lan.other.posing_as(lan.gateway) };
            let start = 1.0 + f64::from(turn) * nap;
            for repeat in (0..4).filter(|_| turn % 2 == 1 || laptop_announces) {
                lan.send(start + f64::from(repeat), holder.announces());
            }
            for time in lan.every(nap / 2.5, start + 2.0, start + nap - 2.0) {
                if turn % 2 == 0 {
                    lan.resolve(time, holder, &[lan.client])
                } else {
                    lan.resolve(time, lan.client, &[holder])
                }
            }
        }
    };
    vary(ANY, story, notices("mac_changed", REPLACED));
}

#[test]
fn a_virtual_router_whose_members_ask_from_their_own_cards() {
    let story = |lan: &mut Lan| {
        let shared = Host {
            mac: lan.pick("mac", &[[0, 0, 0x5e, 0, 1, 7], [0, 0, 0x0c, 7, 0xac, 1]]),
            ..lan.gateway
        };
        introduce(lan, 0.0);
        let period = lan.pick("period", &[1.5, 10.0, 30.0]);
        lan.life(&[shared], period, 0.0, 20.0 * period);
        for time in lan.every(period, 0.2, 20.0 * period) {
            lan.resolve(time, lan.other.posing_as(shared), &[lan.client]);
        }
    };
    vary(ANY, story, stays_calm(&["advertised", "virtual_mac"]));
}

#[test]
fn a_router_that_asks_for_many_absent_hosts() {
    let story = |lan: &mut Lan| {
        for neighbour in
            [251, 252, 253, 250].map(host).into_iter().chain([lan.client, lan.bystander])
        {
            let time = lan.between(0.0, 5.0);
            lan.resolve(time, neighbour, &[lan.gateway]);
        }
        let (gap, is_in_order) =
            (lan.pick("gap", &[0.05, 0.5, 3.0]), lan.pick("in order", &[true, false]));
        for step in 0..245 {
            let target = host(if is_in_order { step + 2 } else { lan.rng.u8(2..250) });
            for retry in 0..3 {
                lan.send(
                    10.0 + f64::from(step) * gap + f64::from(retry),
                    lan.gateway.asks_for(target),
                );
            }
        }
    };
    vary(ANY, story, notices("scan", &[]));
}

#[test]
fn a_bond_that_gives_each_client_one_of_its_cards() {
    let story = |lan: &mut Lan| {
        let (first, second) = (lan.gateway, lan.other.posing_as(lan.gateway));
        let served = [(second, lan.client), (first, lan.bystander)];
        let (asks, is_asked) =
            (lan.pick("asks", &[10.0, 40.0]), lan.pick("is asked", &[15.0, 90.0]));
        for time in lan.every(asks, 3.0, 600.0) {
            lan.resolve(time, first, &[host(252)]);
            for (card, client) in served {
                lan.send(time + 2.1, card.replies_to(client));
            }
        }
        for (offset, (card, client)) in [0.0, 1.0].into_iter().zip(served) {
            for time in lan.every(is_asked, offset, 600.0) {
                lan.resolve(time, client, &[card]);
            }
        }
    };
    vary(
        TWO_WAY,
        story,
        notices("mac_changed", &["one_answer_each", "corrects_clients", "sibling_macs"]),
    );
}

#[test]
fn a_guest_that_its_host_bridges_over_wifi() {
    let story = |lan: &mut Lan| {
        introduce(lan, 0.0);
        let (cards, period) =
            ([lan.gateway, lan.other.posing_as(lan.gateway)], lan.pick("period", &[3.0, 40.0]));
        for time in lan.every(period, 1.0, 15.0 * period) {
            for (delay, card) in [0.0, 0.0002].into_iter().zip(cards) {
                lan.send(time + delay, card.asks_for(lan.client));
            }
            lan.resolve(time + period / 2.0, lan.client, &cards);
        }
    };
    vary(&[Vantage::Mirror], story, notices("mac_changed", &["twin_frames"]));
}

#[test]
fn switches_that_track_their_hosts_from_one_spare_address() {
    let story = |lan: &mut Lan| {
        for (offset, switch) in [(0.0, lan.gateway), (7.0, lan.other.posing_as(lan.gateway))] {
            for tracked in 0..4 {
                let host = stranger(1 + tracked + offset as u32);
                for time in lan.every(30.0, offset + f64::from(tracked), 600.0) {
                    lan.poll(time, switch, host);
                }
            }
        }
    };
    vary(MIRRORS, story, stays_calm(&[]));
}

#[test]
fn a_laptop_that_dhcp_has_moved() {
    let story = |lan: &mut Lan, starts: &[f64]| {
        establish(lan);
        introduce(lan, 5.0);
        let (laptop, start) = (lan.other.posing_as(lan.gateway), lan.pick("start", starts));
        (0..4).for_each(|_| lan.send(start, host(253).leases(laptop, b"laptop")));
        let period = lan.pick("period", &[20.0, 40.0]);
        for time in lan.every(period, start + 1.0, start + 20.0 * period) {
            lan.poll(time, laptop, lan.client);
        }
    };
    vary(MIRRORS, |lan| story(lan, &[20.0, 300.0]), notices("mac_changed", &["leased"]));
    vary(MIRRORS, |lan| story(lan, &[90_000.0]), stays_calm(&["leased"]));
}

#[test]
fn short_lived_containers_that_reuse_an_address() {
    let story = |lan: &mut Lan| {
        let life = lan.pick("life", &[0.6, 3.0, 20.0]);
        let announces = lan.pick("announces", &[true, false]);
        for (number, time) in (1..).zip(lan.every(life, 0.0, 40.0 * life)) {
            let container = stranger(number * 977).posing_as(lan.gateway);
            if announces {
                lan.send(time, container.announces());
            }
            lan.resolve(time + 0.05, container, &[lan.client]);
            lan.poll(time + life / 2.0, lan.client, container);
        }
    };
    vary(ANY, story, notices("mac_changed", REPLACED));
}

#[test]
fn a_host_that_resolves_only_those_that_have_just_spoken() {
    let story = |lan: &mut Lan| {
        establish(lan);
        for step in 1..120 {
            let (time, speaker) = (10.0 + f64::from(step) * 0.3, stranger(step));
            let group = [239, 255, 255, 250].into();
            (0..2).for_each(|_| {
                lan.send(time, speaker.sends([1, 0, 0x5e, 0x7f, 0xff, 0xfa], group, 17, &[0; 8]))
            });
            lan.send(time + 0.1, lan.other.asks_for(speaker));
        }
    };
    vary(EVERY_PORT, story, stays_calm(&[]));
}
