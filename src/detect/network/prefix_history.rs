//! Which prefixes a router has listed in its advertisements, and which it has left out.

use std::time::Duration;

use ipnet::IpNet;

use crate::detect::{FrameRef, Occurrences};
use crate::model::{OfferInForce, Term, Terms};

/// A router may spread its options over several advertisements, which follow at once.
const ONE_TURN: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub struct Listing {
    pub prefix: IpNet,
    pub listed: Occurrences,
    /// The advertisements since then that had another prefix of its kind in its place.
    pub omitted: Occurrences,
}

#[derive(Clone, Debug, Default)]
pub struct PrefixHistory {
    listings: Vec<Listing>,
    /// The times that a prefix came back in place of another.
    pub returns: Occurrences,
}

/// A unique local prefix stands beside a global one, and does not replace it.
fn is_same_kind(one: &IpNet, other: &IpNet) -> bool {
    let is_local =
        |prefix: &IpNet| matches!(prefix, IpNet::V6(prefix) if prefix.addr().is_unique_local());
    is_local(one) == is_local(other)
}

impl PrefixHistory {
    pub fn hear(&mut self, terms: &Terms, mark: FrameRef) {
        let mut listed = Vec::new();
        for (term, lifetime) in &terms.items {
            match term {
                Term::Prefix(prefix) if lifetime.is_zero() => {
                    self.listings.retain(|known| known.prefix != *prefix)
                }
                Term::Prefix(prefix) => listed.push(*prefix),
                _ => {}
            }
        }
        let is_earlier_turn =
            |seen: Occurrences| seen.any() && !seen.last.time.within(ONE_TURN, mark.time);
        let (mut has_returned, mut has_omitted) = (false, false);
        for known in &mut self.listings {
            if listed.contains(&known.prefix) {
                has_returned |= is_earlier_turn(std::mem::take(&mut known.omitted));
                known.listed.add_round(mark, ONE_TURN);
            } else if is_earlier_turn(known.listed)
                && listed.iter().any(|new| is_same_kind(new, &known.prefix))
            {
                known.omitted.add_round(mark, ONE_TURN);
                has_omitted = true;
            }
        }
        if has_returned && has_omitted {
            self.returns.add(mark);
        }
        for prefix in listed.into_iter().take(OfferInForce::MOST) {
            if self.listings.iter().all(|known| known.prefix != prefix) {
                self.listings.drain(..(self.listings.len() + 1).saturating_sub(OfferInForce::MOST));
                self.listings.push(Listing {
                    prefix,
                    listed: Occurrences::once(mark),
                    omitted: Occurrences::default(),
                });
            }
        }
    }

    pub fn has_changed(&self) -> bool {
        self.returns.any() || self.replacements().next().is_some()
    }

    /// A prefix that the router keeps leaving out, and the later one that it keeps listing instead.
    pub fn replacements(&self) -> impl Iterator<Item = (&Listing, &Listing)> {
        self.listings.iter().filter(|old| old.omitted.is_repeated()).filter_map(|old| {
            let replaces = |new: &&Listing| {
                new.listed.is_repeated()
                    && new.listed.first > old.listed.last
                    && is_same_kind(&new.prefix, &old.prefix)
            };
            Some((old, self.listings.iter().find(replaces)?))
        })
    }
}
