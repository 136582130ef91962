//! The man in the middle: one MAC tells A "I am B" and B "I am A", unasked.

use super::{Conviction, Ground};
use crate::detect::manner::Move;
use crate::detect::world::World;
use crate::table::{Binding, Manner, Streak};

/// Rounds in both directions together that convict when neither owner has been heard.
const ROUNDS_WITHOUT_OWNER: u16 = 3;

/// Convictions for the earlier of the two addresses, unless it has one, and for this one.
pub(super) fn judge(world: &World, step: &Move) -> Option<[Option<Conviction>; 2]> {
    let (streak, mac, ip) = (step.streak?, step.claim.mac, step.claim.ip);
    let (here, there) =
        (world.table.address(step.at.key(ip))?, world.table.address(step.at.key(streak.audience))?);
    let (claimant, mirror_image) = (here.binding(mac)?, there.binding(mac)?);
    let reverse =
        *mirror_image.conduct.streaks_to(ip, step.at.time).max_by_key(|reverse| reverse.rounds)?;

    // A proxy answers both sides too, and a lost request must not convict it.
    let is_unasked = |binding: &Binding, streak: &Streak| {
        streak.manner != Manner::Told || binding.conduct.mostly_replies_unasked()
    };
    let has_owner = here.rival_of(mac).is_some() || there.rival_of(mac).is_some();
    let is_convincing = is_unasked(claimant, &streak)
        && is_unasked(mirror_image, &reverse)
        && !mirror_image.exempt
        && (has_owner || streak.rounds.saturating_add(reverse.rounds) >= ROUNDS_WITHOUT_OWNER);
    let earlier = Conviction {
        deciding_note: Some(super::wording::claim(ip, streak.manner, streak.audience)),
        ..Conviction::new(streak.audience, mac, Ground::TwoFaced(ip), Some(reverse))
    };
    is_convincing.then(|| {
        let this = Conviction::new(ip, mac, Ground::TwoFaced(streak.audience), Some(streak));
        [Some(earlier).filter(|_| !mirror_image.is_forger()), Some(this)]
    })
}
