//! Capturing from interfaces: a ring and a thread for each.

mod block;
mod filter;
mod port;
mod ring;

use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, anyhow, bail};

use super::{FrameSink, Interface, InterfaceId};
use crate::host::{self, Netlink};
use crate::model::host::Link;
use crate::model::{Time, Trouble, text};
use crate::os::stop::Stop;
use port::Port;

/// Ring memory for all interfaces together, unless the least for each comes to more.
const RING_BYTES: usize = 16 << 20;
const LEAST_BLOCKS: usize = 4;

pub trait LiveSink: FrameSink + Send {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, time: Time);
}

/// Open sockets. They need no privilege from here on.
pub struct Live {
    ports: Vec<Port>,
}

/// The sink, with what the capture threads count together. It is locked once for each block.
struct Shared<'a, S> {
    sink: &'a mut S,
    totals: Totals,
}

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub frames: u64,
    pub dropped: u64,
}

impl Live {
    /// Without names: every interface that is up and uses ARP, but no port of a bridge or bond.
    pub fn open(names: &[String], promiscuous: bool) -> Result<Self> {
        let links = Netlink::open()?.links()?;
        let chosen = host::choose_links(&links, names, Link::uses_arp)?;
        if chosen.is_empty() {
            bail!(
                "no interface is up and uses ARP; bring one up, or name one with -i (this host has {})",
                text::list(links.iter().map(|link| &link.name))
            );
        }
        raise_descriptor_limit();
        let blocks = (RING_BYTES / ring::BLOCK_SIZE / chosen.len()).max(LEAST_BLOCKS);
        let open = |(position, link): (usize, &&Link)| {
            Port::open(link, InterfaceId(position as u32), blocks, promiscuous)
                .map_err(|error| explain(&error, &link.name))
        };
        Ok(Self { ports: chosen.iter().enumerate().map(open).collect::<Result<_>>()? })
    }

    pub fn interfaces(&self) -> Vec<Arc<Interface>> {
        self.ports.iter().map(|port| port.interface.clone()).collect()
    }

    /// Captures until `stop` is requested or the sink has had enough, then drains the rings.
    pub fn run(self, sink: &mut impl LiveSink, stop: &Stop) -> Result<Totals> {
        let shared = Mutex::new(Shared { sink, totals: Totals::default() });
        std::thread::scope(|scope| {
            let start = |port: Port| {
                let thread = std::thread::Builder::new().name("capture".into());
                let capture = || {
                    let name = port.interface.name.clone();
                    let result = port.run(&shared, stop);
                    stop.request();
                    result.map_err(|error| error.context(format!("capture on {name} failed")))
                };
                thread.spawn_scoped(scope, capture).inspect_err(|_| stop.request())
            };
            let threads = self.ports.into_iter().map(start).collect::<io::Result<Vec<_>>>()?;
            threads.into_iter().try_for_each(|thread| crate::os::joined(thread.join()))
        })?;
        Ok(shared.into_inner().unwrap_or_else(PoisonError::into_inner).totals)
    }
}

/// Each interface takes three descriptors, and a container host has hundreds of interfaces.
fn raise_descriptor_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

fn explain(error: &io::Error, interface: &str) -> anyhow::Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return anyhow!("cannot capture on {interface}: {error}");
    }
    let program =
        std::env::current_exe().map_or_else(|_| "arpscope".into(), |path| text::path(&path));
    let arguments: Vec<_> =
        std::env::args_os().skip(1).map(|word| text::clean(&word.to_string_lossy())).collect();
    anyhow!(
        "no permission to capture on {interface}, which needs CAP_NET_RAW. Run it as root:\n    \
         sudo {program} {}\nor grant the capability once:\n    sudo setcap cap_net_raw+ep {program}",
        arguments.join(" ")
    )
}
