//! The one lookout that all workers share. Its findings travel as their notices do.

use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::Sender;

use super::Update;
use crate::devices::Lookout;

#[derive(Clone)]
pub struct SharedLookout {
    lookout: Arc<Mutex<Lookout>>,
    updates: Sender<Update>,
}

impl SharedLookout {
    pub fn new(lookout: Lookout, updates: Sender<Update>) -> Self {
        Self { lookout: Arc::new(Mutex::new(lookout)), updates }
    }

    /// What it finds is sent under the lock, so that no closing overtakes its opening.
    pub fn with<T>(&self, act: impl FnOnce(&mut Lookout) -> T) -> T {
        let mut lookout = self.lookout.lock().unwrap_or_else(PoisonError::into_inner);
        let result = act(&mut lookout);
        publish(&mut lookout, &self.updates);
        result
    }

    /// The last to leave concludes.
    pub fn leave(self) {
        if let Some(lookout) = Arc::into_inner(self.lookout) {
            let mut lookout = lookout.into_inner().unwrap_or_else(PoisonError::into_inner);
            lookout.conclude();
            publish(&mut lookout, &self.updates);
        }
    }
}

fn publish(lookout: &mut Lookout, updates: &Sender<Update>) {
    let notices = lookout.take_notices();
    if !notices.is_empty() {
        let _ = updates.send(Update::Notices(notices));
    }
}
