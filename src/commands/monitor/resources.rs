//! Opening what the monitor needs, and giving up privilege.

use std::net::TcpListener;

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;

use super::saver::Saver;
use crate::alert::Channels;
use crate::capture::Echoes;
use crate::capture::file::Files;
use crate::capture::live::{Live, Protocols};
use crate::cli::{Monitor, Subject};
use crate::control::Listener;
use crate::history::{FollowedHistory, Source};
use crate::os::privileges::Identity;
use crate::os::stop::{EarlyReload, Stop};
use crate::os::systemd::MayPass;
use crate::probe::monitor::MonitorProber;
use crate::report::notes;
use crate::settings::Settings;

/// Everything that can fail at the start, or needs privilege to open.
pub struct Resources {
    pub settings: Settings,
    pub channels: Channels,
    pub history: Option<FollowedHistory>,
    pub listener: Option<TcpListener>,
    pub socket: Option<Listener>,
    pub input: Input,
    pub prober: Option<MonitorProber>,
    /// For the screen's diagnoses.
    pub echoes: Option<[Echoes; 2]>,
    pub writer: Option<Saver>,
    pub stop: Stop,
    pub reloads: Receiver<()>,
}

pub enum Input {
    Wire(Box<Live>),
    Files(Files),
}

/// For `--check`: everything that depends on the flags and files alone.
pub fn check(args: &Monitor) -> Result<()> {
    Identity::choose(args.capture.user.as_deref())?;
    args.sending.over(args.detection.knowledge.load(Subject::of(&args.read))?.sending)?;
    Channels::new(&args.alerts.receivers())?;
    crate::os::note(notes::SETTINGS_ARE_VALID);
    Ok(())
}

pub fn open(args: &Monitor) -> Result<Resources> {
    let early_reload = EarlyReload::catch()?;
    let identity = Identity::choose(args.capture.user.as_deref())?;
    let (settings, channels) = (
        args.detection.knowledge.load(Subject::of(&args.read))?,
        Channels::new(&args.alerts.receivers())?,
    );
    let protocols = Protocols { ipv6: settings.ipv6, mdns: settings.mdns || args.mdns };
    let live = args.capture.open_wire(&args.read, protocols).map_err(MayPass::from)?;
    let prober = live.as_ref().map_or(Ok(None), |live| {
        MonitorProber::open(args.sending.over(settings.sending)?, super::has_screen(args), live)
    })?;
    let echoes = (live.is_some() && super::has_screen(args))
        .then(|| Echoes::of_pings("this host"))
        .transpose()?;
    let source = if live.is_some() { Source::Monitor } else { Source::Capture };
    let open_history = |path| FollowedHistory::open(path, args.store.limits(), source, &identity);
    let history = args.store.db.as_deref().map(open_history).transpose()?;
    let listen = |address| {
        TcpListener::bind(address).with_context(|| {
            format!("--metrics cannot listen on {address}; choose another address or port")
        })
    };
    let listener = args.alerts.metrics.map(listen).transpose().map_err(MayPass::from)?;
    let socket = args.socket.as_deref().map(|path| Listener::bind(path, &identity)).transpose()?;

    let (rotation, mut writer) = (args.rotation(), None);
    if live.is_some() {
        writer = Saver::open(rotation.as_ref(), &[], &identity)?;
    }
    if live.is_some() || args.capture.user.is_some() {
        identity.assume()?;
    }
    channels.check()?;
    let written = args.store.db.iter().chain(&args.capture.write);
    written.filter_map(|path| notes::lost_in_sandbox(path)).for_each(crate::os::note_failure);
    let (stop, reloads) = Stop::with_reloads(args.capture.duration, &early_reload)?;
    let input = match live {
        Some(live) => Input::Wire(Box::new(live)),
        None => {
            // A mistyped input must not cost the file that -w names.
            let files = Files::open(&args.read, &stop)?;
            writer = Saver::open(rotation.as_ref(), &args.read, &identity)?;
            Input::Files(files)
        }
    };
    Ok(Resources {
        settings,
        channels,
        history,
        listener,
        socket,
        input,
        prober,
        echoes,
        writer,
        stop,
        reloads,
    })
}
