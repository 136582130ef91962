//! The signs for and against one reading of the facts.

use crate::detect::{Sign, SignId, Weight};

/// The kinds of unsolicited claim that a harmless explanation can account for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    Requests,
    Announcements,
    /// No more unsolicited replies than a takeover sends, or than lost requests leave behind.
    StrayReplies,
    /// More than that.
    ReplyRun,
    /// Withdrawals and redirects in a router's name.
    RouterMessages,
}

impl FrameKind {
    /// What a lease, an election or a bridge can bring about. Each can be faked, so none of them
    /// excuses a run of replies.
    pub const OF_A_TAKEOVER: &[Self] =
        &[Self::Requests, Self::Announcements, Self::StrayReplies, Self::RouterMessages];
}

#[derive(Clone, Debug, Default)]
pub struct Assessment {
    /// The weightiest first.
    pub supporting: Vec<Sign>,
    pub opposing: Vec<Sign>,
    /// Which of the claimant's frames it explains, if it fits.
    pub accounts_for: &'static [FrameKind],
}

impl Assessment {
    pub(super) fn of(supporting: impl IntoIterator<Item = Option<Sign>>) -> Self {
        let mut supporting: Vec<Sign> = supporting.into_iter().flatten().collect();
        supporting.sort_by_key(|sign| std::cmp::Reverse(sign.weight));
        Self { supporting, ..Self::default() }
    }

    pub(super) fn unless(self, opposing: impl IntoIterator<Item = Option<Sign>>) -> Self {
        Self { opposing: opposing.into_iter().flatten().collect(), ..self }
    }

    pub(super) fn accounting_for(self, accounts_for: &'static [FrameKind]) -> Self {
        Self { accounts_for, ..self }
    }

    /// The weight of its best sign, or `None` if it has none or a sign speaks against it.
    pub fn weight(&self) -> Option<Weight> {
        let best = self.supporting.first()?.weight;
        (best == Weight::Decisive || self.opposing.is_empty()).then_some(best)
    }

    pub fn fits(&self, least: Weight) -> bool {
        self.weight() >= Some(least)
    }

    pub fn has(&self, id: SignId) -> bool {
        self.supporting.iter().any(|sign| sign.id == id)
    }

    pub(super) fn covers(&self, kinds: &[FrameKind]) -> bool {
        kinds.iter().all(|kind| self.accounts_for.contains(kind))
    }
}
