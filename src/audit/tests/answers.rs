//! Whether a request is answered, and as whom we ask.

use super::*;

#[test]
fn all_and_own_combine_as_each_key_says() {
    let effective = |key, all, own| {
        host().with(ALL, key, all).with("eth0", key, own).sysctls.setting("eth0", key).effective
    };
    assert_eq!(
        [
            effective(Key::ArpIgnore, 3, 1),
            effective(Key::RpFilter, 1, 2),
            effective(Key::ArpFilter, 5, 0)
        ],
        [3, 2, 1]
    );
    assert_eq!([effective(Key::ArpEvictNocarrier, 0, 1), effective(Key::Forwarding, 1, 0)], [0, 0]);
}

#[test]
fn the_reason_names_the_deciding_rule() {
    let answer = two_cards().with(ALL, Key::RpFilter, 1).asked("eth1", "192.0.2.77", "192.0.2.2");
    assert!(!answer.answered);
    assert_eq!(
        answer.reason,
        "rp_filter=1 (from all), and the route back to 192.0.2.77 leaves by eth0"
    );
}

#[test]
fn a_probe_skips_the_route_checks_and_is_never_proxied() {
    let strict = two_cards().with(ALL, Key::RpFilter, 1).with(ALL, Key::ArpFilter, 1).with(
        ALL,
        Key::ArpIgnore,
        2,
    );
    assert!(strict.asked("eth1", "0.0.0.0", "192.0.2.2").answered);
    assert!(
        !router().with(ALL, Key::ProxyArp, 1).asked("eth0", "0.0.0.0", "198.51.100.9").answered
    );
}

#[test]
fn our_own_address_as_sender_needs_accept_local() {
    assert!(!two_cards().asked("eth0", "192.0.2.2", "192.0.2.1").answered);
    assert!(
        two_cards()
            .with("eth0", Key::AcceptLocal, 1)
            .asked("eth0", "192.0.2.2", "192.0.2.1")
            .answered
    );
}

#[test]
fn proxying_needs_a_switch_or_an_entry_and_heeds_medium_id() {
    let proxied = |host: Snapshot| host.asked("eth0", "192.0.2.77", "198.51.100.9").answered;
    let on = || router().with("eth0", Key::ProxyArp, 1);
    assert!(!proxied(router()) && proxied(on()) && proxied(on().with(ALL, Key::ArpIgnore, 8)));
    assert!(!proxied(on().with("eth0", Key::MediumId, 4).with("eth1", Key::MediumId, 4)));
    assert!(proxied(Snapshot {
        proxies: vec![Proxy { ip: ip("198.51.100.9"), link: None }],
        ..router()
    }));
    assert!(
        router()
            .with("eth0", Key::ProxyArpPvlan, 1)
            .asked("eth0", "192.0.2.77", "192.0.2.9")
            .answered
    );
}

#[test]
fn what_the_model_does_not_cover_is_said_beside_the_answer() {
    let marked = one_card().with_rule(Rule {
        unmet_selector: Some("fwmark"),
        action: RuleAction::Table(9),
        ..Rule::default()
    });
    assert!(
        marked
            .asked("eth0", "192.0.2.77", "192.0.2.1")
            .caveats
            .iter()
            .any(|caveat| caveat.contains("fwmark"))
    );
}

#[test]
fn a_vrf_has_its_own_local_addresses_and_routes() {
    let mut host = one_card().with_link("eth1", LinkKind::Card);
    (host.links[2].master, host.links[2].vrf_table) = (Some(Master::Vrf), Some(10));
    let host = host
        .with_address("eth1", "192.0.2.2/24")
        .with_rule(Rule { action: RuleAction::VrfTable, ..Rule::default() })
        .with(ALL, Key::RpFilter, 1);
    for sender in ["192.0.2.77", "0.0.0.0"] {
        assert!(host.asked("eth1", sender, "192.0.2.2").answered);
        assert!(!host.asked("eth0", sender, "192.0.2.2").answered);
    }
    assert_eq!(host.warnings(), []);
    assert_eq!(host.with("eth1", Key::ArpIgnore, 8).warnings(), [Id::UnansweredAddress]);
}

#[test]
fn arp_announce_decides_as_whom_we_ask() {
    let sender = |mode, source| {
        let host = router().with_address("lo", "192.0.2.100/32").with(ALL, Key::ArpAnnounce, mode);
        asks_as(&host, &host.links[1], ip(source), ip("192.0.2.77")).unwrap().to_string()
    };
    assert_eq!(
        [sender(0, "198.51.100.1"), sender(1, "198.51.100.1")],
        ["198.51.100.1", "192.0.2.1"]
    );
    assert_eq!([sender(1, "192.0.2.100"), sender(2, "192.0.2.100")], ["192.0.2.100", "192.0.2.1"]);
}

#[test]
fn a_suppressed_group_passes_the_route_over() {
    let mut host = strict_with_a_detour(Rule { suppress_group: Some(7), ..Rule::default() });
    assert!(!host.asked("eth0", "192.0.2.77", "192.0.2.1").answered);
    host.links[2].group = 7;
    assert!(host.asked("eth0", "192.0.2.77", "192.0.2.1").answered);
}
