//! The IPv6 routers and DHCP servers of each segment, and what they offer.

use std::time::Duration;

use super::prefix_history::PrefixHistory;
use crate::detect::{FrameMeta, Occurrences, Topic};
use crate::model::{Cause, Ip, Mac, Offer, OfferInForce, SegmentId, Terms, Time};
use crate::settings::Thresholds;
use crate::util::{HashMap, Recent};

/// Of each role.
const MAX_ON_A_SEGMENT: usize = 32;
/// Beyond this many on all segments, each segment gets only its first few.
const MAX_PROVIDERS: usize = 4096;
const FIRST_FEW: usize = 6;
const MAX_TURNED_AWAY: usize = 16_384;
const MAX_CLIENTS: usize = 16;
const MAX_CARDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Router,
    Dhcp,
    Dhcpv6,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProviderId {
    pub role: Role,
    pub ip: Ip,
    /// A server that only clients' requests have named may have none.
    pub mac: Option<Mac>,
}

/// A router or a server.
#[derive(Clone, Debug)]
pub struct Provider {
    pub id: ProviderId,
    pub in_force: OfferInForce,
    /// What was in force when it was last heard or reviewed.
    pub offer: Offer,
    /// That offer's digest, and the number of its terms.
    pub digest: u64,
    terms: usize,
    pub messages: Occurrences,
    longest_gap: Duration,
    pub accused: Option<Accused>,
    /// It stays marked in the list when its offer has ended.
    pub has_been_rogue: bool,
    /// Its arrival, if that was news.
    pub welcome: Option<Topic>,

    /// A router's cards that have offered a default route, each with the end of that offer.
    pub cards: Vec<(Mac, Time)>,
    pub prefix_history: PrefixHistory,
    /// How its prefixes were last found to have changed.
    pub last_change: Option<Cause>,

