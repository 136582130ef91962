//! Facts about a claimant that come from other frames than its own claims to the address.

use super::{Cases, ClaimContext, ClaimKind};
use crate::detect::judge::TwoWayClaim;
use crate::detect::{
    CitedFrame, Claim, Context, EthernetAddr, FrameMeta, FrameRef, NextHopChange, Occurrences,
    Packet, Shows, SignId,
};
use crate::model::{Ip, Mac, Time};

/// The most victims that a claimant gains by two-way claims, before it is reported.
const MAX_OTHER_ENDS: usize = 16;

impl Cases {
    /// What a claim says beyond its own case.
    pub(super) fn note_surroundings(
        &mut self,
        cx: &mut Context,
        context: &ClaimContext,
        kind: ClaimKind,
        is_first: bool,
    ) {
        let ClaimContext { at, claim, target, .. } = *context;
        if is_first {
            self.recall_asking(cx, at, &claim);
            self.recall_probe(cx, at, &claim);
        }
        // Whether a reply was unasked depends on whether its receiver is ever heard.
        if kind == ClaimKind::UnsolicitedReply
            && let Some(claimant) = self.claimant_mut(at.key(claim.ip), claim.mac)
            && claimant.add_receiver((claim.peer(), claim.receiver()))
            && let Some(card) = claim.receiver()
        {
            self.by_mac.entry((at.segment, card.into())).add(claim.ip);
        }
        let Some(peer) = claim.peer().filter(|_| !kind.is_answer() && !claim.usurps_router())
        else {
            return;
        };
        if kind == ClaimKind::UnsolicitedReply {
            self.recall_asking_for_victim(cx, at, &claim);
        }
        if target.is_askers {
            self.note_asking(cx, at, &claim);
        }
        // Clones that share a MAC send to their own.
        if claim.receiver().is_none_or(|card| Mac::from(card) != claim.mac) {
            self.look_for_two_way_claim(cx, at, claim.mac, claim.ip, peer);
        }
        if let (ClaimKind::UnsolicitedReply, Some(card)) = (kind, claim.receiver()) {
            self.note_addressed(cx, at, &claim, card.into());
        }
    }

    /// `mac` has just claimed `ip` to `peer`, unasked. If it has claimed `peer` to `ip` too, both
    /// cases learn of it.
    fn look_for_two_way_claim(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        mac: Mac,
        ip: Ip,
        peer: Ip,
    ) {
        let limits = cx.network.limits();
        let [here, there] = [(ip, peer), (peer, ip)].map(|(claimed, to)| {
            self.audiences.get((at.key(claimed), mac, to.tag()), at.time, limits)
        });
        if !there.unasked().any() {
            return;
        }
        let rounds = here.unasked().plus(there.unasked());
        let is_private = here.in_private.any() && there.in_private.any();
        for (claimed, other_end, said) in [(ip, peer, here), (peer, ip, there)] {
            self.open_case(cx, at, claimed);
            if let Some(claimant) = self.join(&cx.network, at, claimed, mac) {
                let stats = &mut claimant.stats;
                if !stats.claims.plus(stats.addressed).any() {
                    (stats.addressed, claimant.unreported) = (said.in_private, said.in_private);
                }
                if is_private || stats.two_way.is_none_or(|known| !known.is_private) {
                    stats.two_way = Some(TwoWayClaim { other_end, rounds, is_private });
                }
                if claimant.report.is_none()
                    && !claimant.victims.contains(&other_end)
                    && claimant.victims.len() < MAX_OTHER_ENDS
                {
                    claimant.victims.push(other_end);
                }
            }
            self.call_case(cx, at, claimed);
        }
    }

    /// A poisoning tool first asks, from its own address, for the one that it is about to claim.
    fn recall_asking(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) {
        let (key, table) = (at.key(claim.ip), &cx.network.table);
        let Some(request) = table.address(key).map(|address| address.request) else { return };
        let is_its_own = |ip: &Ip| ip.tag() == request.asker && *ip != claim.ip;
        if request.time.within(cx.network.limits().own_address_lead, at.time)
            && table
                .station(at.segment, claim.mac)
                .is_some_and(|own| own.addresses.iter().any(is_its_own))
            && let Some(claimant) = self.claimant_mut(key, claim.mac)
        {
            claimant.stats.asked_for_it.add(FrameRef { time: request.time, frame: 0 });
        }
    }

