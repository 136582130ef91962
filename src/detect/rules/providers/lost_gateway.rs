//! `dhcp_failure`: a server that used to name a gateway has stopped doing so.

use crate::detect::network::Client;
use crate::detect::{Context, Detail, Ending, Finding, FrameMeta, Shows, Topic};
use crate::model::{Cause, Kind, Term, Terms};

/// One client may have a reservation that is meant to keep it off the internet.
const CLIENTS_IN_A_ROW: usize = 2;

pub fn check_gateway(cx: &mut Context, at: FrameMeta, place: usize, terms: &Terms, client: Client) {
    let sender = cx.network.records.of(at.segment, client.mac).and_then(|its| its.dhcp_sender);
    let server = &mut cx.network.providers.on_mut(at.segment)[place];
    let (id, mut given) = (server.id, terms.items.iter().map(|(term, _)| *term));
    let topic = Topic::Address(Kind::DhcpFailure, id.ip);
    let named =
        given.clone().find_map(|term| if let Term::Gateway(ip) = term { Some(ip) } else { None });
    if let Some(gateway) = named {
        let earlier = server.last_gateway.replace((gateway, Vec::new()));
        if earlier.is_some_and(|(_, left_out)| !left_out.is_empty()) {
            cx.tracker.ended(at.segment, topic, Ending::Over);
        }
        return;
    }
    let Some((gateway, left_out)) = &mut server.last_gateway else { return };
    let is_same_subnet = given.any(|term| matches!(term, Term::Prefix(its) if gateway.is_in(&its)));
    if !is_same_subnet || sender.is_some_and(|sender| sender.wants_gateway == Some(false)) {
        return;
    }
    if left_out.len() < CLIENTS_IN_A_ROW && !left_out.contains(&client.mac) {
        left_out.push(client.mac);
    }
    if left_out.len() == CLIENTS_IN_A_ROW && server.accused.is_none() {
        let detail = Detail::NoGateway(*gateway);
        let mut finding = Finding {
            cause: Some(Cause::NoGateway),
            victims: vec![client.ip],
            ..cx.network.finding(at, Kind::DhcpFailure, detail, Some(id.ip), [id.mac, None])
        };
        finding.cite(at.mark(), Shows::Serves { server: id.ip, is_hearsay: false });
        cx.tracker.holds(at, topic, finding);
    }
}
