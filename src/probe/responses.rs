//! Who has spoken for each address that is of interest.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::Serialize;

use super::{Heard, Ranges};
use crate::model::{Ip, Mac, Time};
use crate::util::Recent;

const MAX_MACS: usize = 256;
const MAX_ANSWERS: usize = 262_144;
const MAX_LEADS: usize = 16_384;
/// A network stack answers well within this, unless it is a proxy or asleep.
const PROMPT: Duration = Duration::from_millis(100);
const CAPACITY: usize = 131_072;

/// How a MAC showed that it has the address, from the least telling to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ResponseKind {
    /// It is about to take the address (RFC 5227, 2.1.1).
    Probed,
    /// It used the address, but not in an answer to us.
    Claimed,
    Answered,
    ThisHost,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Response {
    pub mac: Mac,
    pub kind: ResponseKind,
    /// From the latest question before its first answer.
    pub round_trip: Option<Duration>,
    /// How many more of its answers were prompt than late. Poison that is sent by the clock
    /// follows our questions only by chance.
    pub promptness: i32,
    pub answers_requests: bool,
    pub answers_probes: bool,
    pub answers: u32,
    /// The requests that it has answered promptly, and those of them that it has answered again.
    requests: u32,
    doubled: u32,
    last_request: Option<Time>,
}

impl Response {
    fn new(mac: Mac, kind: ResponseKind) -> Self {
        Self {
            mac,
            kind,
            round_trip: None,
            promptness: 0,
            answers_requests: false,
            answers_probes: false,
            answers: 0,
            requests: 0,
            doubled: 0,
            last_request: None,
        }
    }

    /// Whether most requests get two answers from this MAC, as they do from two machines that share it.
    pub fn is_doubled(&self) -> bool {
        self.doubled * 2 > self.requests
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Free,
    InUse,
    Conflict,
    /// Nobody answers, but it may be taken all the same.
    Unknown,
}

pub struct Responses {
    own: Mac,
    wanted: Ranges,
    /// When the capture last showed our question for an address, and how many it has shown.
    asked: Recent<Ip, (Time, u32)>,
    /// How often other hosts have asked for a wanted address.
    asked_by_others: Recent<Ip, u32>,
    answers: BTreeMap<Ip, Vec<Response>>,
    size: usize,
    /// IPv6 addresses that were heard, wanted or not.
    pub leads: BTreeSet<Ip>,
    /// For a gateway that several MACs answer for, the only one that forwards.
    pub routers: BTreeMap<Ip, Mac>,
    pub has_overflowed: bool,
    pub has_heard_others: bool,
}

impl Responses {
    pub fn new(own: Mac) -> Self {
        let (wanted, answers, leads) = Default::default();
        let asked = Recent::new(CAPACITY);
        Self {
            own,
            wanted,
            asked,
            asked_by_others: Recent::new(CAPACITY),
            answers,
            size: 0,
            leads,
            routers: BTreeMap::new(),
            has_overflowed: false,
            has_heard_others: false,
        }
    }

    pub fn want(&mut self, more: &Ranges) {
        self.wanted = Ranges::new(self.wanted.iter().chain(more.iter()));
    }

    /// The address that a frame asks for, if it is one of our questions.
    pub fn own_question(&self, heard: &Heard) -> Option<Ip> {
        heard.asks_for.filter(|ip| heard.mac == self.own && self.wanted.contains(*ip))
    }

    pub fn hear(&mut self, heard: &Heard, time: Time) {
        if let Some(target) = self.own_question(heard) {
            let asked = self.asked.entry(target);
            *asked = (time, asked.1.saturating_add(1));
            return;
        }
        self.has_heard_others |= heard.mac != self.own;
        if let Some(target) = heard.asks_for.filter(|ip| self.wanted.contains(*ip)) {
            *self.asked_by_others.entry(target) += 1;
        }
        let Some(ip) = heard.claims.or(heard.asks_for) else { return };
        let is_for_us = heard.receiver.is_none_or(|card| card == self.own);
        let may_answer = heard.may_answer && is_for_us && heard.mac != self.own;
        let asked = self.asked.get(&ip).map(|(asked, _)| *asked);
        let round_trip = asked.filter(|_| may_answer).map(|asked| asked.apart(time));
        let kind = match (heard.claims, round_trip) {
            (None, _) => ResponseKind::Probed,
            (_, None) => ResponseKind::Claimed,
            (_, Some(_)) => ResponseKind::Answered,
        };
        if kind != ResponseKind::Probed {
            self.follow(ip);
        }
        let promptness = round_trip.map_or(0, |time| if time <= PROMPT { 1 } else { -1 });
        let is_answer = kind == ResponseKind::Answered;
        let (answers_requests, answers_probes) =
            (is_answer && heard.answers_request, is_answer && !heard.answers_request);
        let last_request = asked.filter(|_| answers_requests && promptness > 0);
        let response = Response {
            round_trip,
            promptness,
            answers_requests,
            answers_probes,
            answers: is_answer.into(),
            requests: last_request.is_some().into(),
            last_request,
            ..Response::new(heard.mac, kind)
        };
        self.enter(ip, response);
    }

    /// Notes an IPv6 address that seems to be in use.
    pub fn follow(&mut self, lead: Ip) {
        if lead.v4().is_none() && lead.is_unicast() {
            match self.leads.len() < MAX_LEADS {
                true => drop(self.leads.insert(lead)),
                false => self.has_overflowed |= !self.leads.contains(&lead),
            }
        }
    }

