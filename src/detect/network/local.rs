//! What this host's addresses and the user's settings say, both of which change while we run.

use std::sync::Arc;

use ipnet::IpNet;

use super::{Network, SegmentState};
use crate::detect::{EthernetAddr, ProbeRoutes};
use crate::model::{Ip, SegmentId};
use crate::settings::Settings;
use crate::table::AddressKey;

/// This host's own configuration on a segment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Addressing {
    /// For IPv6, the prefixes that are on the link.
    pub subnets: Vec<IpNet>,
    pub addresses: Vec<Ip>,
    pub gateways: Vec<Ip>,
    /// The card whose port the capture is on, if it has an address there.
    pub card: Option<EthernetAddr>,
    /// The link has been down since the addresses were last looked at.
    pub was_unplugged: bool,
    /// Empty unless sending is on.
    pub probe_routes: Vec<ProbeRoutes>,
    /// Doubts are to be settled by asking.
    pub verifies: bool,
}

impl Network {
    /// Returns whether this host has moved to another network.
    pub fn learn_local(&mut self, segment: SegmentId, now: &Addressing) -> bool {
        let state = &mut self.segments[segment];
        (state.probe_routes, state.verifies) = (now.probe_routes.clone(), now.verifies);
        state.own_addresses = now.addresses.iter().copied().collect();
        let is_here = |subnet: &IpNet| now.subnets.iter().any(|own| overlap(own, subnet));
        let has_moved = has_moved(&state.home, now);
        let SegmentState { subnets, home, .. } = state;
        subnets.retain(|known| now.subnets.contains(known) || !home.contains(known));
        if has_moved {
            subnets.retain(is_here);
        }
        home.retain(|old| !has_moved && now.subnets.iter().all(|new| is_ipv4(new) != is_ipv4(old)));
        home.extend(&now.subnets);
        now.subnets.iter().for_each(|subnet| state.learn_subnet(*subnet));
        if has_moved {
            self.leave_network(segment, &now.subnets);
        }
        self.segments[segment].visibility.own_card = now.card;
        for &ip in &now.gateways {
            self.routers.mark_gateway(AddressKey { segment, ip });
        }
        has_moved
    }

    /// Forgets a segment's hosts, once the history has them. DHCP names the new network's routers
    /// before the address is set, so those stay.
    fn leave_network(&mut self, segment: SegmentId, new_subnets: &[IpNet]) {
        let on_it = self.table.bindings().filter(|(key, _)| key.segment == segment);
        let heard = on_it.filter(|(_, binding)| binding.last_frame > 0);
        let spans: Vec<_> = heard.filter_map(|(key, binding)| self.span(key, binding)).collect();
        if self.history.is_some() {
            self.spans.extend(spans);
        }
        self.table.forget(segment);
        self.traffic.forget(segment);
        self.providers.forget(segment);
        self.records.forget(segment);
        self.routers.retain_gateways(|key| {
            key.segment != segment || new_subnets.iter().any(|subnet| key.ip.is_in(subnet))
        });
        let state = &mut self.segments[segment];
        (state.visibility, state.addresses, state.most_askers) = Default::default();
        (state.only_subnet, state.has_several_subnets, state.prefix_use) = Default::default();
    }

    /// Returns the addresses that a MAC claims against the new trust rules.
    pub fn adopt(&mut self, settings: Arc<Settings>) -> Vec<AddressKey> {
        self.settings = settings;
        let ruled = self.table.bindings().filter_map(|(key, binding)| {
            let entitled = self.entitled(key)?;
            let name = entitled.name_of(binding.mac).map(Arc::from);
            Some((key, binding.mac, entitled.includes(binding.mac), name))
        });
        let mut disputed = Vec::new();
        for (key, mac, is_trusted, name) in ruled.collect::<Vec<_>>() {
            name.into_iter().for_each(|name| self.set_name(key.segment, mac, name));
            disputed.extend((!is_trusted).then_some(key));
        }
        disputed
    }
}

/// Two networks may use one subnet, so losing both link and address counts as a move too.
///
/// IPv4 decides wherever the host has had it: IPv6 prefixes linger after a move, and change without
/// one, as the provider renumbers or anyone on the link advertises.
fn has_moved(home: &[IpNet], now: &Addressing) -> bool {
    let by_ipv4 = home.iter().any(is_ipv4);
    let deciding = || now.subnets.iter().filter(|subnet| is_ipv4(subnet) == by_ipv4);
    !home.is_empty()
        && !deciding().any(|new| home.iter().any(|old| overlap(new, old)))
        && (now.was_unplugged || (by_ipv4 && deciding().next().is_some()))
}

fn is_ipv4(subnet: &IpNet) -> bool {
    matches!(subnet, IpNet::V4(_))
}

fn overlap(one: &IpNet, other: &IpNet) -> bool {
    one.contains(other) || other.contains(one)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moves(from: &str, to: &str, was_unplugged: bool) -> bool {
        let [home, subnets] = [from, to]
            .map(|list| Vec::from_iter(list.split_whitespace().map(|net| net.parse().unwrap())));
        has_moved(&home, &Addressing { subnets, was_unplugged, ..Default::default() })
    }

    #[test]
    fn ipv4_decides_on_a_move_where_there_is_any() {
        let home = "192.0.2.0/24 2001:db8:1::/64";
        assert!(moves(home, "198.51.100.0/24 2001:db8:1::/64", false));
        assert!(moves(home, "2001:db8:1::/64", true));
        assert!(!moves(home, "2001:db8:1::/64", false));
        assert!(!moves(home, "192.0.2.0/24 2001:db8:2::/64", true));
    }

    #[test]
    fn a_new_prefix_alone_is_no_move() {
        assert!(!moves("2001:db8:1::/64", "2001:db8:2::/64", false));
        assert!(!moves("2001:db8:1::/64", "192.0.2.0/24", false));
        assert!(!moves("2001:db8:1::/64", "2001:db8:1::/64", true));
        assert!(moves("2001:db8:1::/64", "2001:db8:2::/64", true));
    }
}