    /// A tool must find its victim's MAC. The answer also proves that the capture shows what the
    /// victim sends to the claimant, as a mirror of one direction does not.
    fn recall_asking_for_victim(&mut self, cx: &Context, at: FrameMeta, reply: &Claim) {
        let Some(victim) = cx.network.table.address(at.key(reply.target)) else { return };
        let request = victim.request;
        if request.is_answered
            && request.card == reply.sender().tag()
            && request.asker != reply.ip.tag()
            && request.time.within(cx.network.limits().own_address_lead, at.time)
            && let Some(claimant) = self.claimant_mut(at.key(reply.ip), reply.mac)
        {
            claimant.stats.asked_for_victim =
                Occurrences::once(FrameRef { time: request.time, frame: 0 });
        }
    }

    /// An IPv6 host asks everyone before it takes an address, and may never ask from it again.
    fn recall_probe(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) {
        let has_probed = claim.ip.is_v6()
            && cx.network.probes.unopposed(at, claim, cx.network.limits()) != Time::NEVER;
        if let Some(claimant) = self.claimant_mut(at.key(claim.ip), claim.mac) {
            claimant.stats.has_asked_everyone |= has_probed;
        }
    }

    /// The sender asks for an address that it claims itself.
    fn note_asking(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) {
        let (asked_for, limits) = (at.key(claim.target), &cx.network.settings.thresholds);
        let claimed = cx.network.table.binding(asked_for, claim.mac);
        if !claimed.is_some_and(|binding| binding.last_seen.within(limits.owner_timeout, at.time)) {
            return;
        }
        // Its request the other way round may have come before either address had a case.
        let earlier = cx.network.table.address(at.key(claim.ip)).map(|address| address.request);
        if let Some(request) = earlier.filter(|request| request.asker == claim.target.tag())
            && claimed.is_some_and(|binding| binding.usage.asked_everyone == request.time)
        {
            let said =
                self.audiences.entry((asked_for, claim.mac, claim.ip.tag()), at.time, limits);
            if !said.requests.any() {
                said.requests = Occurrences::once(FrameRef { time: request.time, frame: 0 });
            }
        }
        self.open_case(cx, at, claim.target);
        if let Some(claimant) = self.claimant_mut(asked_for, claim.mac) {
            claimant.stats.asked_for_it.add(at.mark());
        }
        self.call_case(cx, at, claim.target);
    }

    /// A reply went to `card` as the target address, so `card` must have asked as that address.
    fn note_addressed(&mut self, cx: &mut Context, at: FrameMeta, reply: &Claim, card: Mac) {
        let (key, limits) = (at.key(reply.target), &cx.network.settings.thresholds);
        if cx.network.table.binding(key, card).is_some()
            || cx.network.records.is_accused(at, reply.mac, limits)
        {
            return;
        }
        let said = self.audiences.entry((key, card, reply.ip.tag()), at.time, limits);
        said.in_private.add_round(at.mark(), limits.round);
        self.open_case(cx, at, reply.target);
        if let Some(claimant) = self.join(&cx.network, at, reply.target, card) {
            claimant.stats.addressed.add_round(at.mark(), cx.network.limits().round);
            let shows = Shows::Sign(SignId::AddressedAsOwner);
            claimant.add_frame(CitedFrame { mark: at.mark(), shows }, Some(reply.ip));
            self.look_for_two_way_claim(cx, at, card, reply.target, reply.ip);
            self.call_case(cx, at, reply.target);
        }
    }

    /// Returns whether the frame is a forger's, and names another MAC for an address that it has been
    /// claiming. Such a frame counts against the forger, and says nothing of the MAC that it names.
    pub fn take_restoration(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        claim: &Claim,
        source: Mac,
        is_unasked: bool,
    ) -> bool {
        let Some(sender) = self.claimant_mut(at.key(claim.ip), source) else { return false };
        let has_claimed_in_private =
            is_unasked && sender.stats.unasked_rounds() > 0 && !sender.stats.is_open();
        if !sender.is_accused() && (!has_claimed_in_private || claim.mac.is_shared_for(claim.ip)) {
            return false;
        }
        sender.stats.restorations.add(at.mark());
        let shows = Shows::Sign(SignId::RestoresOwner);
        sender.add_frame(CitedFrame { mark: at.mark(), shows }, None);
        self.call_case(cx, at, claim.ip);
        true
    }

