//! Files of known devices.
