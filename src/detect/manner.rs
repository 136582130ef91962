//! Deciding how a claim was made, and writing that into the claimant's record.

use std::time::Duration;

use super::{Claim, Seen, is_host_address};
use crate::model::{Ip, Mac, Time};
use crate::table::{Address, Binding, Manner, Request, Streak};

/// A network stack answers faster than this.
const PROMPT: Duration = Duration::from_millis(200);
/// A second reply to an answered request may be this late: Linux delays proxy replies by 0.8 s.
const SECOND_ANSWER: Duration = Duration::from_millis(900);
/// Two frames this close have one cause.
const TOGETHER: Duration = Duration::from_millis(50);
/// A claim this soon after a rival's is a defence.
const DEFENCE: Duration = Duration::from_millis(500);
/// Routers defend at most once a second, so an announcement this late may still be one.
const LATE_DEFENCE: Duration = Duration::from_millis(1200);
/// What the old holder says in the first moments of a handover is no contest.
const OVERLAP: Duration = Duration::from_secs(1);

/// A MAC that was away this long while another held the address has lost its seniority.
const LONG_ABSENCE: Duration = Duration::from_mins(30);
/// Unless the other came this recently: then a quiet owner is only objecting to it.
const SETTLED: Duration = Duration::from_mins(1);

/// A claim, with what it amounts to.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub at: Seen,
    pub claim: Claim,
    pub manner: Manner,
    /// When the claimant was heard before, if ever.
    pub heard_before: Option<Time>,
    /// The run of like claims that this one belongs to.
    pub streak: Option<Streak>,
    /// Another MAC that replied to the same request.
    pub also_answered: Option<Mac>,
}

/// The whole work for the common case: the only claimant of an address asks everyone, or answers.
/// Returns false, having changed nothing, for any other claim.
#[inline]
pub fn record_routine(
    binding: &mut Binding,
    at: Seen,
    claim: &Claim,
    request: Option<Request>,
) -> bool {
    let manner = plain_manner(claim, request);
    let is_routine = matches!(manner, Manner::Question | Manner::Answer)
        && !binding.is_forger()
        && (manner == Manner::Question || binding.conduct.pushes.is_none());
    if is_routine {
        count(binding, at, claim, manner, request);
    }
    is_routine
}

/// `most_streaks` bounds what is remembered of the claimant.
pub fn record(
    address: &mut Address,
    at: Seen,
    claim: Claim,
    request: Option<Request>,
    most_streaks: usize,
) -> Option<Move> {
    let claimant = address.binding(claim.mac)?;
    let heard_before = Some(claimant.last_seen).filter(|_| claimant.frames > 0);
    let also_answered = fellow_replier(address, at.time, &claim, request);
    let mut manner = plain_manner(&claim, request);
    if request.is_some_and(|request| is_coincidence(claimant, at.time, request)) {
        manner = plain_manner(&claim, None);
    }
    let also_answered = also_answered.filter(|_| manner == Manner::Answer || request.is_none());
    if let (Some(fellow), None) = (also_answered, request) {
        // Two replies at one moment show a request that the capture missed.
        manner = Manner::Answer;
        address.binding_mut(fellow)?.conduct.forgive(claim.target, u16::MAX);
        address.mark_replied_together();
    }

    let is_another_holders = address
        .holder()
        .is_some_and(|holder| holder.mac != claim.mac && !holder.since.within(SETTLED, at.time));
    if is_another_holders && heard_before.is_some_and(|heard| !heard.within(LONG_ABSENCE, at.time))
    {
        address.mark_comeback(claim.mac);
    }
    let rival = address.rival_of(claim.mac).map(Rival::of);
    let claimant = address.binding_mut(claim.mac)?;
    count(claimant, at, &claim, manner, request);
    let streak = match manner {
        Manner::Answer => {
            if request.is_none_or(|request| request.time.within(PROMPT, at.time)) {
                claimant.conduct.forgive(claim.target, 1);
            }
            None
        }
        Manner::Question if rival.is_none() => None,
        _ => push(claimant, at, manner, audience(&claim), rival, most_streaks),
    };
    Some(Move { at, claim, manner, heard_before, streak, also_answered })
}

#[inline]
fn plain_manner(claim: &Claim, request: Option<Request>) -> Manner {
    match (claim.is_reply, claim.to_everyone) {
        (true, _) if request.is_some() => Manner::Answer,
        (true, true) => Manner::Announcement,
        (true, false) => Manner::Told,
        (false, true) if claim.ip == claim.target => Manner::Announcement,
        (false, true) => Manner::Question,
        (false, false) => Manner::Poll,
    }
}

