//! The devices that the filter leaves, for the Devices tab.

use std::sync::Arc;

use super::cursor::Rows;
use crate::model::{Device, Mac, Query, Time};

#[derive(Default)]
pub struct DeviceList {
    all: Arc<Vec<Device>>,
    filter: Option<Query>,
    listed: Vec<u32>,
    /// Without a list of known devices, "unknown" says nothing.
    pub is_any_known: bool,
    /// In a capture file, ages count from here.
    pub latest: Option<Time>,
}

impl DeviceList {
    /// Does the work only if the devices or the filter have changed.
    pub fn update(&mut self, all: &Arc<Vec<Device>>, filter: Option<&Query>) {
        if Arc::ptr_eq(&self.all, all) && self.filter.as_ref() == filter {
            return;
        }
        let fits = |device: &Device| filter.is_none_or(|query| query.matches_device(device));
        let listed = (0..).zip(all.iter()).filter(|(_, device)| fits(device));
        *self = Self {
            all: all.clone(),
            filter: filter.cloned(),
            listed: listed.map(|(index, _)| index).collect(),
            is_any_known: all.iter().any(|device| device.is_known && !device.is_this_host),
            latest: all.iter().filter_map(|device| device.last_seen).max(),
        };
    }

    pub fn device(&self, position: usize) -> &Device {
        &self.all[self.listed[position] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Device> {
        (0..self.count()).map(|position| self.device(position))
    }
}

impl Rows for DeviceList {
    type Key = Mac;

    fn count(&self) -> usize {
        self.listed.len()
    }

    fn key(&self, position: usize) -> Mac {
        self.device(position).mac()
    }

    fn has_key(&self, position: usize, key: &Mac) -> bool {
        self.key(position) == *key
    }
}
