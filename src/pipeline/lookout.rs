//! The collector needs nothing from here: the workers send `unknown_device` and `device_missing` as
//! ordinary notices. Seed it with `KnownHolders::new(holders).with_reported(macs)`.
