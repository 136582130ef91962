//! `dhcp_starvation`: a rush of new DHCP clients that never use an address.
//!
//! A real client uses its lease within seconds, or asks again if it got none. A made-up one does
//! neither. Each new client is given that time, and then counts by how made-up it looks.

use std::collections::VecDeque;

use crate::detect::timer_queue::Task;
use crate::detect::{
    Context, Detail, Finding, FrameMeta, FrameRef, Network, Occurrences, Shows, Topic,
};
use crate::model::{Kind, Mac, SegmentId, vendor};
use crate::util::{Recent, distinct};
use crate::wire::dhcp::{Action, Dhcp, Sender};

const MAX_SEGMENTS: usize = 512;
/// Of those that wait, and of those that have been judged.
const MAX_CLIENTS: usize = 128;
pub const TOPIC: Topic = Topic::Segment(Kind::DhcpStarvation);

/// How unlike a real client's its message is. An idle client counts for that much: a plain one may
/// be real, on a network that hides its ARP.
#[derive(Clone, Copy, PartialEq)]
enum Look {
    Plain = 1,
    /// It does not say which options it wants.
    Terse = 2,
    /// No card has its MAC, or another card sends for it.
    MadeUp = 4,
}

#[derive(Clone, Copy)]
struct Newcomer {
    mark: FrameRef,
    mac: Mac,
    card: Option<Mac>,
    look: Look,
}

#[derive(Default)]
struct Rush {
    waiting: Vec<Newcomer>,
    /// Those for which `waiting` had no room.
    unsampled: Occurrences,
    /// Each with whether it stayed idle.
    judged: VecDeque<(Newcomer, bool)>,
    is_scheduled: bool,
    reported_up_to: Option<FrameRef>,
}

pub struct Starvations(Recent<SegmentId, Rush>);

impl Default for Starvations {
    fn default() -> Self {
        Self(Recent::new(MAX_SEGMENTS))
    }
}

impl Starvations {
    /// For the first message of a client that has never been heard.
    pub fn take_newcomer(&mut self, cx: &mut Context, at: FrameMeta, dhcp: &Dhcp) {
        let (mac, Some(Sender { card, wants_gateway, .. })) = (dhcp.client, dhcp.sender) else {
            return;
        };
        let is_made_up =
            card.is_some_and(|card| card != mac) || !mac.is_a_card() || vendor::of(mac).is_none();
        let look = match dhcp.action {
            Action::Discovered | Action::Requested(_) if is_made_up => Look::MadeUp,
            // A phone that roams only asks to keep its lease.
            Action::Requested(_) if dhcp.server.is_none() => return,
            Action::Discovered | Action::Requested(_) if wants_gateway.is_none() => Look::Terse,
            Action::Discovered | Action::Requested(_) => Look::Plain,
            _ => return,
        };
        let rush = self.0.entry(at.segment);
        if rush.waiting.len() < MAX_CLIENTS {
            rush.waiting.push(Newcomer { mark: at.mark(), mac, card, look });
        } else {
            rush.unsampled.add(at.mark());
        }
        if !std::mem::replace(&mut rush.is_scheduled, true) {
            cx.schedule(at, Task::DhcpRush);
        }
    }

    pub fn judge(&mut self, cx: &mut Context, at: FrameMeta) {
        let (rush, at) = (self.0.entry(at.segment), cx.network.now_on(at.segment));
        let (network, limits) = (&cx.network, cx.network.limits());
        // The timer ran from the first of them, and a rush is over within moments of that.
        let patience = limits.probe_patience - limits.last_answer;
        let is_due = |client: &mut Newcomer| !client.mark.time.within(patience, at.time);
        let waited = rush.waiting.len();
        let due = rush.waiting.extract_if(.., is_due);
        rush.judged.extend(due.map(|client| (client, is_idle(network, at, &client))));
        let newest = rush.judged.back().map_or(at.time, |(client, _)| client.mark.time);
        rush.judged.drain(..rush.judged.len().saturating_sub(MAX_CLIENTS));
        rush.judged.retain(|(client, _)| client.mark.time.within(limits.starvation_window, newest));

        let unsampled = std::mem::take(&mut rush.unsampled);
        if let Some(finding) = rush.finding(cx, at, unsampled) {
            cx.tracker.holds(FrameMeta { time: finding.last_time, ..at }, TOPIC, finding);
        }
        // At the end of a capture no more time passes, and the rest never fall due.
        rush.is_scheduled = (1..waited).contains(&rush.waiting.len());
        if rush.is_scheduled {
            cx.schedule(at, Task::DhcpRush);
        }
    }
}

impl Rush {
    fn finding(&mut self, cx: &Context, at: FrameMeta, unsampled: Occurrences) -> Option<Finding> {
        let network = &cx.network;
        let shows_use = network.segments[at.segment].visibility.shows_requests();
        let judged = self
            .judged
            .iter()
            .filter(|(its, is_idle)| *is_idle && (shows_use || its.look == Look::MadeUp));
        let judged = judged.map(|(client, _)| (client, client.look as u32));
        // Those that have not had their time count half, and only if they look made up.
        let waiting =
            self.waiting.iter().filter(|its| its.look == Look::MadeUp && is_idle(network, at, its));
        let idle =
            Vec::from_iter(judged.chain(waiting.map(|client| (client, client.look as u32 / 2))));
        let weight: u32 = idle.iter().map(|(_, weight)| weight).sum();
        let active = self.judged.iter().filter(|(_, is_idle)| !is_idle).count();
        if weight < Look::MadeUp as u32 * network.limits().starving_clients || idle.len() <= active
        {
            return None;
        }
        let clients = || idle.iter().map(|(client, _)| *client);
        let news =
            Vec::from_iter(clients().filter(|client| Some(client.mark) > self.reported_up_to));
        let mut all = unsampled;
        news.iter().for_each(|client| all = all.plus(Occurrences::once(client.mark)));
        self.reported_up_to = news.last().map(|client| client.mark).or(self.reported_up_to);
        // A real client or two may be among them.
        let cards = distinct(clients().filter_map(|client| client.card));
        let sends_most = |card: &Mac| {
            clients().filter(|its| its.card == Some(*card)).count() * 4 >= idle.len() * 3
        };
        let macs = [cards.into_iter().find(sends_most), None];
        let has_victims = cx.tracker.is_held(at, Topic::Segment(Kind::DhcpFailure));
        let mut finding = Finding {
            time: all.first.time,
            last_time: all.last.time,
            count: all.count.into(),
            ..network.finding(
                at,
                Kind::DhcpStarvation,
                Detail::Starvation { has_victims },
                None,
                macs,
            )
        };
        for client in news.iter().take(3) {
            finding.cite(client.mark, Shows::Discovers { mac: client.mac });
        }
        all.any().then_some(finding)
    }
}

fn is_idle(network: &Network, at: FrameMeta, newcomer: &Newcomer) -> bool {
    let (client, waited) = (newcomer.mac, newcomer.mark.time.apart(at.time));
    let record = network.records.of(at.segment, client);
    // An extender's client speaks from the extender's MAC.
    let is_in_use = |ip| {
        let (key, limits) = (at.key(ip), network.limits());
        let address = network.table.address(key);
        address.is_some_and(|address| address.was_heard_within(waited, at.time))
            || network.traffic.has_sent(key, at.time, limits)
    };
    network.table.station(at.segment, client).is_none()
        && record.is_none_or(|record| {
            record.last_sent.is_none()
                && record.attempt.as_ref().is_none_or(|attempt| attempt.discovers.count < 2)
                && record.lease.is_none_or(|lease| !is_in_use(lease.ip))
        })
}
