//! Taking in DHCP and DHCPv6: who serves, and what an honest server's leases teach.

use std::time::Duration;

use ipnet::IpNet;

use crate::detect::network::{Client, Provider, ProviderId, Role};
use crate::detect::rules::several_addresses;
use crate::detect::{Engine, FrameMeta, SignId, taken_address};
use crate::model::{Ip, OfferInForce, Term, Terms};
use crate::wire::dhcp::{Action, Dhcp, Server};

/// For how long a client's request vouches for its server's subnet.
const HEARSAY_LIFE: Duration = Duration::from_hours(1);

impl Engine {
    pub(in crate::detect) fn take_dhcp(&mut self, at: FrameMeta, dhcp: &Dhcp) {
        let (network, Dhcp { client, name, action, server }) = (&mut self.network, dhcp);
        if let Some(name) =
            name.as_ref().filter(|_| !network.is_named_by_trust(at.segment, *client))
        {
            network.set_name(at.segment, *client, name.as_str().into());
        }
        if let Some(ip) = taken_address(action).filter(|_| client.is_a_card()) {
            self.other_sightings.take_lease(at, *client, ip);
        }
        if server.as_ref().is_some_and(|server| !self.take_server(at, server, dhcp)) {
            return;
        }
        let network = &mut self.network;
        network.leases.learn(at, *client, action);
        match action {
            Action::Leased { ip, subnet, routers, .. } => {
                routers.iter().for_each(|router| network.routers.mark_gateway(at.key(*router)));
                subnet.iter().for_each(|subnet| network.segments[at.segment].learn_subnet(*subnet));
                for router in routers.iter().filter_map(|router| network.holder(at.key(*router))) {
                    several_addresses::review(network, &mut self.incidents, at, router.mac);
                }
                self.call_case(at, *ip);
            }
            Action::Declined(ip) => self.take_decline(at, *ip, *client),
            _ => {}
        }
    }

    /// Returns whether the server is believed.
    fn take_server(&mut self, at: FrameMeta, server: &Server, dhcp: &Dhcp) -> bool {
        let client = match dhcp.action {
            Action::Offered(ip) => Some((ip, false)),
            _ => taken_address(&dhcp.action).map(|ip| (ip, true)),
        };
        let client = client.filter(|(ip, _)| ip.is_unicast());
        let client =
            client.map(|(ip, has_taken)| Client { mac: dhcp.client, ip, time: at.time, has_taken });
        let role = if server.id.is_v6() { Role::Dhcpv6 } else { Role::Dhcp };
        let id = ProviderId { role, ip: server.id, mac: server.card };
        if self.network.settings.ignores(id.ip) || id.mac.is_some_and(|mac| !mac.is_a_card()) {
            return true;
        }
        let place = match (&server.terms, client) {
            (Some(terms), _) => self.hear_offer(at, id, terms, server.is_relayed),
            (None, Some(client)) => self.hear_choice(at, id, client),
            (None, None) => None,
        };
        let Some(place) = place else { return server.terms.is_none() };
        client
            .into_iter()
            .for_each(|client| self.network.providers.on_mut(at.segment)[place].serve(client));
        self.judge_speaker(at, place)
    }

    fn hear_offer(
        &mut self,
        at: FrameMeta,
        id: ProviderId,
        terms: &Terms,
        is_relayed: bool,
    ) -> Option<usize> {
        let all = self.network.providers.on_mut(at.segment);
        if let Some(rumoured) = all.iter_mut().find(|known| known.is_hearsay && is_named(known, id))
        {
            (rumoured.id, rumoured.is_hearsay, rumoured.in_force) =
                (id, false, OfferInForce::default());
        }
        let place = self.find_server(at, id)?;
        let server = &mut self.network.providers.on_mut(at.segment)[place];
        server.is_relayed = is_relayed;
        server.hear(at, terms);
        Some(place)
    }