    pub is_relayed: bool,
    /// Only clients' requests have named this server, and its subnet is a guess.
    pub is_hearsay: bool,
    /// The latest.
    pub clients: Vec<Client>,
    pub client_count: u32,
    /// A client has named it just after looking for a server, so its offer was made on this link.
    pub was_chosen_here: bool,
    /// The latest clients that it refused, each with the address that it had asked for.
    pub refused: Vec<(Mac, Ip)>,
    /// The last gateway that it named, and the clients that it has given none since.
    pub last_gateway: Option<(Ip, Vec<Mac>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Accused {
    pub since: Time,
    /// The one that it is at odds with.
    pub against: Option<ProviderId>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Client {
    pub mac: Mac,
    pub ip: Ip,
    pub time: Time,
    /// It has asked for the address or got it, and was not only offered it.
    pub has_taken: bool,
}

/// Why a new one has no place.
#[derive(Clone, Copy, PartialEq)]
pub enum Full {
    Segment,
    AllSegments,
}

pub struct Providers {
    segments: HashMap<SegmentId, Vec<Provider>>,
    count: usize,
    /// Those that found their segment full. Each gets a place if it is heard again.
    turned_away: Recent<(SegmentId, ProviderId), ()>,
    /// It moves whenever the list may look different.
    pub revision: u64,
}

impl Provider {
    fn new(id: ProviderId) -> Self {
        Self {
            id,
            in_force: OfferInForce::default(),
            offer: Offer::default(),
            digest: Offer::default().digest(),
            terms: 0,
            messages: Occurrences::default(),
            longest_gap: Duration::ZERO,
            accused: None,
            has_been_rogue: false,
            welcome: None,
            cards: Vec::new(),
            prefix_history: PrefixHistory::default(),
            last_change: None,
            is_relayed: false,
            is_hearsay: false,
            clients: Vec::new(),
            client_count: 0,
            was_chosen_here: false,
            refused: Vec::new(),
            last_gateway: None,
        }
    }

    pub fn hear(&mut self, at: FrameMeta, terms: &Terms) {
        if self.messages.any() {
            self.longest_gap = self.longest_gap.max(self.messages.last.time.apart(at.time));
        }
        self.messages.add(at.mark());
        self.in_force.hear(terms, at.time);
        self.renew_offer(at.time);
    }

    /// Drops the terms that have run out.
    pub fn age(&mut self, now: Time) {
        if self.in_force.count_at(now) != self.terms {
            self.renew_offer(now);
        }
    }

    fn renew_offer(&mut self, now: Time) {
        let offer = self.in_force.at(now);
        if offer != self.offer {
            (self.digest, self.offer) = (offer.digest(), offer);
        }
        self.terms = self.in_force.count_at(now);
    }

    pub fn serve(&mut self, client: Client) {
        // DHCPv6 gives a client several addresses at once.
        let is_same = |known: &Client| {
            known.mac == client.mac && (known.ip == client.ip || !client.ip.is_v6())
        };
        let is_new = self.clients.iter().all(|known| known.mac != client.mac);
        match self.clients.iter().position(is_same) {
            Some(place) => {
                let earlier = self.clients.remove(place);
                let has_taken = client.has_taken || (earlier.has_taken && earlier.ip == client.ip);
                self.clients.push(Client { has_taken, ..client });
            }
            None => {
                self.clients.drain(..(self.clients.len() + 1).saturating_sub(MAX_CLIENTS));
                self.clients.push(client);
                self.client_count = self.client_count.saturating_add(is_new.into());
            }
        }
    }

    pub fn refuse(&mut self, client: Mac, ip: Ip) {
        self.refused.retain(|(earlier, _)| *earlier != client);
        self.refused.drain(..(self.refused.len() + 1).saturating_sub(MAX_CLIENTS));
        self.refused.push((client, ip));
    }

    pub fn takers(&self) -> impl Iterator<Item = &Client> {
        self.clients.iter().filter(|client| client.has_taken)
    }

    /// Notes until when `card` offers a default route. Returns whether it has withdrawn one.
    pub fn set_default_route(&mut self, card: Mac, until: Time, now: Time) -> bool {
        if let Some((_, end)) = self.cards.iter_mut().find(|(known, _)| *known == card) {
            return std::mem::replace(end, until) > now && until <= now;
        }
        self.cards.extend((until > now && self.cards.len() < MAX_CARDS).then_some((card, until)));
        false
    }

    /// Whether it has gone on for longer than the quick advertisements of a router's start.
    pub fn is_established(&self, limits: &Thresholds) -> bool {
        !self.messages.first.time.within(limits.router_start, self.messages.last.time)
    }

    /// The longest that it would stay silent if it were still there.
    pub fn longest_silence(&self, limits: &Thresholds) -> Duration {
        /// A lifetime is by custom this many intervals (RFC 4861, 6.2.1).
        const TURNS: u32 = 3;
        let by_lifetime = Duration::from_secs(self.offer.lifetime.into()) / TURNS;
        let interval =
            by_lifetime.max(limits.router_interval).max(self.longest_gap) + limits.settled;
        match self.id.role {
            Role::Router if self.is_established(limits) && self.messages.count > TURNS + 1 => {
                (TURNS * self.longest_gap).clamp(limits.settled, interval)
            }
            Role::Router => interval,
            Role::Dhcp | Role::Dhcpv6 => limits.owner_timeout,
        }
    }

    /// A made-up one may name any lifetime, and is heard only once.
    fn may_be_forgotten(&self, now: Time, limits: &Thresholds) -> bool {
        let patience = if self.messages.count == 1 { limits.long_absence } else { limits.memory };
        !self.messages.last.time.within(patience, now)
    }
}

impl Default for Providers {
    fn default() -> Self {
        let turned_away = Recent::new(MAX_TURNED_AWAY);
        Self { segments: HashMap::default(), count: 0, turned_away, revision: 0 }
    }
}

impl Providers {
    pub fn on(&self, segment: SegmentId) -> &[Provider] {
        self.segments.get(&segment).map_or(&[], Vec::as_slice)
    }

    pub fn on_mut(&mut self, segment: SegmentId) -> &mut [Provider] {
        self.revision += 1;
        self.segments.get_mut(&segment).map_or(&mut [], Vec::as_mut_slice)
    }

    pub fn all(&self) -> impl Iterator<Item = (SegmentId, &Provider)> {
        self.segments.iter().flat_map(|(id, all)| all.iter().map(|provider| (*id, provider)))
    }

    /// Whether a DHCP server, be it a rogue, hands out addresses of this one's subnet.
    pub fn leases_subnet_of(&self, segment: SegmentId, ip: Ip) -> bool {
        let mut servers = self.on(segment).iter().filter(|each| each.id.role == Role::Dhcp);
        servers.any(|server| server.offer.prefixes.iter().any(|subnet| ip.is_in(subnet)))
    }

    pub fn routers_at(&self, segment: SegmentId, ip: Ip) -> impl Iterator<Item = &Provider> {
        self.on(segment).iter().filter(move |each| (each.id.role, each.id.ip) == (Role::Router, ip))
    }

    /// Whether `card` has advertised as this router, under its own MAC or a virtual one.
    pub fn has_advertised(&self, at: FrameMeta, ip: Ip, card: Mac) -> bool {
        let mut routers = self.routers_at(at.segment, ip);
        routers.any(|router| {
            router.id.mac == Some(card) || router.cards.iter().any(|(its, _)| *its == card)
        })
    }

    /// Its place on the segment.
    pub fn find_or_add(
        &mut self,
        at: FrameMeta,
        id: ProviderId,
        limits: &Thresholds,
    ) -> Result<usize, Full> {
        let all = self.segments.entry(at.segment).or_default();
        if let Some(place) = all.iter().position(|known| known.id == id) {
            return Ok(place);
        }
        let room = if self.count < MAX_PROVIDERS { MAX_ON_A_SEGMENT } else { FIRST_FEW };
        let is_alike = |known: &Provider| known.id.role == id.role;
        let alike = all.iter().filter(|known| is_alike(known)).count();
        if alike < room {
            self.count += 1;
        } else {
            let is_spare =
                |known: &Provider| is_alike(known) && known.may_be_forgotten(at.time, limits);
            let full = if alike < MAX_ON_A_SEGMENT { Full::AllSegments } else { Full::Segment };
            let is_back = self.turned_away.get(&(at.segment, id)).is_some();
            self.turned_away.insert((at.segment, id), ());
            // The newest make way, so that no crowd pushes out the one that it is compared with.
            let newest = || {
                let accused = all.iter().rposition(|each| is_alike(each) && each.accused.is_some());
                accused.or(all.iter().rposition(is_alike)).filter(|_| is_back)
            };
            all.remove(all.iter().position(is_spare).or_else(newest).ok_or(full)?);
        }
        all.push(Provider::new(id));
        Ok(all.len() - 1)
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.count -= self.segments.remove(&segment).map_or(0, |all| all.len());
        self.revision += 1;
    }
}
