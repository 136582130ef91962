//! What the audit warns of, and how it would mend it.

use super::*;
use crate::model::Ended;

#[test]
fn ordinary_hosts_get_no_warning() {
    let tunnel = Rule {
        unmet_selector: Some("fwmark"),
        inverted: true,
        action: RuleAction::Table(51),
        ..Rule::default()
    };
    let local_first = Rule {
        suppress_prefix_length: Some(0),
        action: RuleAction::Table(MAIN_TABLE),
        ..Rule::default()
    };
    let with_vpn = one_card()
        .with_address("wg0", "10.8.0.2/32")
        .with_route(51, "0.0.0.0/0", "wg0", None)
        .with_rule(tunnel)
        .with_rule(local_first);
    let docker = one_card().with_address("docker0", "172.17.0.1/16");
    for host in [one_card(), router(), docker, with_vpn] {
        assert_eq!(host.clone().with(ALL, Key::RpFilter, 1).warnings(), []);
        assert_eq!(host.warnings(), []);
    }
}

#[test]
fn a_calico_node_folds_into_a_row_and_keeps_its_proxy_arp() {
    let pod = |host: Snapshot, number: u32| {
        let name = format!("cali{:x}", number.wrapping_mul(2_654_435_761));
        let host = host.with_link(&name, LinkKind::Veth).with(&name, Key::ProxyArp, 1).with(
            &name,
            Key::Forwarding,
            1,
        );
        host.with_route(MAIN_TABLE, &format!("10.1.0.{number}/32"), &name, None)
    };
    let node = (1..=250).fold(one_card(), pod);
    assert_eq!((node.warnings(), node.advisory(Id::ProxyArp).fix), (vec![], vec![]));
    let audit = Audit::new(&node, &node.links[1..].iter().collect::<Vec<_>>(), &[]);
    assert_eq!(
        audit.folded(&Key::MAIN).iter().map(|(name, _)| name).collect::<Vec<_>>(),
        ["eth0", "cali* (250)"]
    );
}

#[test]
fn each_warning_comes_with_the_fix_that_suits_the_host() {
    let vip = || one_card().with_address("lo", "192.0.2.100/32");
    let hardened = two_cards().with(ALL, Key::ArpIgnore, 1).with(ALL, Key::ArpAnnounce, 2).with(
        ALL,
        Key::RpFilter,
        1,
    );
    let cases: [(Snapshot, Id, &[&str]); 6] = [
        (
            two_cards(),
            Id::ArpFlux,
            &[
                "eth0.arp_ignore = 1",
                "eth1.arp_ignore = 1",
                "eth0.arp_announce = 2",
                "eth1.arp_announce = 2",
            ],
        ),
        (hardened, Id::UnansweredAddress, &["eth0.rp_filter = 2", "eth1.rp_filter = 2"]),
        (one_card().with(ALL, Key::ArpIgnore, 8), Id::UnansweredAddress, &["all.arp_ignore = 0"]),
        (vip(), Id::ExposedVip, &["eth0.arp_ignore = 1", "eth0.arp_announce = 2"]),
        (
            vip().with(ALL, Key::ArpIgnore, 1).with(ALL, Key::ArpAnnounce, 1),
            Id::AnnounceLeak,
            &["eth0.arp_announce = 2"],
        ),
        (
            host().with_address("eth0.100", "192.0.2.1/24").with("eth0.100", Key::ArpIgnore, 5),
            Id::InvalidValue,
            &["eth0/100.arp_ignore = 0"],
        ),
    ];
    for (mut host, id, expected) in cases {
        let advisory = host.advisory(id);
        assert_eq!(fixes(&advisory), expected, "{id}");
        remedy::apply(&mut host, &advisory.fix);
        assert_eq!(host.warnings(), [], "{id}");
    }
}

