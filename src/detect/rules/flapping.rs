//! `mac_flapping`: a MAC keeps changing between the ports of a watched bridge.
//!
//! A guest that migrates, a phone that roams and a bond that fails over move once, or bounce once
//! more because of frames that were under way. Two machines with one MAC move it with every frame.

use std::collections::VecDeque;
use std::time::Duration;

use crate::detect::{Context, Detail, Finding, FrameMeta, Replaced, Topic};
use crate::model::{Cause, Kind, Mac, PortChange, SegmentId, Time};
use crate::util::Recent;

const MAX_MACS: usize = 8192;
const MAX_SEGMENTS: usize = 512;
/// So many moves within so long are flapping: a few quick ones, or many slower ones.
const FLAPPING: [(usize, Duration); 2] =
    [(6, Duration::from_secs(20)), (16, Duration::from_mins(5))];
/// So many MACs that flap at once through one port are no clones.
const MACS_OF_A_LOOP: usize = 3;
const AT_ONCE: Duration = Duration::from_secs(30);
const LOOP: Topic = Topic::Segment(Kind::MacFlapping);

pub struct Flapping {
    moves: Recent<(SegmentId, Mac), VecDeque<Time>>,
    /// The last few MACs that flapped on each segment.
    latest: Recent<SegmentId, VecDeque<(Time, PortChange)>>,
}

impl Default for Flapping {
    fn default() -> Self {
        Self { moves: Recent::new(MAX_MACS), latest: Recent::new(MAX_SEGMENTS) }
    }
}

impl Flapping {
    pub fn take_change(&mut self, cx: &mut Context, at: FrameMeta, change: &PortChange) {
        let moves = self.moves.entry((at.segment, change.mac));
        moves.truncate(FLAPPING[1].0 - 1);
        moves.push_front(at.time);
        let flaps = |(count, window): (usize, Duration)| {
            moves.get(count - 1).is_some_and(|first| first.within(window, at.time))
        };
        if !FLAPPING.into_iter().any(flaps) {
            return;
        }
        let latest = self.latest.entry(at.segment);
        latest.retain(|(time, other)| other.mac != change.mac && time.within(AT_ONCE, at.time));
        latest.truncate(2 * MACS_OF_A_LOOP);
        latest.push_front((at.time, change.clone()));
        let through = |port: &String| {
            Vec::from_iter(
                latest
                    .iter()
                    .filter(|(_, other)| other.ports.contains(port))
                    .map(|(_, other)| other.mac),
            )
        };
        // The port that they share comes last.
        let mut change = change.clone();
        change.ports.sort_by_key(|port| (through(port).len(), port.clone()));
        let macs = through(&change.ports[1]);

        let is_loop = macs.len() >= MACS_OF_A_LOOP;
        let (own, mac) = (|mac| Topic::Sender(Kind::MacFlapping, mac), change.mac);
        let detail = Detail::Flapping(Box::new(change));
        let finding = cx.network.finding(
            at,
            Kind::MacFlapping,
            detail,
            None,
            [(!is_loop).then_some(mac), None],
        );
        if is_loop {
            let replaces = macs.iter().map(|mac| Replaced::Open(own(*mac))).collect();
            cx.tracker.holds(
                at,
                LOOP,
                Finding { cause: Some(Cause::Loop), macs, replaces, ..finding },
            );
        } else if !cx.tracker.holds_again(at, own(mac), 1) {
            cx.tracker.holds(at, own(mac), Finding { cause: Some(Cause::Clone), ..finding });
        }
    }
}
