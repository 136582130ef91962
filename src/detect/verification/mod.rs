//! Asking the wire about an address in doubt. The questions leave as values, and are known to have
//! been sent when the capture shows them.
//!
//! Addresses wait in a list, ordered by how much depends on them, and a few inquiries run at a
//! time. This lives in `detect` and not in `probe`, because the answers are evidence in a case and
//! must be seen in order with its other frames.

mod inquiry;
mod probe_routes;
mod surveys;
#[cfg(test)]
mod tests;

use std::time::Duration;

use super::cases::Cases;
use super::{FrameMeta, Network, ObservationKind};
use crate::model::host::SourceAddress;
use crate::model::{Ip, Mac, Segment, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::IndexMap;
use crate::wire::compose::Question;
use inquiry::Step;
pub use inquiry::{Inquiry, SENDING};
pub use probe_routes::ProbeRoutes;
pub use surveys::Surveys;

/// For each worker. Few run at once, so that each is quick within the sender's budget.
const MAX_RUNNING: usize = 2;
const MAX_WAITING: usize = 256;
/// Moves are not reported while an inquiry is about to explain them, but wait no longer than this.
const USUAL_LENGTH: Duration = Duration::from_secs(3);

/// A question, and the link to send it on.
#[derive(Clone, Copy, Debug)]
pub enum ProbeRequest {
    Address { key: AddressKey, link: u32, question: Question },
    DhcpServers { link: u32, from: SourceAddress },
    Routers { link: u32, from: SourceAddress },
}

/// What came of a question that the user asked.
#[derive(Clone, Debug, PartialEq)]
pub enum Probed {
    Answered(Vec<Mac>),
    NotSent,
    OutOfReach,
}

/// Why an address is asked about. When several wait, the last of these goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Motive {
    /// Nothing shows that a real host has a stake in it.
    Stray,
    /// This host's neighbour entry names this MAC.
    Entry(Mac),
    Doubt,
    Gateway,
    User,
}

struct Running {
    key: AddressKey,
    link: u32,
    motive: Motive,
    inquiry: Inquiry,
}

#[derive(Default)]
pub struct Inquiries {
    /// With the time from which each is due.
    waiting: IndexMap<AddressKey, (Motive, Time)>,
    running: Vec<Running>,
    probed: Vec<(Ip, Probed)>,
}

impl Inquiries {
    pub fn any_running(&self) -> bool {
        !self.running.is_empty()
    }

    pub fn any_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn is_running(&self, key: AddressKey) -> bool {
        self.of(key).is_some()
    }

    /// Whether its answers are about to be in.
    pub fn is_about_to_end(&self, at: FrameMeta, ip: Ip) -> bool {
        let began = self.of(at.key(ip)).map(|running| running.questions().first.time);
        began.is_some_and(|began| began.within(USUAL_LENGTH, at.time))
    }

    /// Whether this frame answers an inquiry.
    pub fn is_answer(&self, at: FrameMeta, ip: Ip) -> bool {
        self.of(at.key(ip)).is_some_and(|running| running.took_as_answer(at.frame))
    }

    /// A full list gives up a lesser motive, if it has one.
    pub fn plan(&mut self, key: AddressKey, motive: Motive, due: Time) {
        if self.waiting.len() == MAX_WAITING && !self.waiting.contains_key(&key) {
            let mut motives = self.waiting.values().map(|(motive, _)| *motive);
            let Some(lesser) = motives.rposition(|other| other < motive) else { return };
            self.waiting.shift_remove_index(lesser);
        }
        let planned = self.waiting.entry(key).or_insert((motive, due));
        *planned = (planned.0.max(motive), planned.1.min(due));
    }

    /// Takes a frame before the engine does, once our own are marked.
    pub fn observe(&mut self, at: FrameMeta, what: &ObservationKind, limits: &Thresholds) {
        for Running { key, inquiry, .. } in &mut self.running {
            match what {
                ObservationKind::OwnQuestion(question) if at.key(question.target) == *key => {
                    inquiry.see_question(at.mark(), question)
                }
                ObservationKind::Claim(claim) if at.key(claim.ip) == *key => {
                    inquiry.see_claim(at.mark(), claim, limits)
                }
                _ => {}
            }
        }
    }

