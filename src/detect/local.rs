//! What this host's addresses and the user's settings say, both of which change while we run.

use std::sync::Arc;

use ipnet::IpNet;

use super::network::SegmentState;
use super::{Engine, EthernetAddr, FrameMeta, ProbeRoutes, Timers};
use crate::model::{Ip, Kind, SegmentId};
use crate::settings::Settings;
use crate::table::AddressKey;

/// This host's own configuration on a segment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Addressing {
    /// For IPv6, the prefixes that are on the link.
    pub subnets: Vec<IpNet>,
    pub gateways: Vec<Ip>,
    pub card: Option<EthernetAddr>,
    /// The link has been down since the addresses were last looked at.
    pub was_unplugged: bool,
    /// Empty unless sending is on.
    pub probe_routes: Vec<ProbeRoutes>,
    /// Doubts are to be settled by asking.
    pub verifies: bool,
}

impl Engine {
    pub fn learn_local(&mut self, segment: SegmentId, now: &Addressing) {
        let state = &mut self.network.segments[segment];
        (state.probe_routes, state.verifies) = (now.probe_routes.clone(), now.verifies);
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
        self.network.segments[segment].visibility.own_card = now.card;
        for &ip in &now.gateways {
            self.network.routers.mark_gateway(AddressKey { segment, ip });
        }
    }

    /// Forgets a segment's hosts, once the history has them. DHCP names the new network's routers
    /// before the address is set, so those stay.
    fn leave_network(&mut self, segment: SegmentId, new_subnets: &[IpNet]) {
        let Self { network, incidents, cases, timers, other_sightings, .. } = self;
        let on_it = network.table.bindings().filter(|(key, _)| key.segment == segment);
        let heard = on_it.filter(|(_, binding)| binding.last_frame > 0);
        let spans: Vec<_> = heard.filter_map(|(key, binding)| network.span(key, binding)).collect();
        if let Some(unsaved) = &mut network.spans {
            unsaved.extend(spans);
        }
        network.table.forget(segment);
        network.traffic.forget(segment);
        network.providers.forget(segment);
        network.routers.retain_gateways(|key| {
            key.segment != segment || new_subnets.iter().any(|subnet| key.ip.is_in(subnet))
        });
        let state = &mut network.segments[segment];
        (state.visibility, state.addresses, state.most_askers) = Default::default();
        (state.only_subnet, state.has_several_subnets, state.prefix_use) = Default::default();
        cases.forget(segment);
        other_sightings.forget(segment);
        timers[segment] = Timers::default();
        incidents.close_where(segment, |open| open.kind != Kind::InterfaceDown);
    }

    /// Keeps the table. A holder that has lost its trust is judged at its next frame.
    pub fn adopt(&mut self, settings: Arc<Settings>) {
        self.incidents.devices = settings.devices.clone();
        self.network.settings = settings;
        let ruled = self.network.table.bindings().filter_map(|(key, binding)| {
            let entitled = self.network.entitled(key)?;
            let name = entitled.name_of(binding.mac).map(Arc::from);
            Some((key, binding.mac, entitled.includes(binding.mac), name))
        });
        for (AddressKey { segment, ip }, mac, is_trusted, name) in ruled.collect::<Vec<_>>() {
            name.into_iter().for_each(|name| self.network.set_name(segment, mac, name));
            if !is_trusted {
                let time = self.network.segments[segment].now;
                self.open_case(FrameMeta { segment, time, frame: 0 }, ip);
            }
        }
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
