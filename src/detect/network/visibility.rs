//! How much of a segment the capture can see, so that silence counts only where speech would have
//! shown.
//!
//! A switch delivers a unicast frame only to its receiver. If one card is a party to nearly all of
//! them, the capture may be of that card's own port, where the other hosts' exchanges are
//! invisible. A Wi-Fi monitor hears everyone, but misses too much for any silence to count.

use std::time::Duration;

use serde::Serialize;

use crate::detect::{Claim, EthernetAddr};
use crate::model::{Ip, IpTag, Mac, MacTag, Time};

/// After this many unicast frames, only every `SAMPLE`th is looked at.
const FIRST_FRAMES: u32 = 256;
const SAMPLE: u32 = 17;
/// Unicast requests to one card, for different addresses of others, that show rewritten broadcasts.
const REWRITTEN: u8 = 4;

/// Judged by the frames that were sent to one host: a switch shows them only to that host.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum View {
    #[default]
    BroadcastsOnly,
    OneHost,
    WifiMonitor,
    ManyHosts,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Visibility {
    pub view: View,
    pub first_request: Option<Time>,
    /// Live only: the card of the interface that is captured on.
    pub own_card: Option<EthernetAddr>,
    copies: Copies,
    /// The addresses and the cards that have been a party to every unicast reply. A router has many
    /// addresses and a bond many cards, so either is enough.
    always_party: Option<[Option<Ip>; 2]>,
    always_card: Option<[Option<EthernetAddr>; 2]>,
    /// The cards that have been a party to every exchange: a reply, or packets in both directions.
    /// A switch floods frames for a card that it has forgotten, but only until that card answers.
    in_every_exchange: Option<[Option<EthernetAddr>; 2]>,
    /// The sender and receiver of the latest packets.
    packets: [[EthernetAddr; 2]; 4],
    unicast_frames: u32,
    /// The cards that are a party to the most of the `sampled` frames: the Space-Saving summary,
    /// whose counts err upwards.
    busiest: [(EthernetAddr, u32); 4],
    sampled: u32,
    /// The cards of the latest replies that the busiest card had no part in.
    overheard: [[EthernetAddr; 2]; 2],
    /// The card that gets other hosts' requests, how sure that is, and the last address asked for.
    sink: (EthernetAddr, u8, IpTag),
}

/// How many of the first claims came twice at one moment, probes apart.
#[derive(Clone, Copy, Debug, Default)]
struct Copies {
    claims: u32,
    doubled: u32,
    last: Option<(IpTag, IpTag, Time)>,
}

impl Copies {
    fn count(&mut self, claim: &Claim, now: Time) {
        const ONE_MOMENT: Duration = Duration::from_millis(20);
        let (ip, target) = (claim.ip.tag(), claim.target.tag());
        let last = self.last.replace((ip, target, now));
        self.claims += 1;
        self.doubled += u32::from(last.is_some_and(|last| {
            (last.0, last.1) == (ip, target) && last.2.within(ONE_MOMENT, now)
        }));
    }
}

impl Visibility {
    pub fn widen(&mut self, claim: &Claim, now: Time) {
        if self.copies.claims < FIRST_FRAMES && !claim.ip.is_unspecified() {
            self.copies.count(claim, now);
        }
        if claim.is_to_everyone() {
            return;
        }
        if let (Some(from), Some(to)) = (claim.sent_by.or(claim.mac.ethernet()), claim.receiver())
            && self.is_sampled()
        {
            self.count(from, to);
            if claim.is_reply {
                narrow(&mut self.in_every_exchange, [Some(from), Some(to)]);
            }
            let busiest =
                self.busiest.iter().max_by_key(|(_, frames)| *frames).map(|(card, _)| *card);
            if claim.is_reply && ![Some(from), Some(to)].contains(&busiest) {
                self.overheard = [[from, to], self.overheard[0]];
            }
        }
        if self.view < View::WifiMonitor {
            self.view = if self.has_one_party(claim) { View::OneHost } else { View::ManyHosts };
        }
    }

    /// A switch floods a unicast request for a MAC that it has forgotten, so only replies tell.
    fn has_one_party(&mut self, claim: &Claim) -> bool {
        if !claim.is_reply {
            return true;
        }
        let real = |card: Option<EthernetAddr>| {
            card.filter(|card| Mac::from(*card).virtual_role().is_none())
        };
        let cards = [claim.sender().ethernet(), claim.receiver()];
        let by_card = narrow(&mut self.always_card, cards.map(real));
        let by_address = !claim.ip.is_v6()
            && narrow(&mut self.always_party, [Some(claim.ip), Some(claim.target)]);
        by_address || (by_card && (claim.ip.is_v6() || !cards.contains(&None)))
    }