    fn of(&self, key: AddressKey) -> Option<&Inquiry> {
        self.running.iter().find(|running| running.key == key).map(|running| &running.inquiry)
    }
}

impl Inquiries {
    /// Moves the running inquiries on to each segment's present. Returns those that have ended.
    pub fn pursue(
        &mut self,
        network: &Network,
        questions: &mut Vec<ProbeRequest>,
    ) -> Vec<(AddressKey, Inquiry)> {
        let ended =
            Vec::from_iter(self.running.extract_if(.., |each| !each.goes_on(network, questions)));
        ended.into_iter().map(|each| self.end(each)).collect()
    }

    pub fn begin_due(
        &mut self,
        network: &Network,
        cases: &Cases,
        questions: &mut Vec<ProbeRequest>,
    ) {
        while self.running.len() < MAX_RUNNING
            && let Some((key, motive)) = self.next_due(network)
        {
            match Running::begin(network, cases, key, motive) {
                Some(mut running) => {
                    running.goes_on(network, questions);
                    self.running.push(running);
                }
                None if motive == Motive::User => self.probed.push((key.ip, Probed::OutOfReach)),
                None => {}
            }
        }
    }

    pub fn plan_for_user(&mut self, network: &Network, segment: &Segment, ip: Ip) {
        let is_meant = |id: &_| network.segments[*id].segment.name == segment.name;
        if let Some(segment) = network.segments.ids().into_iter().find(is_meant) {
            self.plan(AddressKey { segment, ip }, Motive::User, Time::NEVER);
        }
    }

    pub fn take_probed(&mut self) -> Vec<(Ip, Probed)> {
        std::mem::take(&mut self.probed)
    }

    /// Ends the running inquiries with what they have.
    pub fn end_all(&mut self) -> Vec<(AddressKey, Inquiry)> {
        std::mem::take(&mut self.running).into_iter().map(|each| self.end(each)).collect()
    }

    fn next_due(&mut self, network: &Network) -> Option<(AddressKey, Motive)> {
        let due = self.waiting.iter().filter(|(key, (_, due))| {
            *due <= network.segments[key.segment].now && !self.is_running(**key)
        });
        let (&key, &(motive, _)) = due.min_by_key(|(_, (motive, _))| std::cmp::Reverse(*motive))?;
        self.waiting.shift_remove(&key);
        Some((key, motive))
    }

    fn end(&mut self, Running { key, motive, inquiry, .. }: Running) -> (AddressKey, Inquiry) {
        if motive == Motive::User {
            let probed = match inquiry.questions().any() {
                true => Probed::Answered(inquiry.answering()),
                false => Probed::NotSent,
            };
            self.probed.push((key.ip, probed));
        }
        (key, inquiry)
    }
}

impl Running {
    /// Poison that is aimed at this host looks just like an answer to it, so the questions come from
    /// an address that no claimant speaks to, if there is one.
    fn begin(network: &Network, cases: &Cases, key: AddressKey, motive: Motive) -> Option<Self> {
        let state = &network.segments[key.segment];
        let probe_routes = state.routes_for(key.ip)?;
        let claimants = cases.claimants_to_ask(network, key);
        // A MAC of this host does not hear the questions.
        if claimants.iter().any(|mac| state.asks_from(*mac)) {
            return None;
        }
        let is_addressed =
            |own: Option<Ip>| own.is_some_and(|own| cases.is_claimed_to(network, key, own));
        let from = probe_routes.askers(key.ip).min_by_key(|asker| is_addressed(asker.ip))?;
        let mut inquiry = Inquiry::new(key.ip, from, is_addressed(from.ip), &claimants);
        inquiry.expected = if let Motive::Entry(mac) = motive { Some(mac) } else { None };
        Some(Self { key, link: probe_routes.link, motive, inquiry })
    }

    /// Adds the questions to send now.
    fn goes_on(&mut self, network: &Network, questions: &mut Vec<ProbeRequest>) -> bool {
        let Self { key, link, .. } = *self;
        match self.inquiry.step(network.segments[key.segment].now, network.limits()) {
            Step::End => return false,
            Step::Ask(round) => {
                questions.extend(round.into_iter().map(|question| ProbeRequest::Address {
                    key,
                    link,
                    question,
                }))
            }
            Step::Wait => {}
        }
        true
    }
}
