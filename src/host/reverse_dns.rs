//! Names and addresses from the system's resolver.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, unbounded};

use crate::model::Ip;
use crate::util::{HashMap, distinct, text};

const THREADS: usize = 64;
pub const TIME_LIMIT: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Resolved {
    pub names: HashMap<Ip, Arc<str>>,
    /// How many addresses had no result in time.
    pub timed_out: usize,
}

/// Look-ups that go on while the caller does something else.
pub struct Lookups {
    answers: Receiver<(Ip, Option<Arc<str>>)>,
    addresses: usize,
    deadline: Instant,
}

impl Lookups {
    /// A look-up cannot be cancelled, so a thread that is still in one at the `limit` is left behind.
    pub fn start(
        addresses: impl IntoIterator<Item = Ip>,
        limit: Duration,
    ) -> std::io::Result<Self> {
        let (addresses, deadline) = (distinct(addresses), Instant::now() + limit);
        let ((ask, questions), (answer, answers)) = (unbounded::<Ip>(), unbounded());
        for _ in 0..addresses.len().min(THREADS) {
            let (questions, answer) = (questions.clone(), answer.clone());
            crate::os::spawn("resolver", move || {
                let in_time = questions.iter().take_while(|_| Instant::now() < deadline);
                in_time
                    .map(|ip| (ip, look_up(ip.into())))
                    .try_for_each(|found| answer.send(found))
                    .ok()
            })?;
        }
        let _ = addresses.iter().try_for_each(|ip| ask.send(*ip));
        Ok(Self { answers, addresses: addresses.len(), deadline })
    }

    pub fn finish(self) -> Resolved {
        let mut resolved = Resolved { timed_out: self.addresses, ..Resolved::default() };
        while let Ok((ip, name)) = self.answers.recv_deadline(self.deadline) {
            resolved.timed_out -= 1;
            resolved.names.extend(name.map(|name| (ip, name)));
        }
        resolved
    }
}

pub fn addresses_of(name: &str) -> Vec<Ip> {
    dns_lookup::lookup_host(name).into_iter().flatten().map(Ip::from).collect()
}

fn look_up(ip: IpAddr) -> Option<Arc<str>> {
    let name = dns_lookup::lookup_addr(&ip).ok().filter(|name| name.parse::<IpAddr>().is_err())?;
    text::name(name.as_bytes()).map(Arc::from)
}
