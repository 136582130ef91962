//! The one device watcher that all workers share. Its findings travel as their notices do.

use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::Sender;

use super::Update;
use crate::devices::DeviceWatcher;

#[derive(Clone)]
pub struct SharedWatcher {
    watcher: Arc<Mutex<DeviceWatcher>>,
    updates: Sender<Update>,
}

impl SharedWatcher {
    pub fn new(watcher: DeviceWatcher, updates: Sender<Update>) -> Self {
        Self { watcher: Arc::new(Mutex::new(watcher)), updates }
    }

    /// What it finds is sent under the lock, so that no closing overtakes its opening.
    pub fn with<T>(&self, act: impl FnOnce(&mut DeviceWatcher) -> T) -> T {
        let mut watcher = self.watcher.lock().unwrap_or_else(PoisonError::into_inner);
        let result = act(&mut watcher);
        publish(&mut watcher, &self.updates);
        result
    }

    /// The last to leave concludes.
    pub fn leave(self) {
        if let Some(watcher) = Arc::into_inner(self.watcher) {
            let mut watcher = watcher.into_inner().unwrap_or_else(PoisonError::into_inner);
            watcher.conclude();
            publish(&mut watcher, &self.updates);
        }
    }
}

fn publish(watcher: &mut DeviceWatcher, updates: &Sender<Update>) {
    let notices = watcher.take_notices();
    if !notices.is_empty() {
        let _ = updates.send(Update::Notices(notices));
    }
}
