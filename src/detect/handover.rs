//! `mac_changed`: the address moves, and the old holder lets go.

use std::time::Duration;

use super::incidents::{Incidents, Topic};
use super::manner::Move;
use super::world::World;
use crate::model::{Cause, Event, Kind, Mac, Standing, Virtual, spoken};
use crate::table::{Binding, Change, Manner};

/// An announcement this soon after a move still belongs to it.
const ANNOUNCED_AFTER: Duration = Duration::from_secs(5);
/// From this many moves within `FLAPPING_WINDOW` on, further ones are counted into one event.
const FLAPPING_MOVES: usize = 6;
const FLAPPING_WINDOW: Duration = Duration::from_mins(10);

/// Whether the claimant and the holder are parts of one cluster, between which nothing moves.
pub fn is_cluster_mate(world: &World, step: &Move, holder: Mac) -> bool {
    let claim = &step.claim;
    let is_member =
        |mac: Mac| mac.is_shared_for(claim.ip) || world.advertises(step.at.segment, mac);
    holder.is_shared_for(claim.ip)
        && match step.manner {
            Manner::Question | Manner::Poll => true,
            Manner::Answer => is_member(claim.mac) && step.also_answered.is_none_or(is_member),
            Manner::Told | Manner::Announcement => false,
        }
}

/// The holder announces what it has just taken.
pub fn confirm(world: &mut World, step: &Move) {
    let address = world.table.address_mut(step.at.key(step.claim.ip));
    if let Some(change) = address.and_then(|address| address.last_change_mut())
        && step.manner == Manner::Announcement
        && change.time.within(ANNOUNCED_AFTER, step.at.time)
    {
        change.explained = true;
    }
}

/// The move that this claim would be.
pub fn proposed(world: &World, step: &Move, holder: &Binding) -> Change {
    Change {
        time: step.at.time,
        from: holder.mac,
        to: step.claim.mac,
        explained: step.manner == Manner::Announcement
            || cause(world, step, holder) == Cause::Dhcp && step.heard_before.is_none(),
        is_return: step.heard_before.is_some(),
        event: None,
    }
}

pub fn carry_out(world: &mut World, incidents: &mut Incidents, step: &Move) {
    let Move { at, claim, .. } = *step;
    let key = at.key(claim.ip);
    let Some(address) = world.table.address(key) else { return };
    let change = address.holder().map(|holder| {
        let mut change = proposed(world, step, holder);
        let report = || event(world, step, holder);
        // Bonded cards take turns all day; only an announced move between them is news.
        if world.settings.ignores(claim.ip)
            || (holder.exempt && step.manner != Manner::Announcement)
        {
            return change;
        }
        if address.changes_within(FLAPPING_WINDOW, at.time).count() < FLAPPING_MOVES {
            change.event = incidents.instant(at, Kind::MacChanged, claim.ip, report);
        } else {
            incidents.repeat_or_open(at, Topic::Flapping(claim.ip), || {
                let event = report();
                Event {
                    message: format!(
                        "{} It keeps moving; this event counts the further moves.",
                        event.message
                    ),
                    ..event
                }
            });
        }
        change
    });

    let Some(address) = world.table.address_mut(key) else { return };
    address.hand_to(claim.mac);
    if let Some(binding) =
        address.binding_mut(claim.mac).filter(|binding| binding.standing == Standing::Holder)
    {
        binding.begin_span();
    }
    if let Some(change) = change {
        address.record_change(change);
        world.save_span(key, change.from);
    }
    world.save_span(key, claim.mac);
}

fn cause(world: &World, step: &Move, old: &Binding) -> Cause {
    let (new, now) = (step.claim.mac, step.at.time);
    let clue = world.clues.about(step.at.key(step.claim.ip));
    let by_mac = [new, old.mac].into_iter().find_map(|mac| match mac.virtual_role()? {
        Virtual::Vrrp(_) => Some(Cause::Vrrp),
        Virtual::Hsrp(_) => Some(Cause::Hsrp),
        Virtual::Glbp(_) | Virtual::Nlb(_) => None,
    });
    match clue.redundancy_protocol(now).or(by_mac) {
        _ if clue.leased_to == Some(new) || clue.released_by == Some(old.mac) => Cause::Dhcp,
        Some(protocol) => protocol,
        None if step.manner == Manner::Announcement => Cause::Announced,
        None if !old.last_seen.within(world.settings.thresholds.owner_timeout, now) => Cause::Idle,
        None => Cause::Unknown,
    }
}

fn event(world: &World, step: &Move, old: &Binding) -> Event {
    let Move { at, claim, .. } = *step;
    let cause = cause(world, step, old);
    let silence = spoken(old.last_seen.apart(at.time));
    let why = match cause {
        Cause::Dhcp => "DHCP gave the address to another client".into(),
        Cause::Vrrp => "a VRRP or CARP failover".into(),
        Cause::Hsrp => "an HSRP failover".into(),
        Cause::Announced => "the new holder announced itself to everyone".into(),
        Cause::Idle => format!("the old holder had been silent for {silence}"),
        Cause::Unknown => {
            format!("nothing on the wire says why; the old holder was last heard {silence} earlier")
        }
    };
    let (from, to) = (world.label(at.segment, old.mac), world.label(at.segment, claim.mac));
    let message = format!("{} moved from {from} to {to}: {why}.", claim.ip);
    let mut event = world.sender_event(at, Kind::MacChanged, claim.ip, claim.mac, message);
    event.cite(world.last_heard(at.key(claim.ip), old));
    Event { other_mac: Some(old.mac), cause: Some(cause), ..event }.advise(match cause {
        Cause::Dhcp | Cause::Idle => "Nothing to do, unless this address is meant to be fixed.",
        Cause::Vrrp | Cause::Hsrp => "If the failover was not planned, look at the router that gave the address up.",
        Cause::Announced | Cause::Unknown => {
            "If no machine was replaced and no service moved, find the new MAC in the switch's table."
        }
    })
}
