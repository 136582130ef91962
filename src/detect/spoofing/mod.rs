//! Forged claims: the rules that convict, and what follows a conviction.

mod campaign;
mod mutual;
mod traffic;
mod wording;

use std::time::Duration;

use super::incidents::{Incidents, Topic};
use super::manner::Move;
use super::world::World;
use super::{Claim, Seen};
use crate::model::{Event, Ip, Kind, Mac, Standing};
use crate::table::{Binding, LONGEST_PAUSE, Manner, Streak};
pub use traffic::judge_turn;

/// How far back a conviction reaches, beyond the streak that led to it.
const LONGEST_EPISODE: Duration = Duration::from_mins(30);

/// Why a claim is taken to be forged.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Ground {
    Untrusted,
    /// It tells this host that it is the forged address, and the other way round.
    TwoFaced(Ip),
    /// Repeated and unasked, against a living owner.
    Displaces,
    /// It insists on the address, but leaves the answering to the owner.
    Insists,
    KnownForger,
    /// The victim's traffic, or this host's own table, turned to it.
    TrafficTurned,
    /// It later sent the true pair in the owner's name.
    Restored,
}

struct Conviction {
    ip: Ip,
    /// The MAC that the claims name.
    mac: Mac,
    ground: Ground,
    streak: Option<Streak>,
    /// The sender of the frames, where they name a MAC that is nobody's.
    sent_by: Option<Mac>,
    /// The true holder, where the table does not know it.
    owner: Option<Mac>,
    /// What the deciding frame shows, if not the claim itself.
    deciding_note: Option<String>,
}

impl Conviction {
    fn new(ip: Ip, mac: Mac, ground: Ground, streak: Option<Streak>) -> Self {
        Self { ip, mac, ground, streak, sent_by: None, owner: None, deciding_note: None }
    }
}

/// Judges a claim, and returns whether it is forged.
pub fn judge(world: &mut World, incidents: &mut Incidents, step: &Move) -> bool {
    let Move { at, claim, .. } = *step;
    let key = at.key(claim.ip);
    let Some(claimant) = world.table.binding(key, claim.mac).filter(|claimant| !claimant.exempt)
    else {
        return false;
    };
    if is_untrusted(world, step) {
        return continue_or_convict(world, incidents, step, Ground::Untrusted);
    }
    if claimant.is_forger() {
        if !has_reformed(world, step, claimant) {
            return continue_or_convict(world, incidents, step, Ground::KnownForger);
        }
        world.demote(key, claim.mac, Standing::Rival, at.time);
        return false;
    }
    if let Some(restorer) = confession(world, step) {
        convict(world, incidents, at, restorer);
        return false;
    }
    if let Some(pair) = mutual::judge(world, step) {
        pair.into_iter().flatten().for_each(|conviction| convict(world, incidents, at, conviction));
        return true;
    }
    let Some(ground) = campaign::judge(world, step) else { return false };
    let sent_by =
        claim.relayed_by.map(Mac::from).filter(|_| world.own_address(key, claim.mac).is_none());
    convict(
        world,
        incidents,
        at,
        Conviction { sent_by, ..Conviction::new(claim.ip, claim.mac, ground, step.streak) },
    );
    true
}

/// A forger that leaves sends the true pairs from its own card. Returns whether this is such a
/// frame, which then counts against the forger and says nothing about the MAC that it names.
pub fn is_restoring(
    world: &World,
    incidents: &mut Incidents,
    at: Seen,
    claim: &Claim,
    sender: Mac,
) -> bool {
    let Some(event) = incidents.repeat(at, Topic::Spoofing(claim.ip, sender)) else { return false };
    wording::name_owner(world, event, at, claim.mac);
    let note = wording::restoring(claim);
    if event.evidence.iter().all(|cited| cited.note != note) {
        event.evidence.truncate(Event::MAX_EVIDENCE - 1);
        event.cite(world.evidence(at, note));
    }
    true
}

/// The true holder of a forged address has been heard for the first time.
pub fn name_owner(world: &World, incidents: &mut Incidents, Move { at, claim, .. }: &Move) {
    let key = at.key(claim.ip);
    let Some(address) = world.table.address(key) else { return };
    let Some(owner) = address.binding(claim.mac) else { return };
    for forger in address.bindings().filter(|claimant| claimant.is_forger()) {
        if let Some(event) = incidents.amend(*at, Topic::Spoofing(claim.ip, forger.mac)) {
            wording::name_owner(world, event, *at, owner.mac);
            event.cite(world.last_heard(key, owner));
        }
    }
}

