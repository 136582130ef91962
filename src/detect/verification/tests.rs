//! One inquiry against answers that are written out.

use std::time::Duration;

use super::inquiry::{Inquiry, Step};
use super::*;
use crate::detect::judge::Outcome;
use crate::detect::{Audience, Claim, Form, FrameRef};
use crate::model::SegmentId;

const OWNER: [u8; 6] = [2, 0, 0, 0, 0, 1];
const OTHER: [u8; 6] = [2, 0, 0, 0, 0, 66];

fn ip(last: u8) -> Ip {
    std::net::Ipv4Addr::new(192, 0, 2, last).into()
}

/// `answer` gets each question's number and recipient, and says who answers after how many
/// milliseconds. Returns the outcomes for the two MACs, and the number of questions.
fn inquire(
    is_addressed: bool,
    answer: impl Fn(u32, Option<[u8; 6]>) -> Vec<([u8; 6], u64)>,
) -> ([Outcome; 2], u32) {
    let (limits, from) =
        (Thresholds::default(), ProbeRoutes::sample().askers(ip(1)).next().unwrap());
    let mut inquiry = Inquiry::new(ip(1), from, is_addressed, &[OWNER.into(), OTHER.into()]);
    let (mut asked, mut frame) = (0, 0);
    let mut mark = |time| {
        frame += 1;
        FrameRef { time, frame }
    };
    for now in (0..1000).map(|tick| Time(tick * 100_000_000)) {
        let round = match inquiry.step(now, &limits) {
            Step::Ask(round) => round,
            Step::Wait => continue,
            Step::End => break,
        };
        for to in round.iter().map(|question| question.to.and_then(|mac| mac.ethernet())) {
            let question = claim(from.mac, (ip(2), ip(1)), false, to);
            inquiry.see_question(mark(now), &question);
            for (mac, delay) in answer(asked, to) {
                let reply = claim(mac, (ip(1), ip(2)), true, Some(from.mac));
                inquiry.see_claim(mark(now.after(Duration::from_millis(delay))), &reply, &limits);
            }
            asked += 1;
        }
    }
    ([OWNER, OTHER].map(|mac| inquiry.outcome_for(mac.into(), &limits)), asked)
}

fn claim(mac: [u8; 6], (ip, target): (Ip, Ip), is_reply: bool, to: Option<[u8; 6]>) -> Claim {
    let audience = to.map_or(Audience::Everyone, Audience::Unicast);
    let (form, denies_routing) = (Form::Overrides, false);
    Claim { ip, mac: mac.into(), target, is_reply, audience, sent_by: None, form, denies_routing }
}

/// What these hosts' stacks would answer.
fn stacks(macs: &[[u8; 6]], to: Option<[u8; 6]>) -> Vec<([u8; 6], u64)> {
    macs.iter().filter(|mac| to.is_none_or(|to| to == **mac)).map(|mac| (*mac, 1)).collect()
}

#[test]
fn whatever_is_lost_a_host_with_one_answer_is_not_silent() {
    for lost in 0..1 << 9 {
        let heard = std::cell::Cell::new(false);
        let (outcomes, _) = inquire(false, |number, to| {
            let answers =
                stacks(if lost >> number & 1 == 1 { &[OWNER] } else { &[OWNER, OTHER] }, to);
            heard.set(heard.get() || answers.contains(&(OTHER, 1)));
            answers
        });
        assert_eq!(outcomes[1] == Outcome::Silent, !heard.get(), "{lost:09b}");
        assert_eq!(outcomes[0] == Outcome::AnswersAlone, !heard.get(), "{lost:09b}");
    }
}

#[test]
fn silence_says_nothing_unless_another_shows_that_the_questions_arrive() {
    assert_eq!(inquire(false, |_, _| vec![]), ([Outcome::Unclear; 2], 9));
    let once = |number, to| if number == 0 { stacks(&[OWNER], to) } else { vec![] };
    assert_eq!(inquire(false, once).0, [Outcome::Unclear; 2]);
}

#[test]
fn a_conflict_takes_one_round() {
    assert_eq!(inquire(false, |_, to| stacks(&[OWNER, OTHER], to)), ([Outcome::AnswersToo; 2], 3));
}

#[test]
fn the_cards_of_a_team_are_neither_silent_nor_in_conflict() {
    assert_eq!(inquire(false, |_, _| vec![(OWNER, 1)]).0[1], Outcome::Unclear);
    assert_eq!(inquire(false, |_, to| vec![(to.unwrap_or(OWNER), 1)]).0, [Outcome::Unclear; 2]);
}

#[test]
fn poison_that_is_aimed_at_the_asker_is_no_answer() {
    assert_eq!(inquire(true, |_, _| vec![(OTHER, 1), (OTHER, 200)]).0[1], Outcome::Unclear);
}

#[test]
fn questions_that_never_leave_end_the_inquiry_with_nothing() {
    let (limits, from) =
        (Thresholds::default(), ProbeRoutes::sample().askers(ip(1)).next().unwrap());
    let mut inquiry = Inquiry::new(ip(1), from, false, &[OTHER.into()]);
    assert!(matches!(inquiry.step(Time::new(0, 0), &limits), Step::Ask(_)));
    assert!(matches!(inquiry.step(Time::new(10, 0), &limits), Step::Wait));
    assert!(matches!(inquiry.step(Time::new(30, 0), &limits), Step::End));
    assert_eq!(inquiry.outcome_for(OTHER.into(), &limits), Outcome::Unclear);
}

#[test]
fn only_what_is_on_the_link_and_not_ours_is_asked_for() {
    let sources =
        |target| Vec::from_iter(ProbeRoutes::sample().askers(target).map(|asker| asker.ip));
    assert_eq!(sources(ip(1)), [Some(ip(2)), None]);
    for other in [ip(2), "198.51.100.1".parse().unwrap(), "fe80::1".parse().unwrap()] {
        assert_eq!(sources(other), []);
    }
}

#[test]
fn strays_make_room_for_the_gateway_and_not_for_each_other() {
    let key = |number| AddressKey { segment: SegmentId(number), ip: ip(1) };
    let mut inquiries = Inquiries::default();
    (0..1000).for_each(|number| inquiries.plan(key(number), Motive::Stray, Time::NEVER));
    inquiries.plan(key(5000), Motive::Gateway, Time::NEVER);
    assert_eq!(inquiries.waiting.len(), MAX_WAITING);
    assert!(inquiries.waiting.contains_key(&key(5000)) && inquiries.waiting.contains_key(&key(0)));
}
