use std::time::Duration;

use super::*;
use crate::detect::Detail;
use crate::model::{Ended, Mac, Segment};

const KIND: Kind = Kind::HeaderMismatch;

struct Trial(Tracker);

fn at(second: f64) -> FrameMeta {
    let time = Time::new(1_772_352_000, 0).after(Duration::from_secs_f64(second));
    FrameMeta { segment: SegmentId(0), time, frame: 0 }
}

fn mac(number: u16) -> Mac {
    [2, 0, 0, 0, (number >> 8) as u8, number as u8].into()
}

fn topic(sender: u16) -> Topic {
    Topic::Sender(KIND, mac(sender))
}

fn finding(second: f64, sender: u16) -> Finding {
    let segment = Arc::new(Segment::named("lan"));
    let finding = Finding::new(KIND, segment, at(second).time, Detail::Mismatch);
    Finding { mac: Some(mac(sender)), ..finding }
}

impl Trial {
    /// Decoys have used up the allowance.
    fn flooded() -> Self {
        let mut trial = Self(Tracker::new(0, 1, Arc::default()));
        (1000..1100).for_each(|decoy| trial.say(0.0, decoy));
        let overflow = trial.0.take_notices().pop().unwrap().finding;
        assert!(overflow.is_overflow);
        trial
    }

    fn say(&mut self, second: f64, sender: u16) {
        self.0.holds(at(second), topic(sender), finding(second, sender));
    }

    fn opened(&mut self) -> Vec<Finding> {
        let notices = self.0.take_notices().into_iter();
        notices.filter(|notice| notice.status == Status::Opened).map(|each| each.finding).collect()
    }
}

#[test]
fn a_topic_that_goes_on_gets_its_event_with_all_of_its_frames() {
    let mut trial = Trial::flooded();
    trial.say(0.1, 7);
    assert!(trial.opened().is_empty() && trial.0.is_held(at(0.2), topic(7)));
    assert!(trial.0.holds_again(at(2.1), topic(7), 1));
    let [own] = &trial.opened()[..] else { panic!("not one event") };
    assert_eq!((own.mac, own.count, own.time), (Some(mac(7)), 2, at(0.1).time));
}

#[test]
fn the_overflow_counts_topics_and_not_their_frames() {
    let mut trial = Trial::flooded();
    (0..500).for_each(|step| trial.say(f64::from(step) / 1000.0, 7));
    trial.0.end_where(Ending::MonitorStopped, |_, topic| matches!(topic, Topic::Overflow(_)));
    assert_eq!(trial.0.take_notices()[0].finding.count, 100 - 32 + 1);
}

#[test]
fn a_vital_address_does_not_wait() {
    let mut trial = Trial::flooded();
    trial.0.holds(at(0.1), topic(7), Finding { is_vital: true, ..finding(0.1, 7) });
    assert_eq!(trial.opened().len(), 1);
}

#[test]
fn an_attack_outlasts_decoys_that_repeat_themselves() {
    let mut trial = Trial::flooded();
    let mut opened = Vec::new();
    for second in 1..10 {
        for decoy in 0..400 {
            trial.say(second.into(), 2000 + 200 * second + decoy);
        }
        trial.say(f64::from(second) + 0.001, 7);
        opened.extend(trial.opened());
    }
    assert!(opened.iter().any(|finding| finding.mac == Some(mac(7))));
}

#[test]
fn a_withdrawn_event_can_be_replaced_under_its_serial() {
    let mut trial = Trial(Tracker::new(0, 1, Arc::default()));
    trial.say(0.0, 7);
    trial.0.ended(SegmentId(0), topic(7), Ending::Withdrawn);
    let replaces = vec![Replaced::Latest(topic(7))];
    trial.0.holds(at(1.0), topic(8), Finding { replaces, ..finding(1.0, 8) });
    let [first, withdrawn, second] = &trial.0.take_notices()[..] else { panic!("not three") };
    assert_eq!(withdrawn.status, Status::Closed(Ended::Withdrawn));
    assert_eq!(second.replaces, [first.serial]);
}
