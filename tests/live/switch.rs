//! A switch, with this host and other kernels on its ports.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::mpsc::{Sender, channel};

use nix::sched::{CloneFlags, unshare};

use crate::net::{self, Wire};
use crate::support::eventually;
use crate::support::frames::Host;

type Job = Box<dyn FnOnce() + Send>;

pub struct Switch(());

/// A network stack of its own, which lives in one thread. It speaks only when it is asked.
pub struct Machine {
    jobs: Sender<Job>,
    pub card: String,
}

impl Switch {
    /// This host is `own`, on eth0.
    pub fn with(own: Host) -> Self {
        // Otherwise the bridge would answer for eth0's address too.
        net::set_sysctl("all", "arp_ignore", "1");
        Wire::to("eth0", own);
        net::bridge("switch", "eth0-far");
        ["switch", "eth0-far"].into_iter().for_each(silence_ipv6);
        net::add_address("eth0", own.ip, 24);
        await_carrier("eth0-far");
        Self(())
    }

    pub fn plug_in(&self, host: Host) -> Machine {
        let machine = self.plug_in_bare(host);
        machine.take(host);
        machine
    }

    /// A machine with `host`'s MAC, and no IPv4 address.
    pub fn plug_in_bare(&self, host: Host) -> Machine {
        self.plug_in_card(format!("m{}", host.mac[5]), host)
    }

    /// For a second machine with the same MAC, whose card and port need another name.
    pub fn plug_in_as(&self, card: &str, host: Host) -> Machine {
        let machine = self.plug_in_card(card.into(), host);
        machine.take(host);
        machine
    }

    fn plug_in_card(&self, card: String, host: Host) -> Machine {
        let (jobs, waiting) = channel::<Job>();
        std::thread::spawn(move || {
            unshare(CloneFlags::CLONE_NEWNET).unwrap();
            waiting.into_iter().for_each(|job| job());
        });
        let machine = Machine { jobs, card };
        let port = format!("{}-far", machine.card);
        let namespace = machine.run(|_| File::open("/proc/thread-self/ns/net").unwrap());
        Wire::to(&machine.card, host);
        silence_ipv6(&port);
        net::enslave(&port, "switch");
        net::move_link(&machine.card, namespace.as_raw_fd());
        machine.run(|card| {
            net::set_sysctl("all", "rp_filter", "0");
            net::set_sysctl(card, "rp_filter", "0");
            net::set_up(card, true);
            await_carrier(card);
        });
        await_carrier(&port);
        machine
    }
}

impl Machine {
    /// Runs `job` in its namespace, with its card's name.
    pub fn run<T: Send + 'static>(&self, job: impl FnOnce(&str) -> T + Send + 'static) -> T {
        let ((result, done), card) = (channel(), self.card.clone());
        self.jobs.send(Box::new(move || drop(result.send(job(&card))))).unwrap();
        done.recv().unwrap()
    }

    pub fn take(&self, host: Host) {
        self.run(move |card| net::add_address(card, host.ip, 24));
    }

    pub fn give_up(&self, host: Host) {
        self.run(move |card| net::delete_address(card, host.ip, 24));
    }

    /// For frames that its kernel would not send.
    pub fn wire(&self) -> Wire {
        self.run(Wire::on)
    }
}

/// The switch is no host, and its MAC changes as ports are added.
pub fn silence_ipv6(name: &str) {
    std::fs::write(format!("/proc/sys/net/ipv6/conf/{name}/disable_ipv6"), "1").unwrap();
}

/// A bridge forwards only once the kernel has got round to noting the carrier.
pub fn await_carrier(name: &str) {
    let is_running =
        |link: &pnet::datalink::NetworkInterface| link.name == name && link.is_running();
    eventually("a carrier", || pnet::datalink::interfaces().iter().any(is_running).then_some(()));
}
