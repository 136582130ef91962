//! Repeated, unasked claims to an address that has another owner.

use std::time::Duration;

use super::Ground;
use crate::detect::manner::Move;
use crate::detect::world::World;
use crate::table::{Address, Binding, LONGEST_PAUSE, Manner, Streak};

/// Rounds to everyone, while the owner answers requests that the claimant ignores.
const ROUNDS_OUTDONE: u16 = 4;
/// Announcements against a living owner from a MAC that has never used the address. Cluster
/// managers send five.
const ROUNDS_UNUSED: u16 = 6;
/// Rounds that convict a MAC with an address of its own, whatever else it does.
const ROUNDS_RELENTLESS: u16 = 10;
/// Slower than this on average, repeated broadcasts are housekeeping.
const SLOWEST_RHYTHM: Duration = Duration::from_secs(45);

struct Case<'a> {
    world: &'a World,
    step: &'a Move,
    streak: Streak,
    address: &'a Address,
    claimant: &'a Binding,
    owner: &'a Binding,
}

pub(super) fn judge(world: &World, step: &Move) -> Option<Ground> {
    let streak = step.streak?;
    let address = world.table.address(step.at.key(step.claim.ip))?;
    let claimant = address.binding(step.claim.mac)?;
    let owner = address.rival_of(claimant.mac);
    if is_further_forgery(world, step, claimant, owner, streak) {
        return Some(Ground::KnownForger);
    }
    let case = Case { world, step, streak, address, claimant, owner: owner? };
    if case.is_excused() || !case.owner_is_more_credible() {
        return None;
    }
    match streak.manner {
        Manner::Told => case.displaces().then_some(Ground::Displaces),
        Manner::Poll if !claimant.conduct.is_public() && !address.replied_together() => {
            case.displaces().then_some(Ground::Displaces)
        }
        Manner::Poll | Manner::Question => case.insists_by_asking().then_some(Ground::Insists),
        Manner::Announcement => case.insists_by_announcing().then_some(Ground::Insists),
        Manner::Answer => None,
    }
}

/// A convicted forger gets no benefit of the doubt for its next address.
fn is_further_forgery(
    world: &World,
    step: &Move,
    claimant: &Binding,
    owner: Option<&Binding>,
    streak: Streak,
) -> bool {
    let takes_over = owner.is_some_and(|owner| owner.seniority() < claimant.seniority());
    let pushes =
        streak.manner == Manner::Told && streak.rounds >= 2 && claimant.conduct.answers == 0;
    (takes_over || pushes)
        && !claimant.conduct.acts_as_holder()
        && world
            .table
            .station(step.at.segment, claimant.mac)
            .is_some_and(|station| station.has_forged)
}

