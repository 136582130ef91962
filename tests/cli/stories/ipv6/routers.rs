use super::*;
use crate::support::frames::{host, pcap};
use crate::support::node::{FRAGMENT, HIGH, behind, hiding_its_header};
use crate::support::{analyze, items};

const ROGUE: &[&str] = &["rogue_router"];

#[test]
fn a_rogue_is_named_by_what_differs() {
    let usual = Offer::of_prefix(1);
    let everything = Some((Ipv6Addr::new(0x2000, 0, 0, 0, 0, 0, 0, 0), 3));
    let rogues: [(Offer, &[&str]); 5] = [
        (Offer { name_server: None, ..Offer::of_prefix(2) }, &["other_prefix"]),
        (Offer { name_server: Some(in_prefix(1, 0x666)), ..usual }, &["other_name_server"]),
        (
            Offer { name_server: Some(in_prefix(1, 0x666)), ..Offer::NOTHING },
            &["other_name_server"],
        ),
        (Offer { lifetime: 2048, flags: HIGH, ..Offer::NOTHING }, &["outranks_router"]),
        (Offer { route: everything, ..Offer::NOTHING }, &["outbidding_route"]),
    ];
    for (offer, signs) in rogues {
        let story = |lan: &mut Lan| {
            let link = Link::lives(lan, 60.0);
            advertise(lan, link.other[0], offer, 5.0, 20.0, 60.0);
        };
        vary(EVERYWHERE, story, blames_other(ROGUE, signs));
    }
}

#[test]
fn a_rogue_that_is_heard_first() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        let link_local = Some(Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 0));
        let prefix = lan.pick("prefix", &[link_local, Some(in_prefix(2, 0))]);
        lan.send(0.0, link.other[0].probes());
        advertise(
            lan,
            link.other[0],
            Offer { flags: HIGH, prefix, ..Offer::of_prefix(2) },
            5.0,
            -20.0,
            60.0,
        );
    };
    vary(
        EVERYWHERE,
        story,
        blames_other(ROGUE, &["impossible_prefix", "other_prefix", "other_name_server"]),
    );
}

#[test]
fn an_advertisement_in_fragments_is_an_attempt() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        repeat(lan, &behind(FRAGMENT, link.other[0].offers(Offer::of_prefix(1))), 5.0, 20.0, 60.0);
    };
    vary(EVERYWHERE, story, blames_other(ROGUE, &["fragmented"]));
}

#[test]
fn a_fragment_that_hides_its_header_counts_if_it_comes_as_an_advertisement_must() {
    let sender = host(3).link_local();
    let hidden = hiding_its_header(sender.offers(Offer::of_prefix(1)));
    let rogues = |frame: &[u8]| {
        let report = analyze(&pcap(&[(0.0, frame.to_vec())]), &["--ipv6"]);
        items(&report["events"]).iter().filter(|event| event["kind"] == "rogue_router").count()
    };
    let altered = |place: usize, byte: u8| {
        let mut frame = hidden.clone();
        frame[place] = byte;
        frame
    };
    let (longer_options, with_trailer) = (altered(63, 200), [&hidden[..], &[128; 8]].concat());
    assert_eq!([&hidden, &longer_options, &with_trailer].map(|frame| rogues(frame)), [1; 3]);
    let (routed, global, udp, cut_by_capture) =
        (altered(21, 254), altered(22, 0x20), altered(62, 17), altered(19, 80));
    assert_eq!([routed, global, udp, cut_by_capture].map(|frame| rogues(&frame)), [0; 4]);
}

#[test]
fn a_route_with_the_reserved_preference_cancels_nothing() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        let (header, route) =
            ([64, HIGH, 8, 0, 0, 0, 0, 0, 0, 0, 0, 0], [24, 1, 0, 0x10, 0, 0, 0, 0]);
        let all_nodes = crate::support::node::ALL_NODES;
        let advert = link.other[0].sends_icmp(all_nodes, 134, &[&header[..], &route]);
        repeat(lan, &advert, 5.0, 20.0, 60.0);
    };
    vary(EVERYWHERE, story, blames_other(ROGUE, &["outranks_router"]));
}

#[test]
fn a_host_that_redirects_to_itself() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        repeat(lan, &link.other[0].redirects(link.client[1], link.other[0]), 5.0, 20.0, 60.0);
    };
    vary(super::super::lan::ANY, story, blames_other(ROGUE, &["redirects_to_itself"]));
}

