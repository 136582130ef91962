//! Recording a claim in its case.

use super::claim_kind::{ClaimContext, ClaimKind, Others};
use super::{Cases, Claimant};
use crate::detect::{Claim, Context, FrameMeta, Topic};
use crate::model::{Ip, Mac, Standing};

impl Cases {
    pub fn record(&mut self, cx: &mut Context, context: &ClaimContext) -> Option<ClaimKind> {
        let ClaimContext { at, claim, .. } = *context;
        if cx.inquiries.is_answer(at, claim.ip) {
            self.record_answer_to_us(cx, at, claim.ip, claim.mac);
            return Some(ClaimKind::Answer);
        }
        if claim.sent_by.is_none() {
            self.clear_borrowed_name(cx, at, claim.ip, claim.mac);
        }
        self.open.get_mut(&at.key(claim.ip))?.last_claim = at.time;
        if self.joins_rush(cx, at, &claim) {
            return None;
        }
        let network = &mut cx.network;
        let (key, limits) = (at.key(claim.ip), &network.settings.thresholds);
        let holder = network.holder(key).filter(|holder| holder.mac != claim.mac);
        let is_another_settled =
            holder.is_some_and(|holder| !holder.since.within(limits.settled, at.time));
        let claimant = self.join(network, at, claim.ip, claim.mac)?;
        let is_new = !claimant.stats.claims.any();
        claimant.arrive(at.time, is_another_settled, limits);

        let case = self.open.get_mut(&key)?;
        if is_new {
            case.newcomers.expire(limits.round, at.time);
            case.newcomers.add(at.mark());
        }
        let (place, others) = (case.position(claim.mac)?, Others::of(case, claim.mac));
        let kind = case.kind_of(place, context, others, limits);
        let partners = case.count_pairs(place, context, kind, &self.audiences, limits);
        case.give_turn(place);
        let said = self.audiences.entry(context.audience_of(claim.mac), at.time, limits);
        case.claimants[place].count(context, kind, said, others, limits);

        for partner in partners {
            if cx.network.records.share(at, claim.ip, [claim.mac, partner]) {
                [claim.mac, partner].into_iter().for_each(|mac| self.reconsider(cx, at, mac));
            }
        }
        self.note_surroundings(cx, context, kind, is_new);
        self.open.get_mut(&key)?.call(cx, at, claim.ip);
        Some(kind)
    }

    /// Once a rush of new MACs has been reported, further ones are only counted.
    fn joins_rush(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) -> bool {
        let (key, table, limits) = (at.key(claim.ip), &cx.network.table, cx.network.limits());
        let Some(case) = self.open.get_mut(&key) else { return false };
        let joins = case.newcomers.count >= 2 * limits.scramble_macs
            && case.newcomers.last.time.within(limits.round, at.time)
            && case.position(claim.mac).is_none()
            && table.station(at.segment, claim.mac).is_some_and(|own| own.addresses.len() == 1)
            && table.binding(key, claim.mac).is_some_and(|binding| binding.frames == 1)
            && cx.tracker.holds_again(at, Topic::conflict(claim.ip), 1);
        if joins {
            case.newcomers.add(at.mark());
        }
        joins
    }

    /// A MAC speaks for itself at last. What an accused card has said in its name is not its own.
    fn clear_borrowed_name(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip, mac: Mac) {
        let (network, key) = (&mut cx.network, at.key(ip));
        let is_accused = |card| network.records.is_accused(at, card, network.limits());
        if let Some(claimant) = self.claimant_mut(key, mac)
            && claimant.is_accused()
            && claimant.stats.sent_by.is_some_and(is_accused)
        {
            *claimant = Claimant::new(mac, at.time);
            network.demote(key, mac, Standing::Rival, at.time, 1);
        }
    }
}
