//! The watched links that can send. The kernel watch keeps them up.

use std::sync::{Arc, Mutex, PoisonError};

use crate::detect::{Addressing, ProbeRoutes};
use crate::model::host::{Link, Snapshot, SourceAddress};
use crate::model::{Ip, SegmentId};

#[derive(Clone)]
pub struct ProbeLink {
    pub segment: SegmentId,
    pub name: String,
    pub probe_routes: ProbeRoutes,
}

#[derive(Clone)]
pub struct ProbeLinks {
    verifies: bool,
    all: Arc<Mutex<Vec<ProbeLink>>>,
}

impl ProbeLinks {
    pub(super) fn new(verifies: bool) -> Self {
        Self { verifies, all: Arc::default() }
    }

    /// Adds what a link may ask to its segment's addressing, which has its gateways already.
    pub fn describe(
        &self,
        host: &Snapshot,
        link: &Link,
        segment: SegmentId,
        addressing: &mut Addressing,
    ) -> Option<ProbeLink> {
        let probe_routes = ProbeRoutes::of(host, link, &addressing.gateways)?;
        addressing.probe_routes.push(probe_routes.clone());
        addressing.verifies = self.verifies;
        Some(ProbeLink { segment, name: link.name.clone(), probe_routes })
    }

    pub fn set(&self, links: Vec<ProbeLink>) {
        *self.all.lock().unwrap_or_else(PoisonError::into_inner) = links;
    }

    /// Whether the link may still ask for `target` as `from`.
    pub(super) fn has(&self, link: u32, target: Ip, from: SourceAddress) -> bool {
        let all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        let mut here = all.iter().filter(|place| place.probe_routes.link == link);
        here.any(|place| place.probe_routes.askers(target).any(|asker| asker == from))
    }

    pub(super) fn now(&self) -> Vec<ProbeLink> {
        self.all.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
