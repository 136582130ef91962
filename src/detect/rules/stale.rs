//! `stale_entry`: an address has moved, and someone goes on sending to the MAC that had it.
//!
//! Three things show what a sender's cache says: its IP packets, its unicast requests and, for this
//! host, the kernel's table. They count only while the old MAC stays silent as that address, and
//! must go on for longer than a working cache takes to mend itself.

use super::watchlist::Watchlist;
use crate::detect::neighbors::KernelEntry;
use crate::detect::network::last_heard;
use crate::detect::{
    Context, Detail, Ending, Finding, FrameMeta, Network, Occurrences, Packet, Shows, Topic,
};
use crate::model::{Ip, Kind, Mac, Standing, Time};
use crate::table::{AddressKey, Binding};

const MAX_SENDERS: usize = 2048;

/// What each sender has sent to an address's former holder.
pub struct StaleEntries(Watchlist<(AddressKey, Mac), Occurrences>);

impl Default for StaleEntries {
    fn default() -> Self {
        Self(Watchlist::new(MAX_SENDERS))
    }
}

/// An address's holder, and the former one that is still sent to.
struct Move<'a> {
    holder: &'a Binding,
    former: &'a Binding,
}

impl<'a> Move<'a> {
    fn from(network: &'a Network, key: AddressKey, old: Mac) -> Option<Self> {
        let address = network.table.address(key)?;
        let (holder, former) = (address.holder()?, address.binding(old)?);
        let usage = holder.usage;
        let is_in_use =
            usage.answered.max(usage.asked_everyone).max(usage.announced) != Time::NEVER;
        (former.standing == Standing::Former && is_in_use).then_some(Self { holder, former })
    }

    fn is_since(&self, time: Time, network: &Network) -> bool {
        time > self.holder.since.after(network.limits().handover_overlap)
    }
}

impl StaleEntries {
    pub fn check_packet(&mut self, cx: &mut Context, at: FrameMeta, packet: &Packet) {
        let (network, to) = (&cx.network, Mac::from(packet.to));
        let ip = match network.table.address(at.key(packet.destination)) {
            Some(address) => Some(packet.destination).filter(|_| address.has_several_macs()),
            None => gateway_behind(network, at, to),
        };
        if let Some(ip) = ip {
            self.check_delivery(cx, at, ip, packet.from.into(), to);
        }
    }

    /// `sender` has sent something for `ip` to the card `to`.
    pub fn check_delivery(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        ip: Ip,
        sender: Mac,
        to: Mac,
    ) {
        let (network, key) = (&cx.network, at.key(ip));
        let is_stale = Move::from(network, key, to).is_some_and(|moved| {
            let mut as_it = network.traffic.senders(key).filter(|(mac, _)| *mac == to);
            // A load balancer, like a man in the middle, passes its address's packets on.
            sender != moved.holder.mac
                && !moved.is_since(moved.former.last_seen, network)
                && !as_it.any(|(_, sent)| moved.is_since(sent.time, network))
        });
        if is_stale {
            self.count_misdirection(cx, at, ip, [sender, to]);
        } else if network.holder(key).is_some_and(|holder| holder.mac == to) {
            self.end_misdirection(cx, at, ip, sender);
        }
    }

    /// Returns whether this host's entry is one that it trusts, for a MAC that has left the address.
    pub fn check_own_entry(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        entry: &KernelEntry,
    ) -> bool {
        let network = &cx.network;
        let Some(own) = network.segments[at.segment].visibility.own_card else { return false };
        let moved = Move::from(network, at.key(entry.ip), entry.mac).filter(|_| entry.shows_life());
        let is_stale = moved.is_some_and(|moved| !moved.is_since(moved.former.last_seen, network));
        match is_stale {
            true => self.count_misdirection(cx, at, entry.ip, [own.into(), entry.mac]),
            false => self.end_misdirection(cx, at, entry.ip, own.into()),
        }
        is_stale
    }

    fn count_misdirection(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        ip: Ip,
        [sender, old]: [Mac; 2],
    ) {
        let network = &cx.network;
        let (key, limits, topic) = (at.key(ip), network.limits(), topic(ip, sender));
        let Some(moved) = Move::from(network, key, old) else { return };
        if cx.tracker.holds_again(at, topic, 1) {
            return;
        }
        let sent = self.0.entry((key, sender), at.time, Occurrences::default);
        sent.expire(limits.owner_timeout, at.time);
        if sent.first.time < moved.holder.since {
            *sent = Occurrences::default();
        }
        sent.add_round(at.mark(), limits.round);
        let was_announced = moved.holder.usage.announced >= moved.holder.since;
        let patience = if was_announced { limits.failover_gap } else { limits.cache_life };
        if sent.count < limits.misdirected_rounds || sent.first.time.within(patience, at.time) {
            return;
        }
        let is_own = network.segments[at.segment].visibility.own_card == sender.ethernet();
        let detail = Detail::StaleEntry { holder: moved.holder.mac, is_own, is_mended: false };
        let mut finding = Finding {
            time: sent.first.time,
            count: sent.count.into(),
            ..network.finding(at, Kind::StaleEntry, detail, Some(ip), [Some(sender), Some(old)])
        };
        for binding in [moved.former, moved.holder] {
            finding.cite(last_heard(binding), Shows::Heard { mac: binding.mac, ip });
        }
        finding.cite(at.mark(), Shows::SendsTo { mac: sender, ip, to: old });
        cx.tracker.holds(at, topic, finding);
    }

    fn end_misdirection(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip, sender: Mac) {
        self.0.remove(&(at.key(ip), sender));
        cx.tracker.ended(at.segment, topic(ip, sender), Ending::Over);
    }
}

fn topic(ip: Ip, sender: Mac) -> Topic {
    Topic::Claim(Kind::StaleEntry, ip, sender)
}

/// The gateway address for which a card is sent packets to other networks, if that has ever moved.
/// A router that has handed it over and is still alive forwards them all the same.
fn gateway_behind(network: &Network, at: FrameMeta, card: Mac) -> Option<Ip> {
    let claims = || network.table.some_claims_of(at.segment, card);
    let (ip, _) = claims().find(|(ip, _)| {
        (network.routers.is_gateway(at.key(*ip)) || ip.looks_like_a_gateway())
            && network.table.address(at.key(*ip)).is_some_and(|address| address.has_several_macs())
    })?;
    let Some(moved) = Move::from(network, at.key(ip), card) else { return Some(ip) };
    let sent = network.records.last_sent(at.segment, card).map(|(_, sent)| sent.time);
    let advertised =
        network.records.advertised(at, card, network.limits()).map(|last| last.mark.time);
    let mut heard = claims().map(|(_, own)| own.last_seen).chain(sent).chain(advertised);
    heard.all(|time| !moved.is_since(time, network)).then_some(ip)
}