    /// A switch port shows no offer to another host, but that host's request goes to everyone and
    /// names the server that it chose.
    fn hear_choice(&mut self, at: FrameMeta, id: ProviderId, client: Client) -> Option<usize> {
        let all = self.network.providers.on(at.segment);
        let made_the_offer = |place: &usize| {
            all[*place].clients.iter().any(|its| (its.mac, its.ip) == (client.mac, client.ip))
        };
        let named = (0..all.len())
            .rev()
            .filter(|place| is_named(&all[*place], id))
            .max_by_key(made_the_offer);
        let place = match named {
            Some(place) if !all[place].is_hearsay => return Some(place),
            Some(place) => place,
            // A DUID need not name a card of this link, but a link-local lease gives mitm6 away.
            None if id.role == Role::Dhcpv6 && !client.ip.is_link_local() => return None,
            None => self.find_server(at, id)?,
        };
        // A server far from the address that it leases is behind a relay, where subnets are often large.
        let is_relayed = id.role == Role::Dhcp && !id.ip.is_in(&client.ip.usual_subnet());
        let subnet = match is_relayed {
            true => IpNet::new_assert(client.ip.into(), 16).trunc(),
            false => client.ip.usual_subnet(),
        };
        let server = &mut self.network.providers.on_mut(at.segment)[place];
        (server.is_hearsay, server.is_relayed) = (true, is_relayed);
        server.hear(
            at,
            &Terms { items: vec![(Term::Prefix(subnet), HEARSAY_LIFE)], ..Terms::default() },
        );
        Some(place)
    }

    fn find_server(&mut self, at: FrameMeta, id: ProviderId) -> Option<usize> {
        let place = self.network.providers.find_or_add(at, id, &self.network.settings.thresholds);
        if place.is_none() {
            self.report_many(at, id, SignId::ManyServers);
        }
        place
    }

    /// Gives a server that only clients have named the MAC of its address, once that is heard.
    pub(super) fn identify_server(&mut self, at: FrameMeta, place: usize) {
        let server = &self.network.providers.on(at.segment)[place];
        let (id, holder) = (server.id, self.network.holder(at.key(server.id.ip)));
        if let (None, Some(mac)) = (id.mac, holder.map(|holder| holder.mac)) {
            let earlier = self.incidents.withdraw(at, id.topic());
            let server = &mut self.network.providers.on_mut(at.segment)[place];
            (server.id.mac, server.accused, server.welcome) =
                (Some(mac), None, earlier.or(server.welcome));
        }
    }

    /// Takes back what a rogue's leases taught, but for what an honest server or this host says too.
    pub(super) fn disbelieve_leases(&mut self, at: FrameMeta, place: usize) {
        let network = &mut self.network;
        let all = network.providers.on(at.segment);
        let (rogue, honest) = (&all[place], || all.iter().filter(|other| other.accused.is_none()));
        if rogue.id.role == Role::Router {
            return;
        }
        rogue.takers().for_each(|client| network.leases.forget(at.key(client.ip)));
        let gateways =
            |server: &Provider| [&server.offer.gateways[..], &server.offer.spare_gateways].concat();
        let is_confirmed = |ip: &Ip| honest().any(|other| gateways(other).contains(ip));
        for ip in gateways(rogue).into_iter().filter(|ip| !is_confirmed(ip)) {
            network.routers.unmark_gateway(at.key(ip));
        }
        let state = &mut network.segments[at.segment];
        state.subnets.retain(|subnet| {
            !rogue.offer.prefixes.contains(subnet)
                || state.home.contains(subnet)
                || honest().any(|other| other.offer.prefixes.contains(subnet))
        });
    }
}

/// DHCP names a server by its address, and DHCPv6 by its MAC.
fn is_named(server: &Provider, id: ProviderId) -> bool {
    server.id.role == id.role
        && if id.role == Role::Dhcp { server.id.ip == id.ip } else { server.id.mac == id.mac }
}