impl Case<'_> {
    fn has_own_address(&self, binding: &Binding) -> bool {
        self.world.own_address(self.step.at.key(self.step.claim.ip), binding.mac).is_some()
    }

    fn owner_was_there(&self) -> bool {
        let timeout = self.world.settings.thresholds.owner_timeout;
        self.owner.last_seen > self.streak.start
            || self.owner.last_seen.within(timeout, self.streak.start)
    }

    fn claimant_answers(&self) -> bool {
        self.claimant
            .conduct
            .answered
            .within(self.world.settings.thresholds.owner_timeout, self.step.at.time)
    }

    fn victim(&self) -> Option<&Binding> {
        self.world.table.address(self.step.at.key(self.streak.audience))?.holder()
    }

    /// A mirror of one direction shows replies without the requests for them.
    fn requests_are_visible(&self) -> bool {
        self.owner.conduct.answers > 0
            || self
                .victim()
                .is_some_and(|victim| victim.conduct.acts_as_holder() && victim.requests > 0)
    }

    fn is_excused(&self) -> bool {
        let (ip, segment) = (self.step.claim.ip, self.step.at.segment);
        // The members of a cluster ask from their own cards with the shared address.
        let asks_for_cluster = self.owner.mac.is_shared_for(ip)
            && match self.streak.manner {
                Manner::Question => true,
                Manner::Poll => {
                    self.claimant.conduct.has_asked
                        || self.world.advertises(segment, self.claimant.mac)
                }
                _ => false,
            };
        // A frame that the rival itself sent says nothing about the MAC that it names.
        let sent_by_rival =
            self.step.claim.relayed_by.is_some_and(|sender| self.owner.mac == sender.into());
        asks_for_cluster || sent_by_rival
    }

    /// The first MAC heard is not always the true one: a capture can begin in mid-attack.
    fn owner_is_more_credible(&self) -> bool {
        if self.claimant.seniority() < self.owner.seniority() {
            self.is_impostor(self.claimant, self.owner)
        } else {
            !self.is_impostor(self.owner, self.claimant)
        }
    }

    /// Whether `senior` only ever pushes the address, while `junior` uses it.
    fn is_impostor(&self, senior: &Binding, junior: &Binding) -> bool {
        let streaks = senior.conduct.pushes().streaks.iter();
        let ongoing = streaks.filter(|streak| streak.last.within(LONGEST_PAUSE, self.step.at.time));
        let began = ongoing.map(|streak| streak.start).min();
        // A forged frame may land just after a request by chance, and pass for one answer.
        let is_outdone = |streak: &Streak| streak.outdone / 2 > senior.conduct.answers;
        let never_answers = !senior.conduct.has_answered()
            || senior.conduct.pushes().streaks.iter().any(is_outdone);
        let Some(began) = began.filter(|_| never_answers) else {
            return false;
        };
        let junior_answers = junior.conduct.answered > began;
        let junior_is_plainer = !senior.conduct.acts_as_holder()
            && self.has_own_address(senior)
            && !self.has_own_address(junior)
            && (junior.conduct.acts_as_holder() || junior.conduct.answers > 0)
            && junior.conduct.pushes().streaks.iter().all(|streak| streak.rounds < ROUNDS_OUTDONE);
        junior_answers || junior_is_plainer
    }

    /// Claims made in private, to one victim.
    fn displaces(&self) -> bool {
        let (claimant, owner) = (&self.claimant.conduct, &self.owner.conduct);
        let repeats = self.world.settings.thresholds.poison_repeats;
        let rounds = u32::from(self.streak.rounds);
        if rounds < (repeats - 1).max(2) {
            return false;
        }
        let has_own_address = self.has_own_address(self.claimant);
        let is_furtive = has_own_address && !claimant.is_public();
        // A host polls a dead neighbour three times, so polls always need the full count.
        if rounds < repeats && !(is_furtive && self.streak.manner == Manner::Told) {
            return false;
        }
        if self.streak.contested > 0 {
            let may_be_answering = self.address.replied_together()
                || claimant.is_public()
                || self.claimant.mac.is_shared_for(self.step.claim.ip);
            return self.requests_are_visible() || !may_be_answering;
        }
        let answers_alone = claimant.answered > self.owner.last_seen;
        // The gateway may refresh its clients that way, or the capture may lack their requests.
        let is_the_custom = (owner.mostly_replies_unasked()
            && (owner.answers == 0 || u32::from(owner.told) >= repeats))
            || (!self.requests_are_visible() && (claimant.is_public() || rounds < 2 * repeats));
        // A failover may follow its announcement with a few replies to its peers.
        let outlasts_failover = has_own_address && rounds >= 2 * repeats;
        let is_unexplained = self.owner_was_there()
            && !is_the_custom
            && (outlasts_failover || !claimant.is_public());
        !answers_alone && (is_furtive || is_unexplained)
    }

    fn insists_by_announcing(&self) -> bool {
        let Streak { rounds, contested, outdone, start, .. } = self.streak;
        // Two machines that both push the address are in conflict, unless one clearly never answers.
        let owner_pushes = self.owner.conduct.pushes().last > start;
        let is_outdone = !self.claimant_answers()
            && outdone > u8::from(owner_pushes)
            && rounds >= ROUNDS_OUTDONE;
        let persists = (rounds >= ROUNDS_UNUSED && !self.claimant.conduct.acts_as_holder())
            || (rounds >= ROUNDS_RELENTLESS && self.has_own_address(self.claimant));
        let is_opposed = contested > 0 || self.has_silenced_owner();
        is_outdone
            || (persists
                && is_opposed
                && !owner_pushes
                && self.streak.average_gap() <= SLOWEST_RHYTHM)
    }

    /// Once every cache is poisoned, nobody asks, and the owner has no reason to speak. In a cluster
    /// that announces without end, the old holder did so too, and the new one answers.
    fn has_silenced_owner(&self) -> bool {
        let clue = self.world.clues.about(self.step.at.key(self.step.claim.ip));
        self.streak.rounds >= ROUNDS_RELENTLESS
            && self.owner_was_there()
            && self.owner.conduct.acts_as_holder()
            && !self.owner.conduct.has_announced
            && !self.claimant.conduct.acts_as_holder()
            && self.claimant.conduct.answers == 0
            && self.has_own_address(self.claimant)
            && clue.redundancy_protocol(self.step.at.time).is_none()
    }

    fn insists_by_asking(&self) -> bool {
        let Streak { rounds, outdone, start, .. } = self.streak;
        if rounds < ROUNDS_OUTDONE || self.claimant_answers() {
            return false;
        }
        let is_leased = self.world.clues.about(self.step.at.key(self.step.claim.ip)).leased_to
            == Some(self.claimant.mac);
        // A host that got its answer has no reason to ask again and again.
        let pesters = rounds >= ROUNDS_UNUSED
            && self.streak.average_gap() <= SLOWEST_RHYTHM
            && self.victim().is_some_and(|victim| victim.conduct.last_reply > start)
            && self.owner_was_there()
            && self.has_own_address(self.claimant)
            && !self.claimant.conduct.has_announced
            && !is_leased;
        outdone >= 2 || pesters
    }
}