#[inline]
fn count(binding: &mut Binding, at: Seen, claim: &Claim, manner: Manner, request: Option<Request>) {
    (binding.last_seen, binding.last_frame) = (at.time, at.frame);
    binding.frames += 1;
    let conduct = &mut binding.conduct;
    match manner {
        Manner::Answer => {
            conduct.count_reply(claim.target, at.time, true);
            if request
                .is_some_and(|request| request.to_everyone && request.time.within(PROMPT, at.time))
            {
                conduct.answered = at.time;
            }
        }
        Manner::Told => conduct.count_reply(claim.target, at.time, false),
        Manner::Announcement => conduct.has_announced = true,
        Manner::Question | Manner::Poll => {
            conduct.has_asked |= manner == Manner::Question;
            binding.requests = binding.requests.saturating_add(1);
        }
    }
}

/// The host that a claim is aimed at, or the unspecified address.
fn audience(claim: &Claim) -> Ip {
    let is_aimed = claim.target != claim.ip && is_host_address(claim.target);
    if is_aimed { claim.target } else { Ip::from(std::net::Ipv4Addr::UNSPECIFIED) }
}

/// Another MAC that has replied to the same host, for the same request or at the same moment.
fn fellow_replier(
    address: &Address,
    now: Time,
    claim: &Claim,
    request: Option<Request>,
) -> Option<Mac> {
    let is_aimed_reply =
        claim.is_reply && claim.target != claim.ip && (request.is_some() || !claim.to_everyone);
    let since = request.map_or(now, |request| request.time).before(TOGETHER);
    let mut fellows = address.rivals_of(claim.mac).filter(|rival| {
        rival.conduct.last_reply_to == claim.target
            && (since..=now.after(TOGETHER)).contains(&rival.conduct.last_reply)
    });
    fellows.next().filter(|_| is_aimed_reply).map(|fellow| fellow.mac)
}

/// A forger's next frame can happen to follow its victim's request without answering it.
fn is_coincidence(claimant: &Binding, now: Time, request: Request) -> bool {
    let is_mid_streak = claimant
        .conduct
        .streaks_to(request.asker, now)
        .any(|streak| streak.manner == Manner::Told && streak.rounds >= 2);
    (is_mid_streak && !request.time.within(TOGETHER, now))
        || (request.is_answered && !request.time.within(SECOND_ANSWER, now))
}

/// The times of a rival that bear on a streak.
#[derive(Clone, Copy)]
struct Rival {
    heard: Time,
    answered: Time,
    pushed: Time,
    took_over: Time,
}

impl Rival {
    fn of(binding: &Binding) -> Self {
        let pushes = binding.conduct.pushes();
        Self {
            heard: binding.last_seen,
            answered: binding.conduct.answered,
            pushed: pushes.last,
            took_over: pushes.took_over,
        }
    }
}

fn push(
    claimant: &mut Binding,
    at: Seen,
    manner: Manner,
    audience: Ip,
    rival: Option<Rival>,
    most_streaks: usize,
) -> Option<Streak> {
    let now = at.time;
    let follows_rival = |span| rival.is_some_and(|rival| rival.pushed.within(span, now));
    let (is_public, answered) = (claimant.conduct.is_public(), claimant.conduct.answered);
    let pushes = claimant.conduct.pushes_mut();
    if matches!(manner, Manner::Announcement | Manner::Told) {
        pushes.last = now;
        if follows_rival(DEFENCE) {
            pushes.defended = now;
        }
        if manner == Manner::Announcement && !follows_rival(LATE_DEFENCE) {
            pushes.took_over = now;
        }
        // Shouting back at a rival is not a campaign of one's own.
        if audience.is_unspecified() && follows_rival(TOGETHER) {
            return None;
        }
    }

    let fresh = Streak::new(manner, audience, now, at.frame);
    let streak = pushes.streak(fresh, most_streaks)?;
    if streak.is_same_round(now) {
        return Some(*streak);
    }
    let was_handed_back = is_public && rival.is_some_and(|rival| rival.took_over > streak.last);
    if was_handed_back || (manner != Manner::Told && !streak.keeps_rhythm(now)) {
        *streak = fresh;
        return Some(fresh);
    }
    if let Some(rival) = rival {
        let since = streak.last.max(streak.start.after(OVERLAP));
        streak.contested = streak.contested.saturating_add((rival.heard > since).into());
        streak.outdone = streak
            .outdone
            .saturating_add((rival.answered > since && answered < since.before(PROMPT)).into());
    }
    streak.add_round(now);
    Some(*streak)
}
