//! The watched links that can send. The kernel watch keeps them up.

use std::sync::{Arc, Mutex, PoisonError};

use crate::detect::{Addressing, Reach};
use crate::model::host::{Asker, Link, Snapshot};
use crate::model::{Ip, SegmentId};

#[derive(Clone)]
pub struct Place {
    pub segment: SegmentId,
    pub name: String,
    pub reach: Reach,
}

#[derive(Clone)]
pub struct Places {
    verifies: bool,
    with_ipv6: bool,
    all: Arc<Mutex<Vec<Place>>>,
}

impl Places {
    pub(super) fn new(verifies: bool, with_ipv6: bool) -> Self {
        Self { verifies, with_ipv6, all: Arc::default() }
    }

    /// Adds what a link may ask to its segment's addressing, which has its gateways already.
    pub fn describe(
        &self,
        host: &Snapshot,
        link: &Link,
        segment: SegmentId,
        addressing: &mut Addressing,
    ) -> Option<Place> {
        let reach = Reach::of(host, link, &addressing.gateways, self.with_ipv6)?;
        addressing.reach.push(reach.clone());
        addressing.verifies = self.verifies;
        Some(Place { segment, name: link.name.clone(), reach })
    }

    pub fn set(&self, places: Vec<Place>) {
        *self.all.lock().unwrap_or_else(PoisonError::into_inner) = places;
    }

    /// Whether the link may still ask for `target` as `from`.
    pub(super) fn has(&self, link: u32, target: Ip, from: Asker) -> bool {
        let all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        let mut here = all.iter().filter(|place| place.reach.link == link);
        here.any(|place| place.reach.askers(target).any(|asker| asker == from))
    }

    pub(super) fn now(&self) -> Vec<Place> {
        self.all.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
