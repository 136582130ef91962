//! `diagnose` for the screen. The monitor has given up its privilege, so this lives off its sockets.

use std::sync::{Mutex, PoisonError};

use anyhow::{Result, ensure};
use crossbeam_channel::{Sender, bounded};

use crate::audit;
use crate::capture::{Batch, Echoes};
use crate::commands::ask::diagnose::examine;
use crate::host;
use crate::model::Ip;
use crate::os::stop::Stop;
use crate::pipeline::LinkSegments;
use crate::pipeline::probing::ProbeSession;
use crate::probe::diagnosis::{Examination, Expected};
use crate::probe::links;
use crate::probe::monitor::SharedSender;
use crate::report::ask::Names;
use crate::report::ask::diagnose::Report;
use crate::report::{Page, Palette};
use crate::settings::Settings;

const MAX_BATCHES: usize = 192;

pub struct Diagnoser {
    pub echoes: [Echoes; 2],
    pub sender: SharedSender,
    pub watched: LinkSegments,
    pub settings: Settings,
    pub stop: Stop,
    /// Where the captured frames go while a link is asked.
    pub listener: Mutex<Option<Sender<Batch>>>,
}

impl Diagnoser {
    pub fn overhear(&self, batch: &Batch) {
        let listener = self.listener.lock().unwrap_or_else(PoisonError::into_inner);
        listener.iter().for_each(|listener| drop(listener.try_send(batch.clone())));
    }

    /// The report as text. Without an address it is of the link.
    pub fn diagnose(&self, ip: Option<Ip>) -> Result<String> {
        let (settings, watched) = (&self.settings, self.watched.now());
        let host = links::ready_to_ask(host::read_snapshot_with(true)?, settings.ipv6)?;
        let mut examinations = match (ip, &watched[..]) {
            (Some(ip), _) => {
                let device = settings.devices.at(ip);
                let expected = device.map(|device| Expected { device, elsewhere: None });
                vec![Examination::of_address(&host, ip, None, expected)?]
            }
            (None, [only]) => {
                Examination::of_links(&host, Some(host.link_name(only.link)), settings.ipv6)?
            }
            (None, _) => Examination::of_links(&host, None, settings.ipv6)?,
        };
        let mut names: Names = settings.devices.names().collect();
        for examination in &mut examinations {
            let Some(link) = examination.askable_link() else { continue };
            ensure!(
                watched.iter().any(|each| each.link == link.index),
                "this monitor does not watch {}; run `sudo arpscope diagnose`",
                link.name
            );
            let heard = self.sender.lend(|sender| {
                let (listener, frames) = bounded(MAX_BATCHES);
                let mut session = ProbeSession::beside_monitor(&host, sender.try_clone()?, frames);
                self.listen(Some(listener));
                let heard = examine(examination, &mut session, &self.echoes, settings, &self.stop);
                self.listen(None);
                heard
            });
            names.extend(heard?);
        }
        let (report, mut text) =
            (Report::new(&examinations, &audit::advise(&host, None), &names), Vec::new());
        report.write_text(Page::new(&mut text, Palette::default()))?;
        Ok(String::from_utf8(text)?)
    }

    fn listen(&self, listener: Option<Sender<Batch>>) {
        *self.listener.lock().unwrap_or_else(PoisonError::into_inner) = listener;
    }
}
