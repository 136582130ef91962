//! DHCP servers and routers: Debian's dnsmasq, and what a real kernel takes from an advertisement.

use std::net::{Ipv4Addr, Ipv6Addr, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};

use crate::host::run_outside;
use crate::net::{self, Wire};
use crate::support::dhcp::*;
use crate::support::frames::*;
use crate::support::node::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Machine, Switch};
use crate::verify::repeat_until;

crate::tests![
    dnsmasq_as_an_honest_pair_and_as_a_rogue,
    dnsmasq_runs_out_of_addresses,
    dnsmasq_dies_and_comes_back,
    dnsmasq_as_a_rogue_router_after_the_true_one_has_fallen_quiet,
    the_offer_in_force_is_what_the_kernel_holds,
];

pub struct Dnsmasq {
    child: Child,
    _machine: Machine,
}

impl Dnsmasq {
    pub fn start(machine: Machine, flags: &'static [&str]) -> Self {
        run_outside(Command::new("dnsmasq").arg("--version"));
        let child = machine.run(move |card| {
            let mut command = Command::new("dnsmasq");
            command.args([
                "--no-daemon",
                "--conf-file=/dev/null",
                "--port=0",
                "--leasefile-ro",
                "--no-ping",
                "-i",
                card,
            ]);
            command.args(flags).stderr(Stdio::null()).spawn().unwrap()
        });
        Self { child, _machine: machine }
    }
}

impl Drop for Dnsmasq {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

fn dnsmasq_as_an_honest_pair_and_as_a_rogue() {
    const RANGE: &str = "--dhcp-range=192.0.2.100,192.0.2.150";
    const HONEST: &[&str] = &[RANGE, "--dhcp-option=3,192.0.2.1", "--dhcp-option=6,192.0.2.53"];
    let (switch, mut message) =
        (Switch::with(host(2)), dhcp(1, host(2), Ipv4Addr::UNSPECIFIED, &[]));
    let monitor = Running::monitor(&["-i", "eth0"]);
    let _pair = [1, 9].map(|number| Dnsmasq::start(switch.plug_in(host(number)), HONEST));
    // The client asks for its answers by broadcast.
    message[10] = 0x80;
    let discover = with_ip_checksum(Host { ip: Ipv4Addr::UNSPECIFIED, ..host(2) }.sends_udp(
        EVERYONE,
        [68, 67],
        &message,
    ));
    let ask_until = |wanted| {
        repeat_until((&mut Wire::on("eth0"), &discover), Duration::from_secs(1), &monitor, wanted)
    };
    ask_until(json!({"kind": "new_dhcp_server"}));
    let _rogue = Dnsmasq::start(switch.plug_in(host(66)), &[RANGE]);
    ask_until(json!({"kind": "rogue_dhcp"}));
    let mut alarms = monitor.stop(Signal::SIGTERM).ok().lines();
    alarms.retain(|line| line["type"] == "event" && line["severity"] == "warning");
    assert!(alarms.iter().all(|line| line["mac"] == host(66).mac_text()), "{alarms:?}");
}

/// Clients on the monitor's own link. Each takes the first address that it is offered.
struct Clients {
    wire: Wire,
    answers: UdpSocket,
}

impl Clients {
    fn new() -> Self {
        let answers = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 68)).unwrap();
        answers.set_read_timeout(Some(Duration::from_millis(300))).unwrap();
        Self { wire: Wire::on("eth0"), answers }
    }

    /// Returns whether the client got an offer.
    fn ask(&mut self, client: Host) -> bool {
        self.wire.send(&with_ip_checksum(
            Message::asking(DISCOVER, client).by_broadcast().sent_for(client),
        ));
        let receive = || {
            let mut message = [0; 1500];
            self.answers.recv(&mut message).ok().map(|_| message)
        };
        let is_its_offer =
            |message: &[u8; 1500]| message[28..34] == client.mac && message[242] == OFFER;
        let Some(offer) = std::iter::from_fn(receive).find(is_its_offer) else { return false };
        let request = Message::asking(REQUEST, client).with(50, &offer[16..20]).naming(54, host(1));
        self.wire.send(&with_ip_checksum(request.by_broadcast().sent_for(client)));
        true
    }

    fn ask_in_vain(&mut self, numbers: [u8; 3]) {
        for _ in 0..3 {
            assert!(numbers.iter().all(|number| !self.ask(host(*number))));
        }
    }
}

const THREE_ADDRESSES: &[&str] = &["--dhcp-range=192.0.2.100,192.0.2.102"];

fn dnsmasq_runs_out_of_addresses() {
    let switch = Switch::with(host(2));
    let monitor = Running::monitor(&["-i", "eth0"]);
    let _server = Dnsmasq::start(switch.plug_in(host(1)), THREE_ADDRESSES);
    let mut clients = Clients::new();
    for number in [32, 30, 31] {
        eventually("a lease", || clients.ask(host(number)).then_some(()));
    }
    clients.ask_in_vain([40, 41, 42]);
    let failure = monitor.sees(json!({"cause": "no_offer", "severity": "warning"}));
    assert!(failure["message"].as_str().unwrap().contains("pool is probably full"), "{failure}");
    monitor.stop(Signal::SIGTERM).ok();
}

