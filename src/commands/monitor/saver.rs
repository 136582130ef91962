//! The thread for `-w`.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use crossbeam_channel::Receiver;

use crate::capture::{Batch, FollowedCapture, Rotation, Tap, Writer};
use crate::commands::source::create_capture;
use crate::os::health::OutputHealth;
use crate::os::privileges::Identity;
use crate::os::{is_disk_full, note, note_failure};
use crate::pipeline::{Feeder, Source};
use crate::report::{OutputThread, OutputThreads};
use crate::util::text;

const RETRY_EVERY: Duration = Duration::from_secs(1);
/// The memory for frames that wait while the file cannot be written.
const MAX_WAITING_BYTES: usize = 4 << 20;

pub enum Saver {
    File(FollowedCapture),
    /// A pipe or a device, which cannot take up where it broke off.
    Stream(Writer),
}

impl Saver {
    pub fn open(
        rotation: Option<&Rotation>,
        inputs: &[PathBuf],
        identity: &Identity,
    ) -> Result<Option<Self>> {
        let Some(rotation) = rotation else { return Ok(None) };
        let file = match create_capture(rotation, inputs, identity) {
            Ok(file) if !file.metadata()?.is_file() => {
                return Ok(Some(Self::Stream(Writer::new(file, &rotation.path)?)));
            }
            // The thread tries again, and says what is wrong.
            Err(error) if is_disk_full(&error) => None,
            file => Some(file?),
        };
        Ok(Some(Self::File(FollowedCapture::new(rotation.clone(), file))))
    }

    pub fn start(
        self,
        source: Source,
        feeder: &mut Feeder,
        outputs: &OutputThreads,
    ) -> std::io::Result<OutputThread> {
        let (tap, batches) = Tap::new(source.when_full());
        feeder.add_tap(tap);
        outputs.start("capture_file", move |health| match self {
            Self::File(capture) if source == Source::Wire => keep_saving(capture, &batches, health),
            Self::File(mut capture) => {
                capture.begin()?;
                batches.iter().try_for_each(|batch| health.watch(|| capture.add(&batch)))
            }
            Self::Stream(mut writer) => {
                batches.iter().try_for_each(|batch| health.watch(|| writer.write_batch(&batch)))
            }
        })
    }
}

/// Outlasts any failure, and fails in the end if frames are missing because of one.
fn keep_saving(
    mut capture: FollowedCapture,
    batches: &Receiver<Batch>,
    health: &OutputHealth,
) -> Result<()> {
    let (mut backlog, mut is_closing) = (Backlog::default(), false);
    loop {
        match health.watch(|| backlog.save(&mut capture)) {
            Ok(()) if health.recover() => note(format!("{}: saving has resumed", capture.name())),
            Err(error) if health.fail(format!("{error:#}")) => {
                note_failure(format!("{error:#}. Monitoring goes on, and saving resumes by itself"))
            }
            _ => {}
        }
        if is_closing {
            let unsaved = backlog.unsaved();
            ensure!(
                unsaved == 0,
                "{}: {} could not be saved",
                capture.name(),
                text::count(unsaved, "frame")
            );
            return Ok(());
        }
        is_closing = if health.has_failed() {
            backlog.gather(batches, Instant::now() + RETRY_EVERY)
        } else {
            batches.recv().map(|batch| backlog.push(batch)).is_err()
        };
    }
}

/// The frames that are not in the file yet.
#[derive(Default)]
struct Backlog {
    batches: VecDeque<Batch>,
    bytes: usize,
    lost: u64,
}

impl Backlog {
    fn push(&mut self, batch: Batch) {
        if self.bytes < MAX_WAITING_BYTES {
            self.bytes += batch.size();
            self.batches.push_back(batch);
        } else {
            self.lost += batch.len() as u64;
        }
    }

    /// Takes what arrives until the deadline, and returns whether the capture has ended.
    fn gather(&mut self, batches: &Receiver<Batch>, deadline: Instant) -> bool {
        loop {
            match batches.recv_deadline(deadline) {
                Ok(batch) => self.push(batch),
                Err(error) => return error.is_disconnected(),
            }
        }
    }

    fn unsaved(&self) -> u64 {
        self.lost + self.batches.iter().map(|batch| batch.len() as u64).sum::<u64>()
    }

    fn save(&mut self, capture: &mut FollowedCapture) -> Result<()> {
        capture.begin()?;
        while let Some(batch) = self.batches.front() {
            capture.add(batch)?;
            self.bytes -= batch.size();
            self.batches.pop_front();
        }
        Ok(())
    }
}
