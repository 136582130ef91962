//! What a running monitor knows, from three sources that each change at their own time.

use std::sync::Arc;

use super::Settings;
use crate::model::{KnownDevice, Mac};
use crate::util::HashSet;

const MAX_OWN_MACS: usize = 65_536;

pub struct SiteKnowledge {
    /// From the settings file, the lists and the flags.
    loaded: Settings,
    accepted: Vec<KnownDevice>,
    own_macs: HashSet<Mac>,
    pub in_force: Arc<Settings>,
}

/// Each setter returns whether anything has changed.
impl SiteKnowledge {
    pub fn new(loaded: Settings, accepted: Vec<KnownDevice>) -> Self {
        let mut knowledge =
            Self { loaded, accepted, own_macs: HashSet::default(), in_force: Arc::default() };
        knowledge.combine();
        knowledge
    }

    pub fn set_loaded(&mut self, loaded: Settings) -> bool {
        self.loaded = loaded;
        self.combine();
        true
    }

    pub fn set_accepted(&mut self, accepted: Vec<KnownDevice>) -> bool {
        let is_new = std::mem::replace(&mut self.accepted, accepted) != self.accepted;
        is_new.then(|| self.combine()).is_some()
    }

    /// A card that has gone is still no stranger.
    pub fn add_own_macs(&mut self, present: impl Iterator<Item = Mac> + Clone) -> bool {
        if present.clone().all(|mac| self.own_macs.contains(&mac)) {
            return false;
        }
        if self.own_macs.len() > MAX_OWN_MACS {
            self.own_macs.clear();
        }
        self.own_macs.extend(present);
        self.combine();
        true
    }

    fn combine(&mut self) {
        let mut settings = self.loaded.clone();
        settings.accept(self.accepted.clone());
        if !self.own_macs.is_empty() {
            Arc::make_mut(&mut settings.devices).this_host.clone_from(&self.own_macs);
        }
        self.in_force = Arc::new(settings);
    }
}
