//! Devices that are new, unknown or missing.

crate::tests![];