    pub fn see_packet(&mut self, from: EthernetAddr, to: EthernetAddr) {
        if Mac::from(to).is_multicast() {
            return;
        }
        if self.is_sampled() {
            self.count(from, to);
        }
        if self.packets.contains(&[to, from]) {
            narrow(&mut self.in_every_exchange, [Some(from), Some(to)]);
        } else if !self.packets.contains(&[from, to]) {
            self.packets.rotate_right(1);
            self.packets[0] = [from, to];
        }
    }

    /// Whether the capture may have been taken on this card, where what others send to each other is
    /// invisible. A switch floods a frame now and then, so a few strays prove nothing.
    fn may_be_port_of(&self, mac: Mac) -> bool {
        let busy = self.busiest.iter().find(|(card, _)| Some(*card) == mac.ethernet());
        let strays = self.sampled.saturating_sub(busy.map_or(0, |(_, frames)| *frames));
        strays < 2.max(self.sampled / 16)
    }

    /// Whether a reply without a request was really unasked.
    pub fn shows_requests(&self) -> bool {
        self.shows_requests_since().is_some()
    }

    pub fn shows_requests_since(&self) -> Option<Time> {
        self.first_request.filter(|_| self.view != View::WifiMonitor)
    }

    /// Whether another MAC's answer would be seen beside this card's.
    pub fn shows_answers_beside(&self, mac: Mac) -> bool {
        !self.may_be_port_of(mac) && self.view != View::WifiMonitor
    }

    /// Whether a reply between `mac` and some card other than `beside` has been seen. A switch does
    /// not flood a reply, so the capture then covers `mac`'s own port.
    pub fn has_overheard(&self, mac: Mac, beside: impl Fn(Mac) -> bool) -> bool {
        let pairs = self.overheard.iter().map(|cards| cards.map(Mac::from));
        let mut parties = pairs.filter(|cards| cards.contains(&mac)).flatten();
        self.view != View::WifiMonitor && parties.any(|card| card != mac && !beside(card))
    }

    /// Whether an answer to `asker` would be seen: the capture is of a mirror, of the asker's port or
    /// of the port of the `holder` that would answer.
    pub fn shows_answers(&self, asker: Mac, holder: Option<Mac>) -> bool {
        self.shows_answers_to(asker.tag(), holder)
    }

    pub fn shows_answers_to(&self, asker: MacTag, holder: Option<Mac>) -> bool {
        let is_party =
            |card: EthernetAddr| Mac::from(card).tag() == asker || Some(card.into()) == holder;
        // Each of these cards may own the port. Before any exchange, any card may.
        let all_are_parties =
            |ports: [Option<EthernetAddr>; 2]| ports.into_iter().flatten().all(is_party);
        self.view != View::WifiMonitor
            && (self.own_card.is_some_and(is_party)
                || self.in_every_exchange.is_some_and(all_are_parties))
    }

    /// Whether a frame that is seen twice was really sent twice.
    pub fn shows_frames_once(&self) -> bool {
        self.view != View::WifiMonitor && self.copies.claims > 8 * self.copies.doubled
    }

    /// Takes a request that went to one card, for an address that is not known to be that card's.
    pub fn see_misdelivery(&mut self, to: EthernetAddr, target: Ip) {
        let (card, lead, last) = &mut self.sink;
        match *card == to {
            true if *last == target.tag() => {}
            true => *lead = (*lead + 1).min(4 * REWRITTEN),
            false if *lead > 1 => *lead -= 1,
            false => (*card, *lead) = (to, 1),
        }
        *last = target.tag();
    }

    /// Whether this is a broadcast that an access point has readdressed to the capturing card.
    pub fn is_rewritten(&self, claim: &Claim) -> bool {
        self.sink.1 >= REWRITTEN
            && claim.receiver() == Some(self.sink.0)
            && (!claim.is_reply || claim.ip == claim.target)
    }

    fn is_sampled(&mut self) -> bool {
        self.unicast_frames = self.unicast_frames.wrapping_add(1);
        self.unicast_frames <= FIRST_FRAMES || self.unicast_frames.is_multiple_of(SAMPLE)
    }

    fn count(&mut self, from: EthernetAddr, to: EthernetAddr) {
        // Halving lets the picture follow a mirror that is set up later.
        if self.sampled == 4 * FIRST_FRAMES {
            self.sampled /= 2;
            self.busiest.iter_mut().for_each(|(_, frames)| *frames /= 2);
        }
        self.sampled += 1;
        for party in [from, to] {
            let places = self.busiest.iter_mut();
            if let Some(place) = places.min_by_key(|(card, frames)| (*card != party, *frames)) {
                *place = (party, place.1 + 1);
            }
        }
    }
}

/// Keeps those of `always` that are among a frame's `parties`, and says whether any is left. A frame
/// that does not name both says nothing.
fn narrow<T: Copy + PartialEq>(
    always: &mut Option<[Option<T>; 2]>,
    parties: [Option<T>; 2],
) -> bool {
    if parties.contains(&None) {
        return true;
    }
    let left = always.unwrap_or(parties).map(|party| party.filter(|_| parties.contains(&party)));
    *always.insert(left) != [None; 2]
}
