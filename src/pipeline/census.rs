//! Which subnets are in use on which segment. Each worker enters its own, and reads all.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::detect::{Engine, SubnetUse};

#[derive(Clone)]
pub struct Census {
    /// One entry for each segment, in the order of their ids, and how often they have changed.
    shared: Arc<Mutex<(Vec<SubnetUse>, u64)>>,
    reviewed: u64,
    /// The channel closes when no worker is counting any more.
    counting: Option<Sender<Infallible>>,
    all_counted: Receiver<Infallible>,
}

impl Default for Census {
    fn default() -> Self {
        let (counting, all_counted) = bounded(0);
        Self { shared: Arc::default(), reviewed: 0, counting: Some(counting), all_counted }
    }
}

/// What the workers have entered so far, for any thread.
#[derive(Clone)]
pub struct CensusView(Arc<Mutex<(Vec<SubnetUse>, u64)>>);

impl CensusView {
    pub fn tagged_segments(&self) -> Vec<SubnetUse> {
        let (all, _) = &*self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().filter(|each| !each.segment.vlans.is_empty()).cloned().collect()
    }
}

impl Census {
    pub fn view(&self) -> CensusView {
        CensusView(self.shared.clone())
    }

    /// Has the engine look for hosts on the wrong segment, by what is known so far.
    pub fn review(&mut self, engine: &mut Engine) {
        self.enter(engine);
        let (all, revision) = &*self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if std::mem::replace(&mut self.reviewed, *revision) != *revision {
            engine.review_subnets(all);
        }
    }

    /// Waits for the other workers' last frames, so that the result does not depend on their pace.
    pub fn conclude(&mut self, engine: &mut Engine) {
        self.enter(engine);
        self.counting = None;
        let _ = self.all_counted.recv();
        self.review(engine);
    }

    fn enter(&self, engine: &Engine) {
        let (all, revision) = &mut *self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        for own in engine.subnet_use() {
            match all.binary_search_by_key(&own.id, |each| each.id) {
                Ok(place) if all[place] == own => continue,
                Ok(place) => all[place] = own,
                Err(place) => all.insert(place, own),
            }
            *revision += 1;
        }
    }
}
