//! Asking a running monitor.

crate::tests![];
