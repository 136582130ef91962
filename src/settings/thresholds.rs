//! The numbers that the settings can change, and those that several rules share. A number that only
//! one rule uses stands beside that rule.

use std::time::Duration;

use serde::Deserialize;

use super::{between, duration};

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "Adjustable")]
pub struct Thresholds {
    /// A holder that was heard this recently is taken to be still there. Facts last as long.
    pub owner_timeout: Duration,
    /// Rounds of unasked claims to one victim that make a poisoning. Each doubt doubles them.
    pub poison_repeats: u32,
    /// Silent addresses within `scan_fast_window` that make a scan.
    pub scan_addresses: u32,
    /// Frames a second that are never a storm.
    pub storm_rate: u32,
    /// Frames above that rate that make a storm.
    pub storm_frames: u32,

    /// Frames this close have one cause, and a mirror may have swapped them. A case waits this long
    /// before it is judged.
    pub together: Duration,
    /// A bridge repeats a frame within this time, even by a clock that ticks in hundredths.
    pub twin: Duration,
    /// Frames this close are one round: a burst, or a mirror's copies.
    pub round: Duration,
    /// A network stack answers faster than this.
    pub prompt_answer: Duration,
    /// A request that has an answer may get another this late: Linux delays proxy replies by 0.8 s.
    pub second_answer: Duration,
    /// A reply later than this answers nothing.
    pub last_answer: Duration,
    /// Routers defend an address at most once a second, so an objection may be this late.
    pub objection: Duration,
    /// What the old holder says in the first moments of a handover is no contest.
    pub handover_overlap: Duration,
    /// An announcement this soon after a move belongs to it.
    pub announced_within: Duration,
    /// `balance-alb` corrects its clients two seconds after each of its broadcasts.
    pub bond_correction: std::ops::Range<Duration>,

    /// A run of claims ends after this long: one a minute, with one lost.
    pub longest_pause: Duration,
    /// Claims that are further apart than this, on average, are housekeeping.
    pub slowest_rhythm: Duration,
    /// A stack that has its answer does not ask again this soon (RFC 4861's least ReachableTime
    /// is 15 s, and Linux uses it for ARP too).
    pub impatient_rhythm: Duration,
    /// Poisoning tools repeat themselves every one or two seconds.
    pub tool_rhythm: Duration,
    /// Announcements that are more than a takeover needs: cluster managers send up to five.
    pub insistent_announcements: u32,
    /// Requests to one host that are more than a stack needs to resolve it.
    pub insistent_requests: u32,
    /// Rounds that count although nobody contradicts them.
    pub endless_rounds: u32,
    /// Requests that a claimant must leave to the holder; one may just have lost its reply.
    pub ignored_requests: u32,
    /// A MAC's other address must be heard at most this long before it begins to claim, or it may
    /// just have moved.
    pub own_address_lead: Duration,
    /// A turn, of a victim's traffic or between claimants, is put down to a claim this recent.
    pub turn_within: Duration,
    /// A holder that has answered this lately is still in its peers' caches.
    pub just_heard: Duration,

    /// Unannounced returns of an address, by both claimants together, that make a conflict.
    pub conflict_turns: u32,
    /// Returns that follow each other within this time are too restless for failovers.
    pub restless_turn: Duration,
    /// Such restless returns, by both claimants together, that make a conflict.
    pub restless_turns: u32,
    /// Frames that show two MACs to be one machine often enough for that to be remembered.
    pub one_machine_frames: u32,
    /// New MACs for one address, each within a round of the last, that make a conflict.
    pub scramble_macs: u32,
    /// Different holders that one MAC must answer beside to be a proxy.
    pub proxy_holders: u32,
    /// From this many moves within `owner_timeout` on, further ones are counted into one event.
    pub flapping_moves: usize,
    /// A MAC that was away this long has lost its seniority, if another has held the address for
    /// `settled`.
    pub long_absence: Duration,
    pub settled: Duration,

