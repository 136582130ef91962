//! Proof that poison worked: the victim now sends to the claimant what it sent to someone else.

use std::time::Duration;

use super::{Conviction, Ground, convict};
use crate::detect::incidents::{Incidents, Topic};
use crate::detect::world::World;
use crate::detect::{Seen, Turn};
use crate::model::{Event, Mac};
use crate::table::Manner;

/// A turn later than this after the claim is not put down to it.
const SOON_AFTER: Duration = Duration::from_secs(30);

pub fn judge_turn(world: &mut World, incidents: &mut Incidents, at: Seen, turn: Turn) {
    let (from, to) = (Mac::from(turn.from), Mac::from(turn.to));
    // Traffic for a neighbour implicates that address; any other goes by way of a router.
    let neighbour = turn.destination.filter(|ip| world.table.address(at.key(*ip)).is_some());
    let candidates =
        world.table.claims_of(at.segment, to).filter(|(ip, _)| neighbour.is_none_or(|n| n == *ip));
    let pushed = candidates.filter_map(|(ip, claimant)| {
        let recent = claimant
            .conduct
            .streaks_to(turn.host, at.time)
            .filter(|s| s.last.within(SOON_AFTER, at.time));
        Some((ip, claimant, *recent.max_by_key(|streak| streak.manner == Manner::Told)?))
    });
    // The claimant's own address, polling the victim in good faith, is not what turned the traffic.
    let Some((ip, claimant, streak)) = pushed.into_iter().find(|(_, claimant, streak)| {
        claimant.is_forger()
            || (!claimant.conduct.is_public()
                && (streak.manner == Manner::Told || claimant.conduct.answers == 0))
    }) else {
        return;
    };
    let note = match at.frame {
        0 => format!("this host's own entry for {ip} turned from {from} to {to}"),
        _ => format!("{} now sends to {to} what it sent to {from}", turn.host),
    };
    if claimant.is_forger() {
        if let Some(event) = incidents.amend(at, Topic::Spoofing(ip, to)) {
            super::wording::name_owner(world, event, at, from);
            if event.evidence.len() < Event::MAX_EVIDENCE - 1
                && event.evidence.iter().all(|cited| cited.note != note)
            {
                event.cite(world.evidence(at, note));
            }
        }
        return;
    }
    // One reply whose request the capture missed is also how a quiet handover looks, and traffic
    // that turns back to the first holder is the end of an attack, not its start.
    let key = at.key(ip);
    let is_deliberate = claimant.frames >= 2 && claimant.conduct.answers == 0
        || world.own_address(key, to).is_some();
    let is_homecoming = world
        .table
        .binding(key, from)
        .is_some_and(|left| left.is_forger() || left.first_seen > claimant.first_seen);
    let leaves_forger =
        world.table.station(at.segment, from).is_some_and(|station| station.has_forged);
    if is_deliberate
        && !is_homecoming
        && !leaves_forger
        && !claimant.exempt
        && !to.is_shared_for(ip)
    {
        let conviction = Conviction::new(ip, to, Ground::TrafficTurned, Some(streak));
        convict(
            world,
            incidents,
            at,
            Conviction { owner: Some(from), deciding_note: Some(note), ..conviction },
        );
    }
}
