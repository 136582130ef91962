//! The thread for `-w`.

use anyhow::Result;
use crossbeam_channel::Receiver;

use crate::capture::{Batch, Rotation, Tap, Writer};
use crate::os::health::OutputHealth;
use crate::pipeline::{Feeder, Source};
use crate::report::{OutputThread, OutputThreads};

pub fn start(
    writer: Writer,
    rotation: Rotation,
    source: Source,
    feeder: &mut Feeder,
    outputs: &OutputThreads,
) -> std::io::Result<OutputThread> {
    let (tap, batches) = Tap::new(source.when_full());
    feeder.add_tap(tap);
    outputs.start("capture_file", move |health| save(writer, &rotation, &batches, health))
}

fn save(
    mut writer: Writer,
    rotation: &Rotation,
    batches: &Receiver<Batch>,
    health: &OutputHealth,
) -> Result<()> {
    batches.iter().try_for_each(|batch| {
        health.watch(|| {
            writer.rotate_if_full(rotation)?;
            batch.frames().try_for_each(|frame| writer.write(&frame))?;
            writer.flush()
        })
    })
}
