//! A simulated network, for varying the timing, the vantage point and the frame loss of a story.

use fastrand::Rng;

use crate::support::frames::{BROADCAST, Host, Timeline, host, pcap};
use crate::support::{analyze, items};

#[derive(Clone, Copy, Debug)]
pub enum Vantage {
    Mirror,
    /// A mirror that shows each frame twice.
    DoubleMirror,
    /// The client's own switch port.
    ClientPort,
    /// The ports of the two hosts that claim the address, and of one that has no part in it.
    GatewayPort,
    OtherPort,
    BystanderPort,
    /// A mirror of what is sent to the client, and nothing that it sends.
    TowardsClient,
}

pub const TWO_WAY: &[Vantage] = &[Vantage::Mirror, Vantage::DoubleMirror, Vantage::ClientPort];
pub const ANY: &[Vantage] =
    &[Vantage::Mirror, Vantage::DoubleMirror, Vantage::ClientPort, Vantage::TowardsClient];
pub const MIRRORS: &[Vantage] = &[Vantage::Mirror, Vantage::DoubleMirror];
pub const EVERY_PORT: &[Vantage] =
    &[Vantage::ClientPort, Vantage::GatewayPort, Vantage::OtherPort, Vantage::BystanderPort];

pub struct Lan {
    pub rng: Rng,
    pub gateway: Host,
    pub client: Host,
    pub bystander: Host,
    /// The attacker, the backup or the newcomer.
    pub other: Host,
    /// What was chosen at random, for the failure message.
    pub choices: Vec<String>,
    seed: u64,
    frames: Timeline,
}

impl Lan {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut numbers: Vec<u8> = (2..250).collect();
        rng.shuffle(&mut numbers);
        let gateway = host(*rng.choice(&[1, 254, numbers[3]]).unwrap());
        let [client, bystander, other] = [0, 1, 2].map(|position| host(numbers[position]));
        Self {
            rng,
            gateway,
            client,
            bystander,
            other,
            choices: Vec::new(),
            seed,
            frames: Vec::new(),
        }
    }

    pub fn pick<T: Copy + std::fmt::Debug>(&mut self, name: &str, options: &[T]) -> T {
        let choice = *self.rng.choice(options).unwrap();
        self.choices.push(format!("{name}={choice:?}"));
        choice
    }

    /// Like `pick`, but the seeds go through all of the options.
    pub fn in_turn<T: Copy + std::fmt::Debug>(&mut self, name: &str, options: &[T]) -> T {
        self.pick(name, &[options[self.seed as usize % options.len()]])
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + self.rng.f64() * (high - low)
    }

    /// Times from `start` to `end`, each gap within a tenth of `period`.
    pub fn every(&mut self, period: f64, start: f64, end: f64) -> Vec<f64> {
        let next = |time: &f64| Some(time + period * self.between(0.9, 1.1));
        std::iter::successors(Some(start), next).take_while(|time| *time < end).collect()
    }

    pub fn send(&mut self, time: f64, frame: Vec<u8>) {
        self.frames.push((time, frame));
    }

    /// A request to everyone, which each of `holders` answers.
    pub fn resolve(&mut self, time: f64, asker: Host, holders: &[Host]) {
        self.send(time, asker.asks_for(holders[0]));
        for holder in holders {
            let delay = self.between(0.0001, 0.02);
            self.send(time + delay, holder.replies_to(asker));
        }
    }

    pub fn poll(&mut self, time: f64, asker: Host, holder: Host) {
        self.send(time, asker.polls(holder));
        self.send(time + 0.001, holder.replies_to(asker));
    }

    /// The client and the bystander use an address that `holders` have, and they use theirs.
    pub fn life(&mut self, holders: &[Host], period: f64, start: f64, end: f64) {
        for user in [self.client, self.bystander] {
            let first = start + self.between(0.0, period.min(end - start) / 2.0);
            for time in self.every(period, first, end - 0.1) {
                self.resolve(time, user, holders);
            }
            for &holder in holders {
                let first = start + self.between(0.0, period);
                for time in self.every(period * 1.3, first, end - 0.1) {
                    if self.rng.bool() {
                        self.resolve(time, holder, &[user])
                    } else {
                        self.poll(time, holder, user)
                    }
                }
            }
        }
    }

    /// The client and the bystander talk to each other, which shows that the capture is not just the
    /// gateway's own port.
    pub fn chatter(&mut self, period: f64, start: f64, end: f64) {
        for time in self.every(period, start, end) {
            self.resolve(time, self.client, &[self.bystander]);
        }
    }

    fn capture(&mut self, vantages: &[Vantage]) -> Vec<u8> {
        let (vantage, loss) =
            (self.pick("vantage", vantages), self.pick("loss", &[0.0, 0.0, 0.05, 0.1]));
        self.frames.sort_by(|a, b| a.0.total_cmp(&b.0));
        let port = match vantage {
            Vantage::GatewayPort => self.gateway.mac,
            Vantage::OtherPort => self.other.mac,
            Vantage::BystanderPort => self.bystander.mac,
            _ => self.client.mac,
        };
        let mut seen = Vec::new();
        for (time, frame) in &self.frames {
            let is_sent = frame[6..12] == port;
            let is_received =
                !is_sent && (frame[..6] == port || frame[..6] == BROADCAST || frame[0] & 1 == 1);
            let copies = match vantage {
                Vantage::Mirror => 1,
                Vantage::DoubleMirror => 2,
                Vantage::TowardsClient => usize::from(is_received),
                _ => usize::from(is_sent || is_received),
            };
            if self.rng.f64() >= loss {
                // A story may begin a little before its zero.
                seen.extend(std::iter::repeat_n((time + 60.0, frame.clone()), copies));
            }
        }
        pcap(&seen)
    }
}

/// Tells a story with many seeds, and has `judge` say what is wrong with each report. `SEEDS`
/// raises their number, and `KEEP` names a folder for the captures that fail.
pub(super) fn vary(vantages: &[Vantage], story: impl Fn(&mut Lan), judge: impl super::Judge) {
    vary_over(40, vantages, story, judge);
}

/// Like `vary`, for a story that is too long for as many seeds.
pub(super) fn vary_over(
    seeds: u64,
    vantages: &[Vantage],
    story: impl Fn(&mut Lan),
    judge: impl super::Judge,
) {
    let seeds = std::env::var("SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap());
    let mut faults = Vec::new();
    for seed in 0..seeds {
        let mut lan = Lan::new(seed);
        story(&mut lan);
        let capture = lan.capture(vantages);
        let report = analyze(&capture, &["--ipv6"]);
        if let Some(fault) = judge(&lan, items(&report["events"]), items(&report["bindings"])) {
            faults.push(format!("seed {seed}: {fault} [{}]", lan.choices.join(" ")));
            if let (Ok(folder), Some(test)) = (std::env::var("KEEP"), std::thread::current().name())
            {
                std::fs::write(format!("{folder}/{test}-{seed}.pcap"), capture).unwrap();
            }
        }
    }
    let first_few = faults[..faults.len().min(8)].join("\n");
    assert!(faults.is_empty(), "{} of {seeds} went wrong:\n{first_few}", faults.len());
}
