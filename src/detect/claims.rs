//! The way of a claim through the table and past the rules.

use super::manner::{self, Move};
use super::{
    Claim, Engine, Seen, Trouble, conflict, handover, health, is_host_address, sender, spoofing,
    storm,
};
use crate::model::Mac;
use crate::table::{Binding, Manner, Slot};

/// What the table knew of a claim before it came.
#[derive(Clone, Copy, PartialEq)]
enum Novelty {
    Known,
    NewMac,
    NewAddress,
}

impl Engine {
    #[inline]
    pub(super) fn claim(&mut self, at: Seen, claim: &Claim) {
        let Self { world, incidents, requests, sweeps, .. } = self;
        storm::count(world, incidents, at, Some(&claim.mac));
        world.segments[at.segment].vantage.widen(claim);
        let asks = !claim.is_reply && claim.ip != claim.target;
        if asks && !requests.record(world, at, claim) && claim.to_everyone {
            sweeps.record(world, incidents, at, claim);
        }
        if claim.relayed_by.is_some() || !self.take_routine(at, claim) {
            self.take_unusual(at, *claim);
        }
    }

    #[inline]
    fn take_routine(&mut self, at: Seen, claim: &Claim) -> bool {
        let key = at.key(claim.ip);
        let Some(address) =
            self.world.table.address_mut(key).filter(|address| !address.is_disputed())
        else {
            return false;
        };
        let request = self.requests.behind(address.request, at, claim);
        let holder = address.binding_mut(claim.mac);
        let is_routine =
            holder.is_some_and(|holder| manner::record_routine(holder, at, claim, request));
        if is_routine && claim.is_reply {
            self.requests.mark_answered(&mut address.request, at, claim);
        }
        is_routine
    }

    fn take_unusual(&mut self, at: Seen, claim: Claim) {
        let Some(claim) = self.screen(at, claim) else { return };
        let (slot, novelty) = self.enter(at, &claim);
        let Self { world, incidents, requests, .. } = self;
        let address = &mut world.table[slot];
        let request = requests.behind(address.request, at, &claim);
        // Made-up senders must not each be given a full record.
        let most_streaks =
            if address.is_disputed() || !incidents.is_flooded(at) { usize::MAX } else { 1 };
        let Some(step) = manner::record(address, at, claim, request, most_streaks) else { return };
        if step.manner == Manner::Answer {
            requests.mark_answered(&mut address.request, at, &claim);
        }

        if spoofing::judge(world, incidents, &step) {
            return;
        }
        if novelty != Novelty::Known
            && !world.table[slot].binding(claim.mac).is_some_and(|binding| binding.exempt)
        {
            sender::check_subnet(world, incidents, at, &claim);
        }
        if novelty == Novelty::NewAddress {
            self.welcome(&step);
        } else if world.table[slot].is_disputed() {
            self.settle(&step, slot, novelty);
        }
    }

    /// Reports what is wrong with the frame itself, and returns the claim to go on with, if any.
    fn screen(&mut self, at: Seen, claim: Claim) -> Option<Claim> {
        let Self { world, incidents, .. } = self;
        let source = claim.relayed_by.map(Mac::from);
        if let Some(source) = source {
            if spoofing::is_restoring(world, incidents, at, &claim, source) {
                return None;
            }
            sender::mismatch(world, incidents, at, &claim, source);
        }
        if is_host_address(claim.ip) && sender::can_be_a_card(&claim) {
            return Some(claim);
        }
        let is_probe = claim.ip.is_unspecified() && !claim.is_reply;
        if !is_probe {
            sender::impossible(world, incidents, at, &claim);
        }
        // Pointing a victim at an impossible MAC cuts it off, so the frame's sender answers for it.
        let request =
            self.requests.behind(world.table.address(at.key(claim.ip))?.request, at, &claim);
        let senders = Claim { mac: source?, relayed_by: None, ..claim };
        (claim.is_reply
            && !claim.to_everyone
            && request.is_none()
            && sender::can_be_a_card(&senders))
        .then_some(senders)
    }

    /// Finds the claim's binding, or adds it.
    fn enter(&mut self, at: Seen, claim: &Claim) -> (Slot, Novelty) {
        let (world, key) = (&mut self.world, at.key(claim.ip));
        let mut known = world.table.slot(key);
        if let (None, Some(memory)) = (known, &self.memory) {
            known = memory.recall_imported(world, key);
        }
        if let Some(slot) = known.filter(|slot| world.table[*slot].binding(claim.mac).is_some()) {
            return (slot, Novelty::Known);
        }
        let added = world.add(key, Binding::new(claim.mac, at.time), None);
        if added.displaced {
            let segment = *self.full_on.get_or_insert(at.segment);
            world.segments[segment].now = at.time;
            health::report(
                world,
                &mut self.incidents,
                Seen { segment, ..at },
                Trouble::TooManyBindings,
            );
        }
        if !added.is_new_address {
            return (added.slot, Novelty::NewMac);
        }
        self.requests.hand_over(world, key, added.slot);
        (added.slot, Novelty::NewAddress)
    }

    fn welcome(&mut self, Move { at, claim, .. }: &Move) {
        let Self { world, incidents, flux, .. } = self;
        let key = at.key(claim.ip);
        world.save_span(key, claim.mac);
        if world.settings.ignores(claim.ip) {
            return;
        }
        sender::new_host(world, incidents, *at, claim);
        let is_listed = world.table.binding(key, claim.mac).is_some_and(|binding| binding.exempt);
        if !is_listed && flux.host_of(at.segment, claim.mac).is_none() {
            sender::check_duplicate(world, incidents, *at, claim);
        }
    }

    /// Decides who holds an address that several MACs claim in good faith.
    fn settle(&mut self, step: &Move, slot: Slot, novelty: Novelty) {
        let Self { world, incidents, flux, .. } = self;
        let Move { at, claim, .. } = step;
        let Some((holder, is_exempt)) =
            world.table[slot].holder().map(|holder| (holder.mac, holder.exempt))
        else {
            handover::carry_out(world, incidents, step);
            return spoofing::name_owner(world, incidents, step);
        };
        let stays = handover::is_cluster_mate(world, step, holder)
            || (!is_exempt
                && (flux.judge(world, incidents, step, holder)
                    || conflict::judge(world, incidents, step)));
        if holder == claim.mac {
            handover::confirm(world, step);
        } else if !stays {
            handover::carry_out(world, incidents, step);
        } else if novelty == Novelty::NewMac {
            world.save_span(at.key(claim.ip), claim.mac);
        }
    }
}