    pub fn note_impossible_mac(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        claim: &Claim,
        named: Mac,
    ) {
        if let Some(claimant) = self.join(&cx.network, at, claim.ip, claim.mac) {
            claimant.stats.impossible_mac = Some(named);
        }
    }

    pub fn take_packet(&mut self, cx: &mut Context, at: FrameMeta, packet: &Packet) {
        let network = &mut cx.network;
        network.segments[at.segment].visibility.see_packet(packet.from, packet.to);
        if packet.is_forwarded {
            for ip in [packet.source, packet.destination] {
                if let Some(relay) = self.claimant_mut(at.key(ip), packet.from.into()) {
                    relay.stats.relayed.add(at.mark());
                    self.call_case(cx, at, ip);
                }
            }
            self.take_forwarded(cx, at, packet);
        } else if packet.source.is_unicast() {
            if let Some(twin) = network.traffic.twin_of(at, packet, network.limits()) {
                network.records.note_twin_packet(at, [twin, packet.from.into()]);
            }
            network.records.entry(at.segment, packet.from.into()).last_sent =
                Some((packet.source, at.mark()));
            if network.traffic.learn(at, packet) {
                self.reconsider(cx, at, packet.from.into());
            }
            self.note_sender(cx, at, packet.source, packet.from);
        }
    }

    /// Notes a packet that a claimant passes on for a host that it has replied to unasked.
    pub fn take_forwarded(&mut self, cx: &mut Context, at: FrameMeta, packet: &Packet) {
        let relay = Mac::from(packet.from);
        // A packet for a neighbour did not need the gateway's address.
        if cx.network.table.address(at.key(packet.destination)).is_some() {
            return;
        }
        for ip in self.addresses_of(at.segment, relay) {
            let audience = (at.key(ip), relay, packet.source.tag());
            if self.audiences.get(audience, at.time, cx.network.limits()).unsolicited_replies.any()
                && let Some(claimant) = self.claimant_mut(at.key(ip), relay)
            {
                claimant.stats.relayed_for_victim.add(at.mark());
                self.call_case(cx, at, ip);
            }
        }
    }

    /// A card has shown, by other means than ARP, that it has an address.
    pub fn note_sender(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip, card: EthernetAddr) {
        if let Some(sender) = self.join(&cx.network, at, ip, card.into()) {
            sender.hear_traffic(at.mark());
            self.call_case(cx, at, ip);
        }
    }

    /// Puts a victim's turned traffic down to the claim that turned it, if there was one.
    pub fn take_next_hop_change(&mut self, cx: &mut Context, at: FrameMeta, change: NextHopChange) {
        let (from, to) = (Mac::from(change.from), Mac::from(change.to));
        // Traffic for a neighbour implicates that address; any other goes by way of a router.
        let neighbour =
            change.destination.filter(|ip| cx.network.table.address(at.key(*ip)).is_some());
        for ip in self.addresses_of(at.segment, to) {
            let (key, limits) = (at.key(ip), cx.network.limits());
            // Our own question changes this host's entry too, and its answers will tell more.
            let is_ours = at.frame == 0 && cx.inquiries.is_running(key);
            let Some(case) = self.open.get(&key).filter(|_| !is_ours) else { continue };
            let said = self.audiences.get((key, to, change.host.tag()), at.time, limits);
            let is_ownerless = case.claimants.len() == 1
                && said.unsolicited_replies.any()
                && cx.network.table.station(at.segment, from).is_none();
            let is_its_next_hop = match neighbour {
                Some(neighbour) => neighbour == ip,
                None => case.position(from).is_some() || is_ownerless,
            };
            let claimed = said.in_private.last;
            if !is_its_next_hop
                || !claimed.time.within(limits.turn_within, at.time)
                || cx.network.records.is_accused(at, from, limits)
            {
                continue;
            }
            if case.position(from).is_none()
                && let Some(owner) = self.join(&cx.network, at, ip, from)
            {
                owner.hear_traffic(FrameRef {
                    time: said.in_private.first.time.before(limits.together),
                    frame: 0,
                });
            }
            if let Some(claimant) = self.claimant_mut(key, to) {
                claimant.stats.next_hop_changes.add(at.mark());
            }
            self.call_case(cx, at, ip);
        }
    }
}
