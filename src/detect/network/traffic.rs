//! What IP headers, and this host's own table, say about who has an address.

use crate::detect::{EthernetAddr, FrameMeta, FrameRef, Packet};
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;

const CAPACITY: usize = 16_384;

#[derive(Clone, Copy, Default)]
struct Source {
    /// The last two cards that sent as the address, the latest first.
    cards: [Option<(EthernetAddr, FrameRef)>; 2],
    /// The receiver and id of the latest packet.
    last_packet: Option<(EthernetAddr, u16)>,
}

pub struct Traffic {
    sources: Recent<AddressKey, Source>,
}

impl Default for Traffic {
    fn default() -> Self {
        Self { sources: Recent::new(CAPACITY) }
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
        source.put(packet.from, at.mark())
    }

    pub fn learn_holder(&mut self, at: FrameMeta, ip: Ip, card: EthernetAddr) {
        self.sources.entry(at.key(ip)).put(card, at.mark());
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.sources.retain(|key| key.segment != segment);
    }

    pub fn senders(&self, key: AddressKey) -> impl Iterator<Item = (Mac, FrameRef)> {
        let cards = self.sources.get(&key).into_iter().flat_map(|source| source.cards).flatten();
        cards.map(|(card, mark)| (card.into(), mark))
    }

    pub fn has_sent(&self, key: AddressKey, now: Time, limits: &Thresholds) -> bool {
        self.senders(key).any(|(_, sent)| sent.time.within(limits.owner_timeout, now))
    }
}

impl Source {
    fn put(&mut self, card: EthernetAddr, mark: FrameRef) -> bool {
        let [is_latest, is_earlier] =
            self.cards.map(|known| known.is_some_and(|(known, _)| known == card));
        self.cards = [Some((card, mark)), self.cards[usize::from(is_latest)]];
        !is_latest && !is_earlier
    }
}
