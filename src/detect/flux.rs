//! `arp_flux`: the cards of one multi-homed host each answer for all of its addresses.

use std::time::Duration;

use super::incidents::{Incidents, Topic};
use super::manner::Move;
use super::world::World;
use crate::model::{Event, Ip, Kind, Mac, Recent, SegmentId, Standing, text};

const GENERATION: usize = 2048;
/// Moves between the cards this long before the verdict are put down to it.
const EXPLAINS: Duration = Duration::from_mins(10);

pub struct Flux {
    /// An address that two MACs have both answered for. A second one makes them one host.
    shared: Recent<(SegmentId, [Mac; 2]), Ip>,
    /// Each card's host, known by its first card.
    hosts: Recent<(SegmentId, Mac), Mac>,
}

impl Default for Flux {
    fn default() -> Self {
        Self { shared: Recent::new(GENERATION), hosts: Recent::new(GENERATION) }
    }
}

impl Flux {
    pub fn host_of(&self, segment: SegmentId, mac: Mac) -> Option<Mac> {
        self.hosts.get(&(segment, mac)).copied()
    }

    /// Returns whether the claim is one card of a host speaking for another.
    pub fn judge(
        &mut self,
        world: &mut World,
        incidents: &mut Incidents,
        step: &Move,
        holder: Mac,
    ) -> bool {
        let Move { at, claim, .. } = *step;
        let other = step.also_answered.unwrap_or(holder);
        let known = self
            .host_of(at.segment, claim.mac)
            .filter(|host| self.host_of(at.segment, other) == Some(*host));
        let mut ips = vec![claim.ip];
        let host = match (known, step.also_answered) {
            (Some(_), None) => return other != claim.mac,
            (Some(host), Some(_)) => host,
            (None, None) => return false,
            (None, Some(_)) => {
                let pair = (at.segment, [claim.mac.min(other), claim.mac.max(other)]);
                let Some(first) = self.shared.get(&pair).copied().filter(|ip| *ip != claim.ip)
                else {
                    self.shared.insert(pair, claim.ip);
                    return false;
                };
                ips.insert(0, first);
                let host = self
                    .host_of(at.segment, other)
                    .or(self.host_of(at.segment, claim.mac))
                    .unwrap_or(other);
                pair.1.into_iter().for_each(|card| self.hosts.insert((at.segment, card), host));
                host
            }
        };
        report(world, incidents, step, host, other, &ips);
        true
    }
}

fn report(
    world: &mut World,
    incidents: &mut Incidents,
    step: &Move,
    host: Mac,
    other: Mac,
    ips: &[Ip],
) {
    let Move { at, claim, .. } = *step;
    let mut replaces = Vec::new();
    for &ip in ips {
        replaces.extend(
            [Topic::Conflict(ip), Topic::Flapping(ip)].map(|topic| incidents.withdraw(at, topic)),
        );
        let Some(address) = world.table.address_mut(at.key(ip)) else { continue };
        replaces.extend(
            address
                .take_changes(claim.mac, at.time.before(EXPLAINS))
                .iter()
                .map(|change| change.event),
        );
        for card in [claim.mac, other] {
            if let Some(binding) =
                address.binding_mut(card).filter(|binding| binding.standing == Standing::Former)
            {
                binding.standing = Standing::Rival;
            }
        }
    }
    replaces.extend(
        [claim.mac, other]
            .map(|card| incidents.withdraw(at, Topic::Sender(Kind::DuplicateMac, card))),
    );
    let mut replaces: Vec<_> = replaces.into_iter().flatten().collect();

    let topic = Topic::Sender(Kind::ArpFlux, host);
    let open = incidents.repeat(at, topic).map(|event| {
        ips.iter().for_each(|ip| event.add_ip(*ip));
        (!replaces.is_empty()).then(|| event.clone())
    });
    match open {
        Some(None) => {}
        // A third card's conflicts are withdrawn in favour of the incident that is already open.
        Some(Some(event)) => {
            replaces.splice(..0, incidents.withdraw(at, topic));
            incidents.open(at, topic, replaces, || event);
        }
        None => incidents.open(at, topic, replaces, || event(world, step, other, ips)),
    }
}

fn event(world: &World, step: &Move, other: Mac, ips: &[Ip]) -> Event {
    let Move { at, claim, .. } = *step;
    let message = format!(
        "{} and {} each answer for {}: most likely two cards of one host, so its traffic arrives on \
         whichever answered last.",
        world.label(at.segment, other),
        world.label(at.segment, claim.mac),
        text::list(ips),
    );
    let mut event = world.sender_event(at, Kind::ArpFlux, claim.ip, claim.mac, message);
    for (&ip, card) in ips.iter().flat_map(|ip| [(ip, other), (ip, claim.mac)]) {
        event.add_ip(ip);
        if let Some(binding) = world.table.binding(at.key(ip), card) {
            event.cite(world.last_heard(at.key(ip), binding));
        }
    }
    let start = event.evidence.first().map_or(event.time, |first| first.time.min(event.time));
    Event { other_mac: Some(other), time: start, ..event }
        .advise("Run `arpscope audit` on that host: it works out the sysctls that make each card answer only for itself.")
}