#[test]
fn a_second_router_and_a_border_router_are_only_new() {
    let stub = Ipv6Addr::new(0xfd00, 0, 0, 1, 0, 0, 0, 0);
    let harmless = [
        Offer::of_prefix(1),
        Offer { flags: HIGH, ..Offer::of_prefix(1) },
        Offer {
            prefix: Some(Ipv6Addr::new(0xfd00, 0, 0, 2, 0, 0, 0, 0)),
            route: Some((stub, 64)),
            ..Offer::NOTHING
        },
    ];
    for offer in harmless {
        let story = |lan: &mut Lan| {
            let link = Link::lives(lan, 60.0);
            let start = lan.pick("start", &[-20.0, 20.0]);
            advertise(lan, link.other[0], offer, 5.0, start, 60.0);
        };
        let judge = |lan: &Lan, events: &[Value], bindings: &[Value]| {
            at_most(&["new_router"])(lan, events, bindings)
                .or((events.len() != 1).then(|| summary(events)))
        };
        vary(EVERYWHERE, story, judge);
    }
}

#[test]
fn a_router_is_replaced_by_one_with_another_prefix() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 400.0);
        let successor = if lan.pick("same address", &[true, false]) {
            link.other[0].at(link.router.ip)
        } else {
            link.other[0]
        };
        lan.send(899.0, successor.probes());
        // It comes up without an uplink.
        advertise(lan, successor, Offer::NOTHING, 4.0, 900.0, 910.0);
        advertise(lan, successor, Offer::of_prefix(2), 15.0, 915.0, 1000.0);
    };
    vary(EVERYWHERE, story, at_most(&["new_router", "mac_changed"]));
}

#[test]
fn a_replacement_that_comes_at_once_is_cleared_when_its_predecessor_stays_silent() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 400.0);
        advertise(lan, link.other[0], Offer::of_prefix(2), 15.0, 410.0, 1200.0);
    };
    vary(EVERYWHERE, story, at_most(&["new_router"]));
}

#[test]
fn a_rogue_after_the_quick_start_of_a_router() {
    let story = |lan: &mut Lan| {
        let link = Link::of(lan);
        advertise(lan, link.router, Offer::of_prefix(1), 6.0, 0.0, 60.0);
        advertise(lan, link.other[0], Offer::of_prefix(2), 10.0, 300.0, 400.0);
    };
    vary(EVERYWHERE, story, blames_other(ROGUE, &["other_prefix"]));
}

#[test]
fn routes_that_together_cover_the_internet_outbid_and_a_sites_routes_do_not() {
    for (length, is_rogue) in [(13, true), (48, false)] {
        let story = |lan: &mut Lan| {
            let link = Link::lives(lan, 60.0);
            for first in [0x2400, 0x2600, 0x2a00] {
                let route = Some((Ipv6Addr::new(first, 0, 0, 0, 0, 0, 0, 0), length));
                advertise(lan, link.other[0], Offer { route, ..Offer::NOTHING }, 5.0, 20.0, 60.0);
            }
        };
        match is_rogue {
            true => vary(EVERYWHERE, story, blames_other(ROGUE, &["outbidding_route"])),
            false => vary(EVERYWHERE, story, at_most(&["new_router"])),
        }
    }
}

#[test]
fn a_prefix_that_is_replaced_without_a_withdrawal_leaves_hosts_behind() {
    let story = |lan: &mut Lan| {
        let link = Link::of(lan);
        advertise(lan, link.router, Offer::of_prefix(1), 10.0, 0.0, 60.0);
        advertise(lan, link.router, Offer::of_prefix(2), 10.0, 70.0, 200.0);
        repeat(lan, &link.client[1].solicits(link.server[1]), 20.0, 5.0, 200.0);
    };
    let expected =
        serde_json::json!({"kind": "router_changed", "cause": "prefix", "severity": "warning"});
    vary(super::super::lan::MIRRORS, story, super::super::only(expected, &[]));
}

#[test]
fn prefixes_that_take_turns_are_a_leak_and_those_of_one_turn_are_not() {
    for (offset, kinds) in [(15.0, 1), (0.01, 0)] {
        let mut frames = Vec::new();
        for time in (0..10).map(|turn| f64::from(turn) * 30.0) {
            let router = host(1).link_local();
            frames.extend([
                (time, router.offers(Offer::of_prefix(1))),
                (time + offset, router.offers(Offer::of_prefix(2))),
            ]);
        }
        let report = analyze(&pcap(&frames), &["-6"]);
        let causes =
            Vec::from_iter(items(&report["events"]).iter().map(|event| event["cause"].clone()));
        assert_eq!(causes, vec!["alternating"; kinds]);
    }
}
