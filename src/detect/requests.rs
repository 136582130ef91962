//! Who has asked for what, so that a reply can be told from an unasked claim.

use std::time::Duration;

use super::world::World;
use super::{Claim, Seen, is_host_address};
use crate::model::{Ip, Recent};
use crate::table::{AddressKey, Request, Slot};

/// A reply later than this answers nothing.
pub const ANSWER_WINDOW: Duration = Duration::from_secs(2);
const GENERATION: usize = 16_384;

/// An address that was asked for and has never spoken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Absent {
    pub requests: u64,
    pub latest: Request,
    askers: u32,
}

pub struct Requests {
    absent: Recent<AddressKey, Absent>,
    /// Requests that another asker's overtook while a reply could still come.
    overtaken: Recent<(AddressKey, Ip), Request>,
}

impl Default for Requests {
    fn default() -> Self {
        Self { absent: Recent::new(GENERATION), overtaken: Recent::new(GENERATION / 4) }
    }
}

impl Requests {
    /// Records a request, and says whether its target has ever been heard.
    #[inline]
    pub fn record(&mut self, world: &mut World, at: Seen, claim: &Claim) -> bool {
        let key = at.key(claim.target);
        let request = Request {
            time: at.time,
            asker: claim.ip,
            to_everyone: claim.to_everyone,
            is_answered: false,
        };
        let (previous, is_known, may_answer_again) = match world.table.address_mut(key) {
            Some(address) => {
                if asker_bit(request) & !address.askers != 0 {
                    address.askers |= asker_bit(request);
                    let most = &mut world.segments[at.segment].most_askers;
                    *most = address.askers.count_ones().max(*most);
                }
                (std::mem::replace(&mut address.request, request), true, address.is_disputed())
            }
            None if is_host_address(claim.target) => {
                let absent = self.absent.entry(key);
                absent.askers |= asker_bit(request);
                // A probe hopes for no answer.
                absent.requests += u64::from(!claim.ip.is_unspecified());
                (std::mem::replace(&mut absent.latest, request), false, false)
            }
            None => return true,
        };
        let awaits_reply = !previous.is_answered || may_answer_again;
        if awaits_reply
            && previous.asker != request.asker
            && previous.time.within(ANSWER_WINDOW, at.time)
        {
            self.overtaken.insert((key, previous.asker), previous);
        }
        is_known
    }

    /// The request that a claim may be answering. `latest` is the claimed address's own record.
    #[inline]
    pub fn behind(&self, latest: Request, at: Seen, claim: &Claim) -> Option<Request> {
        let request = match claim.is_reply {
            false => return None,
            true if latest.asker == claim.target => latest,
            true => *self.overtaken.get(&(at.key(claim.ip), claim.target))?,
        };
        request.time.within(ANSWER_WINDOW, at.time).then_some(request)
    }

    #[inline]
    pub fn mark_answered(&mut self, latest: &mut Request, at: Seen, claim: &Claim) {
        if latest.asker == claim.target {
            latest.is_answered = true;
        } else if let Some(request) = self.overtaken.get_mut(&(at.key(claim.ip), claim.target)) {
            request.is_answered = true;
        }
    }

    /// Moves what is known of an absent address into the table, now that it has spoken.
    pub fn hand_over(&mut self, world: &mut World, key: AddressKey, slot: Slot) {
        if let Some(absent) = self.absent.remove(&key) {
            world.table[slot].request = absent.latest;
            world.table[slot].askers = absent.askers;
        }
    }

    pub fn unanswered(&self) -> impl Iterator<Item = (&AddressKey, &Absent)> {
        self.absent.iter().filter(|(_, absent)| absent.requests > 0)
    }
}

/// The asker's place in `Address::askers`.
#[inline]
fn asker_bit(request: Request) -> u32 {
    u32::from(request.to_everyone) * request.asker.tag().bit()
}