    /// How long a conviction, a DHCP request or release, or being one machine counts.
    pub memory: Duration,
    /// How long a lease explains a claim, and two MACs that answered together share that address.
    pub long_memory: Duration,
    /// How long after its last advertisement an address still counts as a virtual router's.
    pub advert_life: Duration,
    /// A router that has not advertised for this long is no longer active: HSRP's hold time.
    pub router_hold: Duration,
    /// Two active routers that last this long are past any election.
    pub split_brain: Duration,
    /// The turns that they must take in that time.
    pub split_turns: u32,
    /// A refused prober is given this long to show that it only checked its gateway.
    pub probe_patience: Duration,
    /// Repeated requests that show a lasting silence: Linux repeats twice each time that it resolves.
    pub unanswered_retries: u32,
    /// A stack that gets no answer asks again within this time.
    pub retry_gap: Duration,
    /// Rounds that a host must send to a former holder to have a stale entry.
    pub misdirected_rounds: u32,
    /// A new holder must be undisputed for this long before a pin on the old one is called stale.
    pub pin_patience: Duration,
    /// An outage, or a cache's lag behind an announcement, that a working failover stays within.
    pub failover_gap: Duration,
    /// A cache mends a wrong entry that is in use within this time: Linux in at most 53 s.
    pub cache_life: Duration,
    /// Requests for an absent gateway that show a wrong subnet.
    pub wrong_subnet_requests: u64,
    /// Different addresses that must be refused, within `owner_timeout`, to make a denial.
    pub denied_addresses: usize,
    /// No host solicits one address faster than this: RFC 4861's RetransTimer is a second.
    pub retransmission: Duration,
    /// A router advertises at least this often, by RFC 4861's default.
    pub router_interval: Duration,
    /// A router's first advertisements come quickly for up to this long: dnsmasq's for a minute.
    pub router_start: Duration,
    /// How often offers are compared again while time alone could change a verdict.
    pub offer_review: Duration,
    /// The offers of several servers to one request come within this time.
    pub dhcp_exchange: Duration,
    /// Rounds that a DHCP client must ask in vain. One or two are often lost as a link comes up.
    pub dhcp_rounds: u32,
    /// Windows and dhclient try again after five minutes, and that is still the same attempt.
    pub dhcp_pause: Duration,
    /// Hosts that get no lease for this long, while nobody does, are more than stray devices.
    pub dhcp_outage: Duration,
    /// So many new clients within `starvation_window` that never use an address drain a pool.
    pub starving_clients: u32,
    pub starvation_window: Duration,
    /// A host replaces a temporary address (RFC 8981) no sooner than the first of these, and stops
    /// using it after the second.
    pub temporary_life: std::ops::Range<Duration>,

    /// Rounds of questions, to everyone and to each claimant, before silence counts. With a tenth of
    /// all frames lost, a host misses all six once in 20,000 times.
    pub check_rounds: u32,
    /// Between two rounds: longer than a burst of loss, or a sleeping Wi-Fi client's beacon.
    pub check_gap: Duration,
    /// The least pause between two inquiries into one address, and the most that it grows to.
    pub check_pause: Duration,
    pub longest_check_pause: Duration,
    /// Whoever mends a conflict wants to see it close soon, and while it lasts one round tells.
    pub conflict_check_pause: Duration,
    pub pin_check_pause: Duration,

    /// An address heard this recently is no evidence of a scan. Quiet hosts broadcast only hourly.
    pub scan_heard_before: Duration,
    /// How long an answer or a DHCP offer is waited for. Servers check an address a second before.
    pub scan_patience: Duration,
    /// A host that was asked for checks on its asker within this time: Linux after 5 s.
    pub asking_back: Duration,
    pub scan_fast_window: Duration,
    /// The window for a walk in order, or for four times `scan_addresses` in any order.
    pub scan_slow_window: Duration,
    /// The normal rate is measured over windows of this length.
    pub storm_window: Duration,
    /// A storm is this many times the normal rate.
    pub storm_above_normal: f64,
    /// Before that is known, a surge from many senders must be this many times `storm_rate`: it may
    /// be just a large network.
    pub storm_above_unknown: f64,
}

