//! Which segment each watched link is on. The capture keeps it up, and the kernel watch reads it.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use super::Feeder;
use crate::capture::live::{LiveSink, Watched};
use crate::capture::{Frame, FrameSink, Interface};
use crate::model::{SegmentId, Time, Trouble};

#[derive(Clone, Copy)]
pub struct LinkSegment {
    pub link: u32,
    pub segment: SegmentId,
}

#[derive(Clone, Default)]
pub struct LinkSegments(Arc<Mutex<Vec<LinkSegment>>>);

impl LinkSegments {
    pub fn set(&self, watched: &[Watched], feeder: &mut Feeder) {
        let place = |Watched { link, interface, .. }: &Watched| LinkSegment {
            link: *link,
            segment: feeder.untagged_segment(interface),
        };
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            watched.iter().map(place).collect();
    }

    pub fn now(&self) -> Vec<LinkSegment> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// The feeder, as a sink that also keeps the segments up.
pub struct SegmentTracker<'a> {
    pub feeder: &'a mut Feeder,
    pub segments: LinkSegments,
}

impl FrameSink for SegmentTracker<'_> {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        self.feeder.frame(frame)
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.feeder.pause()
    }
}

impl LiveSink for SegmentTracker<'_> {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, time: Time) {
        self.feeder.trouble(interface, trouble, time);
    }

    fn watching(&mut self, watched: &[Watched]) {
        self.segments.set(watched, self.feeder);
    }
}
