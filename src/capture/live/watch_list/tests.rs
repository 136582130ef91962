//! The kinds of link that a test's namespace cannot have.

use pcap_file::DataLink;

use super::*;
use crate::model::host::Master;

fn virtual_link(index: u32, name: &str) -> Link {
    let hardware_type = libc::ARPHRD_ETHER;
    Link { index, name: name.into(), up: true, carrier: true, hardware_type, ..Link::default() }
}

fn card(index: u32, name: &str) -> Link {
    Link { is_physical: true, ..virtual_link(index, name) }
}

fn port(of: u32, link: Link) -> Link {
    Link { master: Some(Master::Aggregate), master_index: Some(of), ..link }
}

fn vlan(index: u32, parent: u32, id: u16) -> Link {
    let encapsulation = Some(Encapsulation::Vlan(id));
    Link { parent: Some(parent), encapsulation, ..virtual_link(index, &format!("vlan{id}")) }
}

fn watch_list(wanted: &[&str], links: &[Link]) -> WatchList {
    let wanted: Vec<String> = wanted.iter().map(|name| name.to_string()).collect();
    let mut watch_list = WatchList::new(Selection::new(&wanted, &[], links).unwrap(), true);
    assert_eq!(troubles(&mut watch_list, links, &[]), []);
    watch_list
}

fn troubles(watch_list: &mut WatchList, links: &[Link], downed: &[u32]) -> Vec<(String, Trouble)> {
    let troubles = watch_list.update(links, downed, Time::new(100, 0));
    troubles.into_iter().map(|(interface, trouble)| (interface.name.clone(), trouble)).collect()
}

#[test]
fn only_an_uplink_that_has_worked_is_missed() {
    let mut links = vec![
        card(1, "eth0"),
        Link { carrier: false, ..card(2, "unplugged") },
        virtual_link(3, "bond0"),
        port(3, card(4, "eth1")),
        virtual_link(5, "docker0"),
        port(5, virtual_link(6, "veth0")),
    ];
    let mut watch_list = watch_list(&[], &links);
    links.iter_mut().for_each(|link| link.carrier = false);
    let down = ["eth0", "bond0"].map(|name| (name.to_owned(), Trouble::InterfaceDown));
    assert_eq!(troubles(&mut watch_list, &links, &[]), down);
    assert_eq!(troubles(&mut watch_list, &[], &[]), []);
    let back = [("eth0".to_owned(), Trouble::InterfaceBack)];
    assert_eq!(troubles(&mut watch_list, &[card(9, "eth0")], &[]), back);
}

#[test]
fn an_outage_that_is_over_before_the_look_is_still_told() {
    let links = [card(1, "eth0")];
    let flap = [Trouble::InterfaceDown, Trouble::InterfaceBack].map(|news| ("eth0".into(), news));
    assert_eq!(troubles(&mut watch_list(&[], &links), &links, &[1]), flap);
}

#[test]
fn a_card_that_joins_a_bridge_is_not_missed() {
    let mut watch_list = watch_list(&[], &[card(1, "eth0")]);
    let links = [port(2, card(1, "eth0")), virtual_link(2, "br0")];
    assert_eq!(troubles(&mut watch_list, &links, &[]), []);
    assert!(watch_list.ports[&1].until.is_some() && watch_list.ports[&2].until.is_none());
}

#[test]
fn a_parent_leaves_a_vlan_only_to_a_child_that_is_watched() {
    let links = [
        card(1, "eth0"),
        vlan(2, 1, 10),
        Link { up: false, ..vlan(3, 1, 20) },
        port(5, vlan(4, 1, 30)),
        virtual_link(5, "br30"),
        card(6, "eth1"),
    ];
    let all = watch_list(&[], &links);
    let mut left = all.ports[&1].leaves.clone();
    left.sort_by_key(|vlan| *vlan != Encapsulation::Vlan(10));
    assert_eq!(left, [Encapsulation::Vlan(10), Encapsulation::Vlan(30)]);
    assert_eq!(all.ports[&6].leaves, []);
    assert_eq!(all.ports[&2].interface.vlan, Some(10));
    assert_eq!(watch_list(&["eth0"], &links).ports[&1].leaves, []);
}

#[test]
fn a_link_type_is_served_or_refused() {
    let links = [
        Link { hardware_type: libc::ARPHRD_IEEE80211_RADIOTAP, ..card(1, "mon0") },
        Link { hardware_type: libc::ARPHRD_CAN, ..card(2, "can0") },
    ];
    assert_eq!(
        watch_list(&["mon0"], &links).ports[&1].interface.link,
        DataLink::IEEE802_11_RADIOTAP
    );
    assert!(watch_list(&[], &links).ports.is_empty());
    let refusal = Selection::new(&["can0".into()], &[], &links).unwrap_err();
    assert!(refusal.to_string().contains("carries no ARP"));
}

#[test]
fn names_beyond_the_limit_are_refused_aloud() {
    let mut watch_list = watch_list(&[], &[]);
    let pod = |number: usize| [virtual_link(number as u32, &format!("pod{number}"))];
    for number in 0..MAX_NAMES {
        assert!(watch_list.update(&pod(number), &[], Time::new(10 * number as i64, 0)).is_empty());
    }
    assert_eq!(troubles(&mut watch_list, &pod(MAX_NAMES), &[])[0].1, Trouble::TooManySegments);
}
