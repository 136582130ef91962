//! Giving each segment its number.

use std::sync::{Arc, PoisonError, RwLock};

use crate::capture::{Interface, InterfaceId};
use crate::model::{Segment, SegmentId};
use crate::util::HashMap;
use crate::wire::Place;

/// The most segments with one VLAN tag, and the most with a tunnel or a stack of tags. They are
/// counted apart, so a flood of tunnel ids leaves room for real VLANs. Untagged ones always fit.
const MAX_OF_A_CLASS: usize = 8192;

/// Every segment so far, for the workers to look up when they first meet one.
#[derive(Clone, Default)]
pub struct Catalogue(Arc<RwLock<Vec<Arc<Segment>>>>);

impl Catalogue {
    #[cold]
    pub fn get(&self, id: SegmentId) -> Arc<Segment> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)[id.index()].clone()
    }

    fn add(&self, interface: &Interface, place: &Place) -> SegmentId {
        let mut segments = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let name = place.segment_name(&interface.name);
        let outer = interface.vlan.filter(|_| place.tunnel.is_none());
        let vlans = outer.into_iter().chain(place.vlans.ids().iter().copied()).collect();
        segments.push(Arc::new(Segment { name, vlans, precision: interface.precision }));
        SegmentId(segments.len() as u32 - 1)
    }
}

pub struct Directory {
    catalogue: Catalogue,
    untagged: Vec<Option<SegmentId>>,
    others: HashMap<(InterfaceId, Place), SegmentId>,
    /// The last of `others` that was found. Frames of one VLAN come in runs.
    last_other: Option<(InterfaceId, Place, SegmentId)>,
    class_sizes: [usize; 2],
}

impl Directory {
    pub fn new(catalogue: Catalogue) -> Self {
        Self {
            catalogue,
            untagged: Vec::new(),
            others: HashMap::default(),
            last_other: None,
            class_sizes: [0; 2],
        }
    }

    pub fn untagged(&mut self, interface: &Interface) -> SegmentId {
        match self.untagged.get(interface.id.0 as usize) {
            Some(Some(id)) => *id,
            _ => self.add_untagged(interface),
        }
    }

    #[cold]
    fn add_untagged(&mut self, interface: &Interface) -> SegmentId {
        let index = interface.id.0 as usize;
        self.untagged.resize(self.untagged.len().max(index + 1), None);
        *self.untagged[index].insert(self.catalogue.add(interface, &Place::default()))
    }

    /// `None` if the segment is new and there is no room for it.
    pub fn find(&mut self, interface: &Interface, place: &Place) -> Option<SegmentId> {
        if place.is_plain() {
            return Some(self.untagged(interface));
        }
        if let Some((last_interface, last_place, id)) = &self.last_other
            && *last_interface == interface.id
            && last_place == place
        {
            return Some(*id);
        }
        let id = self.find_tagged(interface, place)?;
        self.last_other = Some((interface.id, *place, id));
        Some(id)
    }

    /// Like `find`, but it adds no VLAN or tunnel.
    pub fn known(&mut self, interface: &Interface, place: &Place) -> Option<SegmentId> {
        if place.is_plain() {
            return Some(self.untagged(interface));
        }
        self.others.get(&(interface.id, *place)).copied()
    }

    #[cold]
    fn find_tagged(&mut self, interface: &Interface, place: &Place) -> Option<SegmentId> {
        let key = (interface.id, *place);
        if let Some(id) = self.others.get(&key) {
            return Some(*id);
        }
        let size = &mut self.class_sizes
            [usize::from(place.tunnel.is_some() || place.vlans.ids().len() > 1)];
        if *size >= MAX_OF_A_CLASS {
            return None;
        }
        *size += 1;
        Some(*self.others.entry(key).or_insert(self.catalogue.add(interface, place)))
    }
}
