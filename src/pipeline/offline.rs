//! Running capture files through the pool, from start to end.

use super::{FrameCounts, Pool, PoolSettings, Update};
use crate::capture::file::{Files, Outcome};

/// Hands each of the workers' updates to `take`, and returns when the last has finished.
pub fn read_files(
    files: Files,
    setup: PoolSettings,
    take: impl FnMut(Update),
) -> std::io::Result<(Outcome, FrameCounts)> {
    let (pool, mut feeder) = Pool::start(setup)?;
    let reader =
        crate::os::spawn("reader", move || (files.read(&mut feeder, true), feeder.finish().0))?;
    pool.updates.iter().for_each(take);
    Ok(crate::os::joined(reader.join()))
}