impl Thresholds {
    /// The rounds that make a poisoning where something leaves a doubt.
    pub fn doubtful_repeats(&self) -> u32 {
        2 * self.poison_repeats
    }
}

/// Those that the settings file may change.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Adjustable {
    #[serde(deserialize_with = "duration")]
    owner_timeout: Duration,
    #[serde(deserialize_with = "between::<_, 2, 1000>")]
    poison_repeats: u32,
    #[serde(deserialize_with = "between::<_, 4, 1000>")]
    scan_addresses: u32,
    #[serde(deserialize_with = "between::<_, 1, 1_000_000>")]
    storm_rate: u32,
    #[serde(deserialize_with = "between::<_, 10, 1_000_000>")]
    storm_frames: u32,
}

impl Default for Adjustable {
    fn default() -> Self {
        Self {
            owner_timeout: Duration::from_mins(10),
            poison_repeats: 3,
            scan_addresses: 32,
            storm_rate: 100,
            storm_frames: 500,
        }
    }
}

impl Default for Thresholds {
    fn default() -> Self {
        Adjustable::default().into()
    }
}

impl From<Adjustable> for Thresholds {
    fn from(chosen: Adjustable) -> Self {
        let (millis, seconds) = (Duration::from_millis, Duration::from_secs);
        let (minutes, hours) = (Duration::from_mins, Duration::from_hours);
        Self {
            owner_timeout: chosen.owner_timeout,
            poison_repeats: chosen.poison_repeats,
            scan_addresses: chosen.scan_addresses,
            storm_rate: chosen.storm_rate,
            storm_frames: chosen.storm_frames,

            together: millis(50),
            twin: millis(20),
            round: millis(250),
            prompt_answer: millis(100),
            second_answer: millis(900),
            last_answer: seconds(2),
            objection: millis(1200),
            handover_overlap: seconds(1),
            announced_within: seconds(5),
            bond_correction: millis(1800)..millis(2600),

            longest_pause: seconds(150),
            slowest_rhythm: seconds(45),
            impatient_rhythm: seconds(13),
            tool_rhythm: seconds(3),
            insistent_announcements: 5,
            insistent_requests: 5,
            endless_rounds: 10,
            ignored_requests: 2,
            own_address_lead: minutes(2),
            turn_within: seconds(30),
            just_heard: seconds(30),

            conflict_turns: 3,
            restless_turn: seconds(10),
            restless_turns: 5,
            one_machine_frames: 3,
            scramble_macs: 16,
            proxy_holders: 3,
            flapping_moves: 6,
            long_absence: minutes(30),
            settled: minutes(1),

            memory: hours(1),
            long_memory: hours(24),
            advert_life: minutes(5),
            router_hold: seconds(10),
            split_brain: seconds(6),
            split_turns: 5,
            probe_patience: seconds(10),
            unanswered_retries: 4,
            retry_gap: seconds(3),
            misdirected_rounds: 5,
            pin_patience: seconds(3),
            failover_gap: seconds(10),
            cache_life: minutes(1),
            wrong_subnet_requests: 16,
            denied_addresses: 3,
            retransmission: millis(750),
            router_interval: minutes(10),
            router_start: minutes(2),
            offer_review: seconds(10),
            dhcp_exchange: seconds(10),
            dhcp_rounds: 3,
            dhcp_pause: minutes(10),
            dhcp_outage: minutes(2),
            starving_clients: 16,
            starvation_window: minutes(2),
            temporary_life: hours(1)..hours(24),

            check_rounds: 3,
            check_gap: millis(300),
            check_pause: seconds(2),
            longest_check_pause: minutes(5),
            conflict_check_pause: seconds(15),
            pin_check_pause: seconds(30),

            scan_heard_before: hours(6),
            scan_patience: seconds(2),
            asking_back: seconds(10),
            scan_fast_window: minutes(1),
            scan_slow_window: minutes(30),
            storm_window: seconds(10),
            storm_above_normal: 5.0,
            storm_above_unknown: 10.0,
        }
    }
}
