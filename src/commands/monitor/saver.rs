//! The thread for `-w`.

use std::path::PathBuf;

use anyhow::Result;
use crossbeam_channel::Receiver;

use crate::capture::{Batch, Rotation, Tap, Writer};
use crate::commands::source::open_writer;
use crate::os::health::OutputHealth;
use crate::os::privileges::Identity;
use crate::pipeline::{Feeder, Source};
use crate::report::{OutputThread, OutputThreads};

pub struct Saver(Writer, Rotation);

impl Saver {
    pub fn open(
        rotation: Option<&Rotation>,
        inputs: &[PathBuf],
        identity: &Identity,
    ) -> Result<Option<Self>> {
        let writer = open_writer(rotation, inputs, identity)?;
        Ok(writer.zip(rotation).map(|(writer, rotation)| Self(writer, rotation.clone())))
    }

    pub fn start(
        self,
        source: Source,
        feeder: &mut Feeder,
        outputs: &OutputThreads,
    ) -> std::io::Result<OutputThread> {
        let (tap, batches) = Tap::new(source.when_full());
        feeder.add_tap(tap);
        outputs.start("capture_file", move |health| save(self.0, &self.1, &batches, health))
    }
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