fn is_untrusted(world: &World, step: &Move) -> bool {
    let entitled = world.settings.entitled(&world.segments[step.at.segment].segment, step.claim.ip);
    entitled.is_some_and(|entitled| !entitled.includes(step.claim.mac))
}

/// A forger may later come by the address honestly: then it answers for it, and nobody else does.
fn has_reformed(world: &World, step: &Move, forger: &Binding) -> bool {
    let (now, timeout) = (step.at.time, world.settings.thresholds.owner_timeout);
    let owner = world
        .table
        .address(step.at.key(step.claim.ip))
        .and_then(|address| address.rival_of(forger.mac));
    forger.conduct.answered == now
        && !forger.conduct.pushes().last.within(timeout, now)
        && owner.is_none_or(|owner| !owner.last_seen.within(timeout, now))
}

/// The rival that pushed this address in private now sends another MAC's claim to it.
fn confession(world: &World, step: &Move) -> Option<Conviction> {
    let claim = &step.claim;
    let restorer = world.table.binding(step.at.key(claim.ip), claim.relayed_by?.into())?;
    let streak = restorer
        .conduct
        .streaks_to(claim.target, step.at.time)
        .find(|streak| streak.rounds >= 2)?;
    let confesses = step.manner == Manner::Told
        && !restorer.conduct.is_public()
        && !restorer.is_forger()
        && !restorer.exempt
        && !claim.mac.is_shared_for(claim.ip);
    confesses.then(|| Conviction {
        deciding_note: Some(wording::restoring(claim)),
        ..Conviction::new(claim.ip, restorer.mac, Ground::Restored, Some(*streak))
    })
}

fn continue_or_convict(
    world: &mut World,
    incidents: &mut Incidents,
    step: &Move,
    ground: Ground,
) -> bool {
    const CITED_REPEATS: usize = 6;
    let Move { at, claim, manner, .. } = *step;
    let Some(event) = incidents.repeat(at, Topic::Spoofing(claim.ip, claim.mac)) else {
        let deciding_note = Some(wording::claim(claim.ip, manner, claim.target));
        convict(
            world,
            incidents,
            at,
            Conviction {
                deciding_note,
                ..Conviction::new(claim.ip, claim.mac, ground, step.streak)
            },
        );
        return true;
    };
    if claim.target != claim.ip && super::is_host_address(claim.target) {
        event.add_victim(claim.target);
    }

    if event.evidence.len() < CITED_REPEATS {
        event.cite(world.evidence(at, wording::claim(claim.ip, manner, claim.target)));
    }
    true
}

fn convict(world: &mut World, incidents: &mut Incidents, at: Seen, conviction: Conviction) {
    let Conviction { ip, mac, .. } = conviction;
    let key = at.key(ip);
    let Some(forger) = world.table.binding(key, mac) else { return };
    // A newcomer that never behaved like the holder was lying from its first frame. One that was
    // there long ago may have held the address honestly then.
    let streak = conviction.streak;
    let reach = if forger.conduct.has_answered() { LONGEST_PAUSE } else { LONGEST_EPISODE };
    let lied_throughout = !forger.is_forger() && forger.first_seen.within(reach, at.time);
    let (start, count) = match streak {
        _ if lied_throughout => (forger.first_seen.min(at.time), forger.frames),
        Some(streak) => (streak.start, streak.rounds.into()),
        None => (at.time, 1),
    };
    world.demote(key, mac, Standing::Forger, start);
    if let Some(station) = world.table.station_mut(at.segment, mac) {
        station.has_forged = true;
    }

    let changes = world.table.address_mut(key).map(|address| address.take_changes(mac, start));
    let milder = [Topic::Conflict(ip), Topic::Flapping(ip), Topic::Sender(Kind::DuplicateMac, mac)];
    let mut replaces: Vec<_> =
        milder.into_iter().filter_map(|topic| incidents.withdraw(at, topic)).collect();
    replaces.extend(changes.iter().flatten().filter_map(|change| change.event));
    incidents.open(at, Topic::Spoofing(ip, mac), replaces, || {
        let mut event = wording::event(world, at, &conviction);
        (event.time.time, event.count) = (start, count);
        event
    });
}
