//! What IP headers, and this host's own table, say about who has an address.

use crate::detect::{EthernetAddr, FrameMeta, FrameRef, Packet};
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;

const CAPACITY: usize = 16_384;
const MAX_FORWARDERS: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Source {
    /// The last two cards that sent as the address, the latest first.
    cards: [Option<(EthernetAddr, FrameRef)>; 2],
    /// The receiver and id of the latest packet.
    last_packet: Option<(EthernetAddr, u16)>,
    /// The receiver of its latest packet for another subnet.
    next_hop: Option<EthernetAddr>,
}

/// The source and destination of packets that a card has forwarded, to its latest few receivers.
type Deliveries = [Option<(Ip, Ip)>; 4];

pub struct Traffic {
    sources: Recent<AddressKey, Source>,
    deliveries: Recent<(SegmentId, Mac), Deliveries>,
}

impl Default for Traffic {
    fn default() -> Self {
        Self { sources: Recent::new(CAPACITY), deliveries: Recent::new(MAX_FORWARDERS) }
    }
}

impl Traffic {
    /// The other card that has just sent this very packet, if one has.
    pub fn twin_of(&self, at: FrameMeta, packet: &Packet, limits: &Thresholds) -> Option<Mac> {
        let source = self.sources.get(&at.key(packet.source))?;
        let (first, sent) = source.cards[0]?;
        let is_repeat = source.last_packet == Some((packet.to, packet.id))
            && sent.time.within(limits.twin, at.time);
        (is_repeat && first != packet.from).then(|| first.into())
    }

    /// Takes a packet that its sender made itself. Returns whether the card is new to that address.
    pub fn learn(&mut self, at: FrameMeta, packet: &Packet) -> bool {
        let source = self.sources.entry(at.key(packet.source));
        source.last_packet = Some((packet.to, packet.id));
        if leaves_subnet(packet) {
            source.next_hop = Some(packet.to);
        }
        source.put(packet.from, at.mark())
    }

    /// Takes a packet that its sender has passed on for another host.
    pub fn learn_delivery(&mut self, at: FrameMeta, packet: &Packet) {
        if leaves_subnet(packet) {
            let latest = self.deliveries.entry((at.segment, packet.from.into()));
            let is_same =
                |known: &Option<(Ip, Ip)>| known.is_some_and(|(_, to)| to == packet.destination);
            let place = latest.iter().position(is_same).unwrap_or(latest.len() - 1);
            latest[..=place].rotate_right(1);
            latest[0] = Some((packet.source, packet.destination));
        }
    }

    /// The sources of what `mac` has delivered to hosts that use it as their next hop too. Anyone can
    /// forge a source, but the answers then go to the real router.
    pub fn routed_by(&self, at: FrameMeta, mac: Mac) -> impl Iterator<Item = Ip> {
        let latest = self.deliveries.get(&(at.segment, mac)).into_iter().flatten().flatten();
        latest.filter_map(move |(source, host)| {
            (Mac::from(self.sources.get(&at.key(*host))?.next_hop?) == mac).then_some(*source)
        })
    }

    pub fn learn_holder(&mut self, at: FrameMeta, ip: Ip, card: EthernetAddr) {
        self.sources.entry(at.key(ip)).put(card, at.mark());
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.sources.retain(|key| key.segment != segment);
        self.deliveries.retain(|(on, _)| *on != segment);
    }

    pub fn senders(&self, key: AddressKey) -> impl Iterator<Item = (Mac, FrameRef)> {
        let cards = self.sources.get(&key).into_iter().flat_map(|source| source.cards).flatten();
        cards.map(|(card, mark)| (card.into(), mark))
    }

    pub fn has_sent(&self, key: AddressKey, now: Time, limits: &Thresholds) -> bool {
        self.senders(key).any(|(_, sent)| sent.time.within(limits.owner_timeout, now))
    }
}

fn leaves_subnet(packet: &Packet) -> bool {
    !Mac::from(packet.to).is_multicast() && !packet.destination.is_in(&packet.source.usual_subnet())
}

impl Source {
    fn put(&mut self, card: EthernetAddr, mark: FrameRef) -> bool {
        let [is_latest, is_earlier] =
            self.cards.map(|known| known.is_some_and(|(known, _)| known == card));
        self.cards = [Some((card, mark)), self.cards[usize::from(is_latest)]];
        !is_latest && !is_earlier
    }
}
