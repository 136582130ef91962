//! Unknown, missing and allowed devices.
