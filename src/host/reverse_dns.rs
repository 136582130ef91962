//! Names and addresses from the system's resolver.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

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

/// A look-up cannot be cancelled, so a thread that is still in one is left behind.
pub fn resolve(addresses: impl IntoIterator<Item = Ip>) -> std::io::Result<Resolved> {
    let (addresses, deadline) = (distinct(addresses), Instant::now() + TIME_LIMIT);
    let ((ask, questions), (answer, answers)) =
        (crossbeam_channel::unbounded::<Ip>(), crossbeam_channel::unbounded());
    for _ in 0..addresses.len().min(THREADS) {
        let (questions, answer) = (questions.clone(), answer.clone());
        crate::os::spawn("resolver", move || {
            let in_time = questions.iter().take_while(|_| Instant::now() < deadline);
            in_time.map(|ip| (ip, look_up(ip.into()))).try_for_each(|found| answer.send(found)).ok()
        })?;
    }
    let mut resolved = Resolved { timed_out: addresses.len(), ..Resolved::default() };
    let _ = addresses.into_iter().try_for_each(|ip| ask.send(ip));
    drop((ask, answer));
    while let Ok((ip, name)) = answers.recv_deadline(deadline) {
        resolved.timed_out -= 1;
        resolved.names.extend(name.map(|name| (ip, name)));
    }
    Ok(resolved)
}

pub fn addresses_of(name: &str) -> Vec<Ip> {
    dns_lookup::lookup_host(name).into_iter().flatten().map(Ip::from).collect()
}

fn look_up(ip: IpAddr) -> Option<Arc<str>> {
    let name = dns_lookup::lookup_addr(&ip).ok().filter(|name| name.parse::<IpAddr>().is_err())?;
    text::name(name.as_bytes()).map(Arc::from)
}
