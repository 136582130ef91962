//! `ip_conflict`: two machines use one address, and neither looks hostile.

use std::time::Duration;

use super::handover;
use super::incidents::{Incidents, Topic};
use super::manner::Move;
use super::world::World;
use crate::model::{Event, Kind, Mac, Standing};
use crate::table::{Address, Binding, Change};

/// Unannounced returns of an earlier holder within `TURNS_WINDOW`.
const TURNS: usize = 4;
const TURNS_WINDOW: Duration = Duration::from_mins(10);
/// Returns, announced or not, within `TUG_WINDOW`: no failover is that restless.
const TUGS: usize = 5;
const TUG_WINDOW: Duration = Duration::from_secs(30);
/// Moves to any MACs within `SCRAMBLE_WINDOW`.
const SCRAMBLE: usize = 8;
const SCRAMBLE_WINDOW: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
enum Sign {
    BothAnswer,
    BothDefend,
    TakeTurns,
    Scramble,
}

/// Returns whether the claim is part of a conflict, in which the address stays where it is.
pub fn judge(world: &mut World, incidents: &mut Incidents, step: &Move) -> bool {
    let Move { at, claim, .. } = *step;
    let (key, topic) = (at.key(claim.ip), Topic::Conflict(claim.ip));
    let Some(address) = world.table.address(key) else { return false };
    let (Some(holder), Some(rival)) = (address.holder(), address.rival_of(claim.mac)) else {
        return false;
    };
    if incidents.get(at, topic).is_some() {
        if holder.mac == claim.mac {
            return true;
        }
        if holder.last_seen.within(topic.linger(), at.time) {
            incidents.repeat(at, topic);
            return true;
        }
        incidents.close(at.segment, topic);
        return false;
    }
    let (sign, other) = match step.also_answered {
        Some(other) => (Sign::BothAnswer, other),
        None if holder.mac == claim.mac => return false,
        None => match restlessness(world, step, address, holder) {
            Some(Sign::Scramble) => (
                Sign::Scramble,
                address.bindings().min_by_key(|b| b.first_seen).unwrap_or(rival).mac,
            ),
            Some(sign) => (sign, holder.mac),
            None => return false,
        },
    };
    open(world, incidents, step, sign, other);
    true
}

fn restlessness(world: &World, step: &Move, address: &Address, holder: &Binding) -> Option<Sign> {
    let now = step.at.time;
    let next = handover::proposed(world, step, holder);
    let moves = |window| address.changes_within(window, now).chain([&next]);
    let quiet_returns: Vec<&Change> =
        moves(TURNS_WINDOW).filter(|change| change.is_return && !change.explained).collect();
    // Routers that are electing a master talk over each other for a moment.
    let is_electing =
        world.clues.about(step.at.key(step.claim.ip)).redundancy_protocol(now).is_some();
    let persists = step.heard_before.is_some_and(|heard| heard.within(TUG_WINDOW, now));
    if persists && !is_electing && holder.conduct.pushes().defended.within(TUG_WINDOW, now) {
        Some(Sign::BothDefend)
    } else if quiet_returns.len() >= TURNS
        && quiet_returns.iter().any(|change| change.to != quiet_returns[0].to)
        || moves(TUG_WINDOW).filter(|change| change.is_return).count() >= TUGS
    {
        Some(Sign::TakeTurns)
    } else {
        (moves(SCRAMBLE_WINDOW).count() >= SCRAMBLE).then_some(Sign::Scramble)
    }
}

fn open(world: &mut World, incidents: &mut Incidents, step: &Move, sign: Sign, other: Mac) {
    let Move { at, claim, .. } = *step;
    let key = at.key(claim.ip);
    let Some(address) = world.table.address_mut(key) else { return };
    let seniority = |mac| address.binding(mac).map(Binding::seniority);
    let (senior, newcomer) = if seniority(claim.mac) < seniority(other) {
        (claim.mac, other)
    } else {
        (other, claim.mac)
    };
    let mut changes = address.take_changes(newcomer, at.time.before(TURNS_WINDOW));
    if matches!(sign, Sign::Scramble) {
        let movers: Vec<Mac> =
            address.changes_within(SCRAMBLE_WINDOW, at.time).map(|change| change.to).collect();
        for mover in movers {
            changes.extend(address.take_changes(mover, at.time.before(SCRAMBLE_WINDOW)));
        }
    }
    address.hand_to(senior);
    let start = changes.iter().map(|change| change.time).min().unwrap_or(at.time).min(at.time);
    let usurpers = changes.iter().map(|change| change.to).chain([newcomer]);
    for usurper in usurpers.filter(|mac| *mac != senior) {
        world.demote(key, usurper, Standing::Rival, start);
    }

    let mut replaces: Vec<_> = changes.iter().filter_map(|change| change.event).collect();
    replaces.extend(incidents.withdraw(at, Topic::Flapping(claim.ip)));
    incidents.open(at, Topic::Conflict(claim.ip), replaces, || {
        let how = match sign {
            Sign::BothAnswer => "both answer the same request",
            Sign::BothDefend => "each insists on it against the other",
            Sign::TakeTurns => "they take turns with it",
            Sign::Scramble => "so do many other MACs, within seconds",
        };
        let (old, new) = (world.label(at.segment, senior), world.label(at.segment, newcomer));
        let message = format!("{old} and the newcomer {new} both use {}: {how}.", claim.ip);
        let mut event = world.sender_event(at, Kind::IpConflict, claim.ip, claim.mac, message);
        if let Some(binding) = world.table.binding(key, other) {
            event.cite(world.last_heard(key, binding));
        }
        event.time.time = start;
        Event {
            mac: Some(newcomer),
            other_mac: Some(senior),
            count: changes.len() as u64 + 1,
            ..event
        }
        .advise(
            "Give one of them another address, and keep fixed addresses out of the DHCP pool. If \
             they are cards of one bond or cluster, list both with --trust.",
        )
    });
}
