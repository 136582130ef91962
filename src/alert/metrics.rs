//! `--metrics`: Prometheus text over a minimal HTTP server. No label comes from the wire.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use clap::ValueEnum;
use strum::VariantArray;

use super::backlog::Backlog;
use super::outlet::Queue;
use crate::model::{Kind, Severity, Time};
use crate::os::health::Health;
use crate::pipeline::Gauges;
use crate::util::text;

/// Beyond this many, a new client pushes out the oldest, so stalled ones cannot lock a scraper out.
const MAX_CLIENTS: usize = 32;
const MAX_REQUEST: u64 = 8192;
const TIMEOUT: Duration = Duration::from_secs(5);

/// Reads `127.0.0.1:9826`, `localhost:9826`, a bare port for loopback, or `:9826` for everywhere.
pub fn parse_listen_address(input: &str) -> Result<SocketAddr, String> {
    let on = |ip: Ipv4Addr, port: &str| Some(SocketAddr::from((ip, port.parse().ok()?)));
    on(Ipv4Addr::LOCALHOST, input)
        .or_else(|| on(Ipv4Addr::UNSPECIFIED, input.strip_prefix(':')?))
        .or_else(|| input.to_socket_addrs().ok()?.min())
        .ok_or_else(|| {
            format!(
                "'{}' is not an address and port; write it like 127.0.0.1:9826",
                text::clean(input)
            )
        })
}

#[derive(Clone)]
pub struct Counters {
    pub health: Health,
    gauges: Arc<Gauges>,
    counts: Arc<Mutex<Counts>>,
}

struct Counts {
    events: BTreeMap<(Kind, Severity), u64>,
    alerts: Vec<Arc<Queue>>,
}

impl Counters {
    pub fn new(gauges: Arc<Gauges>, health: Health) -> Self {
        // A series that appears only with its first event would hide that event from `increase()`.
        let of_kind =
            |kind| Severity::value_variants().iter().map(move |severity| ((kind, *severity), 0));
        let events = Kind::VARIANTS.iter().copied().flat_map(of_kind).collect();
        Self { health, gauges, counts: Arc::new(Mutex::new(Counts { events, alerts: Vec::new() })) }
    }

    pub fn count_event(&self, kind: Kind, severity: Severity) {
        *self.counts().events.entry((kind, severity)).or_default() += 1;
    }

    pub(super) fn count_alerts_of(&self, queues: impl Iterator<Item = Arc<Queue>>) {
        self.counts().alerts.extend(queues);
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn render(&self) -> String {
        let (gauges, counts, mut page) = (&self.gauges, self.counts(), String::new());
        let mut family = |name: &str, help: &str, series: Vec<(String, u64)>| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let _ = writeln!(page, "# HELP arpscope_{name} {help}\n# TYPE arpscope_{name} {kind}");
            for (labels, value) in series {
                let _ = writeln!(page, "arpscope_{name}{labels} {value}");
            }
        };
        let single = |value| vec![(String::new(), value)];
        family("frames_total", "Frames captured.", single(gauges.frames.load(Relaxed)));
        family("arp_frames_total", "ARP frames decoded.", single(gauges.arp.load(Relaxed)));
        let nd = single(gauges.nd.load(Relaxed));
        family("nd_frames_total", "Neighbor Discovery messages decoded.", nd);
        let drops = [("kernel", &gauges.dropped_kernel), ("queue", &gauges.dropped_queue)];
        let drops =
            drops.map(|(place, count)| (format!("{{place=\"{place}\"}}"), count.load(Relaxed)));
        family(
            "dropped_frames_total",
            "Frames lost because a ring or queue was full.",
            drops.into(),
        );
        family(
            "bindings",
            "Pairs of an address and a MAC in the table.",
            single(gauges.capacity.in_use() as u64),
        );
        family(
            "bindings_limit",
            "The most pairs that the table holds.",
            single(gauges.capacity.limit as u64),
        );
        let events = counts.events.iter().map(|((kind, severity), count)| {
            (format!("{{kind=\"{kind}\",severity=\"{severity}\"}}"), *count)
        });
        family("events_total", "Events that opened or grew more severe.", events.collect());
        let by_channel = |count: fn(&Backlog) -> u64| {
            let mut sums = BTreeMap::new();
            for queue in &counts.alerts {
                let label = format!("{{channel=\"{}\"}}", queue.channel);
                *sums.entry(label).or_default() += count(&queue.backlog());
            }
            Vec::from_iter(sums)
        };
        let dropped = by_channel(|backlog| backlog.dropped);
        family("alerts_dropped_total", "Alerts that were not delivered.", dropped);
        let waiting = by_channel(|backlog| backlog.waiting().len() as u64);
        family("alerts_waiting", "Alerts that are kept for a later delivery.", waiting);
        let outputs = self.health.outputs(Time::now()).into_iter();
        let outputs = outputs.map(|(name, fails)| (format!("{{output=\"{name}\"}}"), fails.into()));
        family("output_failing", "1 while an output cannot be written.", outputs.collect());
        page
    }
}

pub fn serve(listener: TcpListener, counters: Counters) -> io::Result<()> {
    let accept = move || {
        let mut clients: VecDeque<Weak<TcpStream>> = VecDeque::new();
        for client in listener.incoming() {
            let Ok(client) = client.map(Arc::new) else {
                // Out of descriptors, most likely; trying again at once would spin.
                std::thread::sleep(Duration::from_millis(100));
                continue;
            };
            clients.retain(|client| client.strong_count() > 0);
            if clients.len() >= MAX_CLIENTS
                && let Some(oldest) = clients.pop_front().and_then(|oldest| oldest.upgrade())
            {
                let _ = oldest.shutdown(Shutdown::Both);
            }
            clients.push_back(Arc::downgrade(&client));
            let counters = counters.clone();
            let _ = crate::os::spawn("scrape", move || respond(&client, &counters));
        }
    };
    crate::os::spawn("metrics", accept).map(drop)
}

fn respond(mut client: &TcpStream, counters: &Counters) -> io::Result<()> {
    client.set_read_timeout(Some(TIMEOUT))?;
    client.set_write_timeout(Some(TIMEOUT))?;
    let mut lines = BufReader::new(client.take(MAX_REQUEST)).lines();
    let request = lines.next().transpose()?.unwrap_or_default();
    // Closing with headers unread would reset the connection under the answer.
    while lines.next().transpose()?.is_some_and(|header| !header.is_empty()) {}
    let mut words = request.split([' ', '?']);
    let method = words.next();
    let (status, body) = match (method, words.next()) {
        (Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", counters.render()),
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "The metrics are at /metrics.\n".into()),
        _ => ("405 Method Not Allowed", String::new()),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    );
    client.write_all((head + if method == Some("HEAD") { "" } else { &body }).as_bytes())
}