fn dnsmasq_dies_and_comes_back() {
    let switch = Switch::with(host(2));
    let monitor = Running::monitor(&["-i", "eth0"]);
    let server = Dnsmasq::start(switch.plug_in(host(1)), THREE_ADDRESSES);
    let mut clients = Clients::new();
    eventually("a lease", || clients.ask(host(30)).then_some(()));
    let pid = Pid::from_raw(server.child.id() as i32);
    kill(pid, Signal::SIGSTOP).unwrap();
    clients.ask_in_vain([40, 41, 42]);
    let failure = monitor.sees(json!({"cause": "no_offer", "severity": "warning"}));
    assert!(!failure["message"].as_str().unwrap().contains("pool"), "{failure}");
    kill(pid, Signal::SIGCONT).unwrap();
    eventually("a lease", || clients.ask(host(40)).then_some(()));
    monitor.sees(json!({"cause": "no_offer", "ended": "over"}));
    monitor.stop(Signal::SIGTERM).ok();
}

/// The kernel, unlike arpscope, drops a packet without one.
pub fn with_ip_checksum(mut frame: Vec<u8>) -> Vec<u8> {
    let checksum = pnet::util::checksum(&frame[14..34], 5);
    frame[24..26].copy_from_slice(&checksum.to_be_bytes());
    frame
}

fn dnsmasq_as_a_rogue_router_after_the_true_one_has_fallen_quiet() {
    let switch = Switch::with(host(2));
    let monitor = Running::monitor(&["-i", "eth0", "--ipv6"]);
    let router = |number: u8, flags| {
        let machine = switch.plug_in(host(number));
        machine.run(move |card| net::add_ipv6_address_at_once(card, in_prefix(number.into(), 1)));
        Dnsmasq::start(machine, flags)
    };
    let _true_one = router(1, &["--enable-ra", "--dhcp-range=2001:db8:1::,ra-only"]);
    eventually("a default route", || (!default_routes().is_empty()).then_some(()));
    std::thread::sleep(Duration::from_secs(5));
    let _rogue = router(6, &["--enable-ra", "--dhcp-range=2001:db8:6::,ra-only"]);
    monitor.sees(
        json!({"kind": "rogue_router", "mac": host(6).mac_text(), "other_mac": host(1).mac_text()}),
    );
}

/// The preference of each of the kernel's default routes that has not run out.
fn default_routes() -> Vec<Value> {
    let shown = run_outside(Command::new("ip").args(["-6", "-j", "route", "show", "default"]));
    let routes: Vec<Value> = serde_json::from_slice(&shown.stdout).unwrap();
    let in_force =
        routes.into_iter().filter(|route| route["expires"].as_i64().is_none_or(|left| left > 0));
    in_force.map(|route| route["pref"].clone()).collect()
}

fn the_offer_in_force_is_what_the_kernel_holds() {
    const LOW: u8 = 0x18;
    let (mut wire, router) = (Wire::to("eth0", host(2)), host(1).link_local());
    let advertisement = |flags: u8, lifetime: u16, option: Option<(u8, u32)>| {
        let route =
            option.map(|(flags, seconds)| [[24, 1, 0, flags], seconds.to_be_bytes()].concat());
        router.sends_icmp(
            ALL_NODES,
            134,
            &[&[64, flags], &lifetime.to_be_bytes(), &[0; 8], &route.unwrap_or_default()],
        )
    };
    let reads_options =
        std::path::Path::new("/proc/sys/net/ipv6/conf/eth0/accept_ra_rt_info_max_plen").exists();
    let steps = [
        (0, 1800, None),
        (HIGH, 1800, None),
        (0, 0, None),
        (0, 0, Some((HIGH, 600))),
        (0, 0, None),
        (HIGH, 1800, Some((LOW, 600))),
        (0, 1800, Some((0, 0))),
        (LOW, 60, None),
    ];
    let mut sent = Vec::new();
    for (flags, lifetime, option) in
        steps.into_iter().filter(|step| reads_options || step.2.is_none())
    {
        sent.push(advertisement(flags, lifetime, option));
        wire.send(&sent[sent.len() - 1]);
        let offer = &analyze(&pcap_of(sent.clone()), &["-6"])["routers"][0];
        let is_default = offer["lifetime"] != 0
            || items(&offer["routes"]).contains(&json!(format!("{}/0", Ipv6Addr::UNSPECIFIED)));
        let modelled = Vec::from_iter(is_default.then(|| offer["preference"].clone()));
        eventually(&format!("{modelled:?} after step {}", sent.len()), || {
            (default_routes() == modelled).then_some(())
        });
    }
}