#[test]
fn the_plan_sets_each_key_once_and_mends_everything() {
    let mut host = two_cards()
        .with_address("lo", "192.0.2.100/32")
        .with("eth0", Key::ArpIgnore, 5)
        .with(ALL, Key::ArpFilter, 1);
    let every_fix: Vec<_> = plan(&host, None, &[]).into_iter().flat_map(|step| step.fix).collect();
    assert_eq!(every_fix.iter().filter(|fix| fix.key.ends_with("eth0.arp_ignore")).count(), 1);
    remedy::apply(&mut host, &every_fix);
    assert_eq!(host.warnings(), []);
}

#[test]
fn a_virtual_mac_whose_address_rp_filter_silences_is_found() {
    let mut host =
        one_card().with_link("vrrp.7", LinkKind::Macvlan).with_address("vrrp.7", "192.0.2.200/32");
    host.links[2].parent = Some(2);
    let host = host.with(ALL, Key::ArpIgnore, 1);
    assert_eq!(host.warnings(), []);
    assert_eq!(host.with(ALL, Key::RpFilter, 1).warnings(), [Id::UnansweredAddress]);
}

#[test]
fn table_pressure_grows_from_a_notice_to_a_warning() {
    let severity = |subnet: &str, entries, overflows| {
        let host = Snapshot {
            table: Some(TableLimits { entries, gc_thresh3: 1024, never_passed: None, overflows }),
            ..host().with_address("eth0", subnet)
        };
        advise(&host, None)
            .into_iter()
            .find(|advisory| advisory.id == Id::TablePressure)
            .map(|advisory| advisory.severity)
    };
    assert_eq!(
        [severity("10.0.0.1/24", 10, 0), severity("10.0.0.1/20", 10, 0)],
        [None, Some(Severity::Notice)]
    );
    assert_eq!(
        [severity("10.0.0.1/24", 900, 0), severity("10.0.0.1/24", 10, 1)],
        [Some(Severity::Warning); 2]
    );
}

#[test]
fn notices_say_what_is_going_on() {
    assert!(router().advisory(Id::CrossInterface).message.contains("198.51.100.1 on eth0"));
    assert!(
        router()
            .with("eth0", Key::ProxyArp, 1)
            .advisory(Id::ProxyArp)
            .message
            .contains("198.51.100.0/24")
    );
    assert_eq!(
        fixes(&one_card().with(ALL, Key::ArpAccept, 1).advisory(Id::AcceptsUnsolicited)),
        ["all.arp_accept = 0"]
    );
    assert_eq!(
        one_card()
            .with(ALL, Key::RpFilter, 2)
            .with("eth0", Key::RpFilter, 1)
            .advisory(Id::Ineffective)
            .interfaces,
        ["eth0"]
    );
    assert_eq!(
        one_card().with("lo", Key::ArpIgnore, 1).advisory(Id::Ineffective).interfaces,
        ["lo"]
    );
}

#[test]
fn a_value_that_the_boot_will_change_names_its_file_and_line() {
    let line = BootValue { file: "/etc/sysctl.d/50-arp.conf".into(), line: 2, value: 1 };
    let boot = BootValues::from([((ALL.into(), Key::ArpAnnounce), line)]);
    let advisories = advise(&one_card().with(ALL, Key::ArpAnnounce, 2), Some(&boot));
    assert!(
        matches!(&advisories[..], [only] if only.id == Id::NotPersistent && only.message.contains("50-arp.conf line 2"))
    );
    assert_eq!(advise(&one_card().with(ALL, Key::ArpAnnounce, 1), Some(&boot)), []);
}

