//! The inventory of a running monitor.

crate::tests![];
