//! Reloading the known devices.

crate::tests![];