#[test]
fn a_mac_with_several_addresses_is_a_warning_once_it_has_the_gateways() {
    let entry = |address, mac: u8, state| Neighbor {
        link: 2,
        ip: ip(address).into(),
        mac: Some([2, 0, 0, 0, 0, mac].into()),
        state,
        extern_learn: false,
        is_router: false,
    };
    let mut table = vec![
        entry("192.0.2.7", 7, NeighborState::Reachable),
        entry("192.0.2.8", 7, NeighborState::Stale),
        entry("192.0.2.9", 1, NeighborState::Failed),
        entry("192.0.2.254", 1, NeighborState::Reachable),
    ];
    let mut checker = Checker::new(Default::default());
    let mut check = |table: &[Neighbor]| {
        let notices = checker.check(&neighbors::rows(&one_card(), table, &[]), &[], Time::now());
        Vec::from_iter(notices.into_iter().map(|notice| {
            (notice.status, notice.finding.kind, notice.finding.severity, notice.finding.ips.len())
        }))
    };
    assert_eq!(check(&table), [(Status::Opened, Kind::DuplicateMac, Severity::Notice, 2)]);
    assert_eq!(check(&table), []);
    table[3].mac = table[0].mac;
    assert_eq!(check(&table), [(Status::Opened, Kind::DuplicateMac, Severity::Warning, 3)]);
    assert_eq!(
        check(&table[..1]),
        [(Status::Closed(Ended::Over), Kind::DuplicateMac, Severity::Warning, 3)]
    );
}

#[test]
fn an_unknown_selector_gives_a_caveat_and_no_advice() {
    let unknown = Rule { has_unknown_selector: true, ..Rule::default() };
    for inverted in [false, true] {
        let host = strict_with_a_detour(Rule { inverted, ..unknown.clone() });
        let answer = host.asked("eth0", "192.0.2.77", "192.0.2.1");
        assert!(answer.caveats.iter().any(|caveat| caveat.contains("selector")));
        assert_eq!(host.warnings(), []);
        assert!(Audit::new(&host, &[], &[]).caveats[0].contains("priority 100"));
    }
    let elsewhere =
        strict_with_a_detour(Rule { to: "10.0.0.0/8".parse().unwrap(), ..unknown.clone() });
    assert!(elsewhere.asked("eth0", "192.0.2.77", "192.0.2.1").caveats.is_empty());

    let loose = strict_with_a_detour(unknown.clone()).with(ALL, Key::RpFilter, 2);
    assert_eq!(loose.with("eth0", Key::RpFilter, 1).advisory(Id::Ineffective).fix, []);
    assert_eq!(two_cards().with_rule(unknown).warnings(), [Id::ArpFlux], "no route decides this");
}

#[test]
fn a_peer_that_only_a_route_reaches_is_not_cut_off_in_silence() {
    let node = || with_guests(one_card(), 200);
    let with_vip = with_guests(one_card().with_address("lo", "192.0.2.100/32"), 1);
    let cases = [
        (pod(), 2, "all.arp_ignore = 1, eth0.arp_ignore = 1"),
        (node(), 1, "all.arp_ignore = 0"),
        (with_vip.with(ALL, Key::ArpAnnounce, 2), 1, "veth1.arp_ignore = 3"),
    ];
    assert_eq!([pod().warnings(), node().warnings()], [[], []]);
    for (host, arp_ignore, expected) in cases {
        let mut host = host.with(ALL, Key::ArpIgnore, arp_ignore);
        assert_eq!(host.warnings(), [Id::UnansweredAddress]);
        let advisory = host.advisory(Id::UnansweredAddress);
        assert_eq!(fixes(&advisory).join(", "), expected);
        remedy::apply(&mut host, &advisory.fix);
        assert_eq!(host.warnings(), []);
    }
}

#[test]
fn a_route_whose_peer_never_asks_for_us_is_no_fault() {
    let calico = with_guests(one_card(), 1).with("veth1", Key::ProxyArp, 1).with(
        "veth1",
        Key::Forwarding,
        1,
    );
    let zeroconf = one_card().with_route(MAIN_TABLE, "169.254.0.0/16", "eth0", None).with_route(
        MAIN_TABLE,
        "224.0.0.0/4",
        "eth0",
        None,
    );
    let unused_table = one_card().with_route(9, "10.9.0.0/24", "eth0", None);
    let mut overlay = one_card().with_address("flannel.1", "10.244.0.0/32").with_route(
        MAIN_TABLE,
        "10.244.1.0/24",
        "flannel.1",
        Some("10.244.1.0"),
    );
    let state = NeighborState::Permanent;
    overlay.pinned.push(Neighbor {
        link: 3,
        ip: ip("10.244.1.0").into(),
        mac: None,
        state,
        extern_learn: false,
        is_router: false,
    });
    for host in [calico, zeroconf, unused_table, overlay] {
        assert_eq!(host.with(ALL, Key::ArpIgnore, 2).warnings(), []);
    }
    let no_host_sends_from = one_card().with_route(MAIN_TABLE, "255.255.255.255/32", "eth0", None);
    assert_eq!(no_host_sends_from.warnings(), []);
}