    pub fn enter_own(&mut self, ip: Ip, mac: Mac) {
        self.enter(ip, Response::new(mac, ResponseKind::ThisHost));
    }

    fn enter(&mut self, ip: Ip, answer: Response) {
        if !self.wanted.contains(ip) {
            return;
        }
        let known = self.answers.get_mut(&ip).map(Vec::as_mut_slice).unwrap_or_default();
        let has_room = known.len() < MAX_MACS && self.size < MAX_ANSWERS;
        match known.iter_mut().find(|known| known.mac == answer.mac) {
            Some(known) if known.kind < answer.kind => *known = answer,
            Some(known) => {
                known.promptness = known.promptness.saturating_add(answer.promptness);
                known.answers_requests |= answer.answers_requests;
                known.answers_probes |= answer.answers_probes;
                known.answers += answer.answers;
                // A proxy's late answer to one question may come right after the next.
                let is_surplus = self.asked.get(&ip).is_some_and(|(_, all)| known.answers > *all);
                let is_again = is_surplus
                    && answer.last_request.is_some()
                    && answer.last_request == known.last_request;
                *(if is_again { &mut known.doubled } else { &mut known.requests }) +=
                    answer.requests;
                known.last_request = answer.last_request.or(known.last_request);
            }
            None if has_room => {
                self.size += 1;
                self.answers.entry(ip).or_default().push(answer);
            }
            None => self.has_overflowed = true,
        }
    }

    pub fn was_asked(&self, ip: Ip) -> bool {
        self.asked.get(&ip).is_some()
    }

    pub fn requests_by_others(&self, ip: Ip) -> u32 {
        self.asked_by_others.get(&ip).copied().unwrap_or(0)
    }

    pub fn has_answered(&self, ip: Ip) -> bool {
        self.all_for(ip).iter().any(|answer| answer.kind == ResponseKind::Answered)
    }

    /// Those who hold `ip`, in the order in which they were heard. Switches probe for addresses
    /// that they do not want, so a prober counts only where nobody else does.
    pub fn holders(&self, ip: Ip) -> Vec<Response> {
        let mut all = self.all_for(ip).to_vec();
        if all.iter().any(|answer| answer.kind != ResponseKind::Probed) {
            all.retain(|answer| answer.kind != ResponseKind::Probed);
        }
        all
    }

    /// Every answer to a question of ours, in the order of the addresses.
    pub fn answered(&self) -> impl Iterator<Item = (Ip, Response)> {
        let all = self.answers.iter().flat_map(|(ip, all)| all.iter().map(|one| (*ip, *one)));
        all.filter(|(_, answer)| answer.kind == ResponseKind::Answered)
    }

    fn all_for(&self, ip: Ip) -> &[Response] {
        self.answers.get(&ip).map_or(&[], Vec::as_slice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mac(number: u16) -> Mac {
        let [high, low] = number.to_be_bytes();
        [2, 0, 0, 0, high, low].into()
    }

    fn probe(from: u16, ip: Ip) -> Heard {
        Heard {
            mac: mac(from),
            claims: None,
            asks_for: Some(ip),
            may_answer: false,
            answers_request: false,
            receiver: None,
        }
    }

    fn reply(from: u16, ip: Ip, to: u16) -> Heard {
        let receiver = Some(mac(to));
        Heard {
            mac: mac(from),
            claims: Some(ip),
            asks_for: None,
            may_answer: true,
            answers_request: true,
            receiver,
        }
    }

    fn responses() -> (Responses, Ip) {
        let (mut responses, ip) = (Responses::new(mac(0)), "192.0.2.7".parse::<Ip>().unwrap());
        responses.want(&Ranges::new([ip.into()]));
        (responses, ip)
    }

    #[test]
    fn only_a_reply_to_us_after_our_question_is_an_answer() {
        let (mut responses, ip) = responses();
        let frames =
            [reply(1, ip, 0), probe(0, ip), reply(2, ip, 9), probe(3, ip), reply(4, ip, 0)];
        (0..).zip(frames).for_each(|(second, heard)| responses.hear(&heard, Time::new(second, 0)));
        let holders =
            responses.holders(ip).into_iter().map(|answer| (answer.mac, answer.round_trip));
        let expected = [(mac(1), None), (mac(2), None), (mac(4), Some(Duration::from_secs(3)))];
        assert_eq!(Vec::from_iter(holders), expected);
        assert_eq!(responses.answered().count(), 1);
    }

    #[test]
    fn two_answers_after_a_question_are_a_double_only_if_no_earlier_one_waits() {
        for (questions, is_doubled) in [(1, true), (2, false)] {
            let (mut responses, ip) = responses();
            (0..questions).for_each(|at| responses.hear(&probe(0, ip), Time::new(at, 0)));
            (0..2).for_each(|_| responses.hear(&reply(1, ip, 0), Time::new(questions - 1, 0)));
            assert_eq!(responses.holders(ip)[0].is_doubled(), is_doubled);
        }
    }

    #[test]
    fn a_rival_prober_takes_a_free_address_and_a_flood_is_cut_off() {
        let (mut responses, ip) = responses();
        responses.hear(&probe(1, ip), Time::new(0, 0));
        assert_eq!(responses.holders(ip).len(), 1);
        (2..1000).for_each(|from| responses.hear(&reply(from, ip, 0), Time::new(1, 0)));
        assert!(responses.has_overflowed && responses.holders(ip).len() < MAX_MACS);
    }
}