#[test]
fn pinned_entries_put_no_pressure_on_the_table() {
    let warnings = |pinned, never_passed| {
        let state = NeighborState::Permanent;
        let entry = Neighbor {
            link: 2,
            ip: ip("192.0.2.7").into(),
            mac: None,
            state,
            extern_learn: false,
            is_router: false,
        };
        let table = TableLimits { entries: 1000, gc_thresh3: 1024, never_passed, overflows: 0 };
        Snapshot { table: Some(table), pinned: vec![entry; pinned], ..one_card() }.warnings()
    };
    assert_eq!(warnings(100, None), [Id::TablePressure]);
    assert_eq!([warnings(900, None), warnings(0, Some(512))], [[], []]);
}

#[test]
fn no_key_is_given_two_values() {
    let host = one_card().with(ALL, Key::ArpIgnore, 8).with("eth0", Key::ArpIgnore, 1);
    let advisories = advise(&host, Some(&BootValues::new()));
    let all = Vec::from_iter(advisories.iter().flat_map(fixes));
    assert_eq!(all, ["all.arp_ignore = 0", "eth0.arp_ignore = 0"]);
    assert!(advisories.iter().all(|advisory| advisory.id != Id::NotPersistent));
}

#[test]
fn a_fix_is_offered_until_a_file_makes_it_last() {
    let lines = |host: &Snapshot, boot: &BootValues| {
        let steps = plan(host, Some(boot), &[]).into_iter();
        std::collections::BTreeSet::from_iter(
            steps.flat_map(|step| step.fix).map(|fix| fix.to_string()),
        )
    };
    let (mut host, mut boot) = (two_cards().with_address("eth2", "10.0.0.1/24"), BootValues::new());
    host = host.with("eth2", Key::ArpIgnore, 1).with("eth0", Key::RpFilter, 2);
    let (offered, fix) = (lines(&host, &boot), plan(&host, None, &[]).remove(0).fix);
    remedy::apply(&mut host, &fix);
    assert_eq!((host.warnings(), offered.len()), (vec![], 4));
    assert_eq!(lines(&host, &boot), offered);
    let audit = Audit::new(&host, &[], &crate::audit::advise(&host, Some(&boot)));
    assert!(audit.verdict().contains("lost at boot"));

    for fix in fix {
        let line = BootValue { file: "90-arpscope.conf".into(), line: 1, value: fix.value as i32 };
        boot.insert(fix.target.unwrap(), line);
    }
    assert!(lines(&host, &boot).is_empty());
}

#[test]
fn guests_behind_a_proxy_need_a_route_to_their_gateway() {
    let node = |host| {
        with_guests(host, 1).with("veth1", Key::ProxyArp, 1).with("veth1", Key::Forwarding, 1)
    };
    let without_default = || node(host().with_address("eth0", "192.0.2.1/24"));
    assert!(without_default().advisory(Id::UnansweredAddress).message.contains("169.254.1.1"));
    assert_eq!(
        without_default().with_route(MAIN_TABLE, "169.254.1.1/32", "eth0", None).warnings(),
        []
    );
    assert_eq!(node(one_card()).warnings(), []);
}

#[test]
fn a_card_and_its_ipvlan_are_no_flux_but_its_macvlan_is() {
    let with_macs = |last_bytes: [u8; 2]| {
        let mut host = two_cards();
        for (link, last) in host.links[1..].iter_mut().zip(last_bytes) {
            link.mac = Some([2, 0, 0, 0, 0, last].into());
        }
        host.warnings()
    };
    assert_eq!((with_macs([1, 1]), with_macs([1, 2])), (vec![], vec![Id::ArpFlux]));
}
