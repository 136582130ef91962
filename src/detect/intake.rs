//! The way of a claim into the table, and from there into a case if it needs one.
//!
//! Nearly every frame is the only holder of an address asking or answering. Such a claim updates
//! the holder's counters and nothing else. Any other claim is checked for impossible values and
//! entered in the table. It opens a case if a second MAC claims the address, or if the claim was
//! unsolicited.
//!
//! The `inline` and `cold` marks here, and in what this calls, keep the common frame in one function.

use super::admission::AdmissionQueue;
use super::cases::{ClaimContext, ClaimKind};
use super::requests::Target;
use super::rules::{Rules, sender};
use super::timer_queue::Task;
use super::{Audience, Claim, Context, Form, FrameMeta, Invalid, Network, discovery};
use crate::model::{Mac, Time};
use crate::table::{Address, Binding, Request, Slot};

/// What the table knew of a claim before it came.
#[derive(Clone, Copy, PartialEq)]
enum Novelty {
    Known,
    NewMac,
    NewAddress,
    /// A temporary IPv6 address that follows the last one.
    NextTemporary,
}

pub fn take_claim(
    cx: &mut Context,
    rules: &mut Rules,
    admission: &mut AdmissionQueue,
    at: FrameMeta,
    mut claim: Claim,
) {
    let visibility = &mut cx.network.segments[at.segment].visibility;
    visibility.widen(&claim, at.time);
    if visibility.first_request.is_none() && !claim.is_reply {
        visibility.first_request = Some(at.time);
    }
    if visibility.is_rewritten(&claim) {
        claim.audience = Audience::Everyone;
    }
    let claim = &claim;

    if cx.network.history.is_some() {
        cx.network.follow_clock(at, claim.ip, claim.mac);
    }

    // The two are looked up side by side, so that the processor waits for both at once.
    let mut slot = cx.network.table.slot(at.key(claim.ip));
    let mut asked = asked_slot(&cx.network, at, claim);
    if slot.is_none() && cx.network.table.is_full() {
        if admission.holds_back(cx, rules, at, claim) {
            return;
        }
        slot = cx.network.table.slot(at.key(claim.ip));
        asked = asked_slot(&cx.network, at, claim);
    }
    let target = take_request(cx, rules, at, claim, asked);
    let is_plain = claim.sent_by.is_none() && !target.is_askers;
    let is_done = match slot {
        Some(slot) if is_plain => take_routine(cx, rules, slot, at, claim),
        _ => false,
    };
    if !is_done {
        take_unusual(cx, rules, at, *claim, target);
    }
}

/// Where the table has the address that the claim asks for, if it asks.
pub fn asked_slot(network: &Network, at: FrameMeta, claim: &Claim) -> Option<Slot> {
    if claim.asks() { network.table.slot(at.key(claim.target)) } else { None }
}

#[inline(always)]
pub fn take_request(
    cx: &mut Context,
    rules: &mut Rules,
    at: FrameMeta,
    claim: &Claim,
    asked: Option<Slot>,
) -> Target {
    if !claim.asks() {
        return Target::default();
    }
    let target = cx.requests.record(&mut cx.network, at, claim, asked);
    if target.is_silent
        && claim.is_to_everyone()
        && !rules.netmasks.accounts_for(cx, at, claim, target.absent_requests)
    {
        sender::check_gateway(cx, at, claim, target.absent_requests);
        rules.scans.take_request(cx, at, claim);
    }
    // A probe comes from no address, and expects no answer.
    if let Some(unanswered) = target.unanswered.filter(|_| claim.ip.is_unicast()) {
        rules.silences.take_retry(cx, at, claim, unanswered);
    }
    if let Some(card) = claim.receiver().filter(|_| target.is_shared && claim.ip.is_unicast()) {
        rules.stale_entries.check_delivery(cx, at, claim.target, claim.sender(), card.into());
    }
    target
}

/// The whole work for the common frame, at an address without a case: its holder asks or answers,
/// or a resting rival answers too. Returns false, having changed nothing, for any other.
fn take_routine(
    cx: &mut Context,
    rules: &mut Rules,
    slot: Slot,
    at: FrameMeta,
    claim: &Claim,
) -> bool {
    let (address, limits) = (&cx.network.table[slot], cx.network.limits());
    let is_watched = address.has_case || address.is_unanswered;
    let Some(binding) = address.binding(claim.mac).filter(|_| !is_watched) else { return false };
    let is_holder = address.holder().is_some_and(|holder| holder.mac == claim.mac);
    let is_back = is_holder && !binding.last_seen.within(limits.owner_timeout, at.time);
    let request = cx.requests.behind(address.request, at, claim, limits);
    let is_routine = match request {
        Some(_) if claim.target.is_unspecified() => false,
        Some(_) if is_holder => true,
        Some(request) => {
            rules.cases.count_at_rest(cx, at, claim, request.time, binding.usage.answered)
        }
        None => is_holder && claim.asks() && (claim.is_to_everyone() || is_in_use(binding)),
    };
    let address = &mut cx.network.table[slot];
    let Some(binding) = address.binding_mut(claim.mac).filter(|_| is_routine) else { return false };
    count(binding, at, claim);
    note_usage(binding, at, claim, request);
    if claim.is_reply {
        cx.requests.mark_answered(&mut address.request, at, claim);
    }
    // A MAC that is back at its own address may have cases elsewhere.
    if is_back {
        rules.cases.reconsider(cx, at, claim.mac);
    }
    true
}

#[cold]
pub fn take_unusual(
    cx: &mut Context,
    rules: &mut Rules,
    at: FrameMeta,
    claim: Claim,
    target: Target,
) {
    let claim = if claim.ip.is_v6() { discovery::screen(cx, at, claim) } else { Some(claim) };
    let Some(claim) = claim else { return };
    let Some((claim, impossible_mac)) = screen(cx, rules, at, claim) else { return };
    let key = at.key(claim.ip);
    if claim.is_reply
        && claim.target.is_unspecified()
        && rules.refusals.joins_denial(cx, at, &claim)
    {
        return;
    }
    let (slot, novelty) = enter(cx, rules, at, &claim);
    if novelty != Novelty::NewAddress {
        rules.cases.follow_rewind(cx, at, claim.ip, claim.mac);
    }
    let Context { network, requests, .. } = &*cx;
    let address = &network.table[slot];
    let request = requests.behind(address.request, at, &claim, network.limits());
    let is_untrusted = network.is_trusted(key, claim.mac) == Some(false);
    let needs_case = is_untrusted
        || claim.usurps_router()
        || target.is_askers
        || needs_case(network, slot, at, &claim, request);
    if needs_case {
        rules.cases.open_case(cx, at, claim.ip);
    }

    let Some(binding) = cx.network.table[slot].binding_mut(claim.mac) else { return };
    let is_back = !binding.last_seen.within(cx.network.settings.thresholds.owner_timeout, at.time);
    count(binding, at, &claim);
    if novelty != Novelty::Known && !is_untrusted {
        welcome(cx, at, &claim, novelty);
    }
    if novelty != Novelty::Known || is_back {
        rules.cases.reconsider(cx, at, claim.mac);
    }
    if request.is_some() && claim.target.is_unspecified() {
        rules.refusals.take_answer(cx, at, &claim, novelty != Novelty::Known);
    }
    if needs_case && claim.is_reply && request.is_none() && !claim.is_to_everyone() {
        cx.schedule(at, Task::Reply(claim));
    } else {
        settle(cx, rules, slot, ClaimContext { at, claim, request, target });
    }
    if matches!(novelty, Novelty::NewAddress | Novelty::NextTemporary)
        && cx.network.entitled(key).is_none()
    {
        rules.several_addresses.check(cx, at, &claim);
    }
    if let Some(named) = impossible_mac {
        rules.cases.note_impossible_mac(cx, at, &claim, named);
    }
}

/// A reply has waited in vain, or not, for the request or the twin that would make it an answer.
pub fn take_waiting_reply(cx: &mut Context, rules: &mut Rules, at: FrameMeta, claim: Claim) {
    let Some(slot) = cx.network.table.slot(at.key(claim.ip)) else { return };
    let (address, limits) = (&cx.network.table[slot], cx.network.limits());
    let mut request = cx.requests.behind(address.request, at, &claim, limits);
    let is_twin = |(seen, other): (FrameMeta, &Claim)| {
        (other.ip, other.target) == (claim.ip, claim.target)
            && other.mac != claim.mac
            && seen.time.within(limits.together, at.time)
    };
    // Two replies at one moment show a request that the capture missed.
    if request.is_none()
        && claim.peer().is_some()
        && address.has_several_macs()
        && cx.timers[at.segment].replies().any(is_twin)
    {
        let (asker, card) =
            (claim.target.tag(), claim.receiver().map(|card| Mac::from(card).tag()));
        let missed = Request {
            time: at.time,
            asker,
            card: card.unwrap_or_default(),
            to_everyone: true,
            is_answered: false,
        };
        (cx.network.table[slot].request, request) = (missed, Some(missed));
    }
    settle(cx, rules, slot, ClaimContext { at, claim, request, target: Target::default() });
}

/// Writes down a claim whose request, if it had one, is now known.
fn settle(cx: &mut Context, rules: &mut Rules, slot: Slot, context: ClaimContext) {
    let ClaimContext { at, claim, request, .. } = context;
    let kind = cx.network.table[slot].has_case.then(|| rules.cases.record(cx, &context)).flatten();
    let request = request.filter(|_| kind.is_none_or(ClaimKind::is_answer));
    let address = &mut cx.network.table[slot];
    if let Some(binding) = address.binding_mut(claim.mac).filter(|_| !claim.usurps_router()) {
        note_usage(binding, at, &claim, request);
    }
    if request.is_some() {
        cx.requests.mark_answered(&mut address.request, at, &claim);
    }
    // A reply to one host is an answer even if the capture has lost the request.
    let answers = request.is_some() || (claim.is_reply && !claim.is_to_everyone());
    if answers && std::mem::take(&mut address.is_unanswered) {
        rules.silences.take_answer(cx, at, claim.ip);
    }
}

fn needs_case(
    network: &Network,
    slot: Slot,
    at: FrameMeta,
    claim: &Claim,
    request: Option<Request>,
) -> bool {
    let (address, limits) = (&network.table[slot], network.limits());
    let Some(binding) = address.binding(claim.mac) else { return false };
    let is_unsolicited = match (claim.asks(), claim.is_to_everyone()) {
        _ if request.is_some() => false,
        (true, is_to_everyone) => !is_to_everyone && !is_in_use(binding),
        // A reply that names a host is aimed at it, even if everyone gets the frame.
        (false, true) => {
            claim.peer().is_some() || binding.usage.announced.within(limits.longest_pause, at.time)
        }
        (false, false) => true,
    };
    let is_holder = address.holder().is_some_and(|holder| holder.mac == claim.mac);
    // Made-up senders collide with each other by chance, and must not each be given a case.
    let is_noise = |address: &Address| {
        binding.frames == 0
            && !address.bindings().any(Binding::is_proven)
            && network.segments[at.segment].is_flooded(at.time)
    };
    address.has_case || ((is_unsolicited || !is_holder) && !is_noise(address))
}

/// Reports what is wrong with the frame itself. Returns the claim to go on with, if any, and the
/// impossible MAC that it named before it was put down to its sender.
fn screen(
    cx: &mut Context,
    rules: &mut Rules,
    at: FrameMeta,
    claim: Claim,
) -> Option<(Claim, Option<Mac>)> {
    let key = at.key(claim.ip);
    if claim.ip.is_unspecified() && !claim.is_reply {
        rules.refusals.take_probe(cx, at, &claim);
        return None;
    }
    let is_trusted = cx.network.is_trusted(key, claim.mac);
    let is_known = cx.network.table.slot(key).is_some();
    let request = cx
        .requests
        .latest(&cx.network, key)
        .and_then(|latest| cx.requests.behind(latest, at, &claim, cx.network.limits()));
    let is_unasked = request.is_none() && !claim.asks();
    let source = claim.sent_by.map(Mac::from);
    if sender::can_be_a_card(&claim)
        && claim.ip.is_unicast()
        && source
            .is_some_and(|source| rules.cases.take_restoration(cx, at, &claim, source, is_unasked))
    {
        return None;
    }
    let (network, cases) = (&cx.network, &rules.cases);
    if is_trusted.is_none() && sender::is_cluster(network, at, &claim, request.is_some()) {
        return Some((claim, None));
    }
    let fault = sender::fault(network, at, &claim, is_known).filter(|_| is_trusted != Some(true));
    let Some(fault) = fault else {
        let Some(source) = source else { return Some((claim, None)) };
        // A forger that makes up a new MAC for each frame is still one claimant.
        let is_made_up = is_unasked && network.table.station(at.segment, claim.mac).is_none();
        let mac = cases.name_used_by(key, source).filter(|_| is_made_up).unwrap_or(claim.mac);
        sender::mismatch(cx, at, &claim, source);
        return Some((Claim { mac, ..claim }, None));
    };
    // Pointing a victim at an impossible MAC cuts it off, so the frame's sender answers for it.
    let is_poison =
        fault == Invalid::ImpossibleMac && (is_trusted.is_some() || (is_unasked && is_known));
    sender::invalid(cx, at, &claim, fault);
    let senders = Claim { mac: source?, sent_by: None, ..claim };
    (is_poison && sender::can_be_a_card(&senders)).then_some((senders, Some(claim.mac)))
}

/// Finds the claim's binding, or adds it.
fn enter(cx: &mut Context, rules: &mut Rules, at: FrameMeta, claim: &Claim) -> (Slot, Novelty) {
    let (network, key) = (&mut cx.network, at.key(claim.ip));
    let mut known = network.table.slot(key);
    if known.is_none()
        && let Some(holders) = network.history.clone()
    {
        known = holders.recall_imported(network, key, at.time);
    }
    if let Some(slot) = known.filter(|slot| network.table[*slot].binding(claim.mac).is_some()) {
        return (slot, Novelty::Known);
    }
    let mut binding = Binding::new(claim.mac, at.time);
    binding.yields = claim.form == Form::Yields && claim.peer().is_some();
    let mut is_next_temporary = false;
    if claim.ip.is_v6() {
        binding.usage.asked_everyone = network.probes.unopposed(at, claim, network.limits());
        is_next_temporary = known.is_none()
            && claim.ip.looks_temporary()
            && discovery::rotate_temporaries(network, at, claim);
    }
    let added = cx.network.add(key, binding, None, at.time);
    if added.displaced {
        rules.health.table_is_full(cx, at, 1);
    }
    if !added.is_new_address {
        return (added.slot, Novelty::NewMac);
    }
    cx.requests.hand_over(&mut cx.network, key, added.slot);
    (added.slot, if is_next_temporary { Novelty::NextTemporary } else { Novelty::NewAddress })
}

fn welcome(cx: &mut Context, at: FrameMeta, claim: &Claim, novelty: Novelty) {
    if cx.network.entitled(at.key(claim.ip)).is_none() {
        sender::check_subnet(cx, at, claim);
    }
    if novelty == Novelty::NewMac {
        return;
    }
    cx.network.save_span(at.key(claim.ip), claim.mac);
    let state = &mut cx.network.segments[at.segment];
    state.prefix_use.count_address(claim.ip, at.time);
    if novelty == Novelty::NewAddress && !cx.network.settings.ignores(claim.ip) {
        state.count_new_host(at.time);
        sender::new_host(cx, at, claim);
    }
}

/// Whether it has used the address as a working network stack does.
fn is_in_use(binding: &Binding) -> bool {
    binding.usage.answered != Time::NEVER || binding.usage.asked_everyone != Time::NEVER
}

pub fn count(binding: &mut Binding, at: FrameMeta, claim: &Claim) {
    (binding.last_seen, binding.last_frame) = (at.time, at.frame);
    binding.frames += 1;
    let is_request = claim.asks() || (!claim.is_reply && !claim.is_to_everyone());
    binding.requests = binding.requests.saturating_add(is_request.into());
}

fn note_usage(binding: &mut Binding, at: FrameMeta, claim: &Claim, request: Option<Request>) {
    let usage = &mut binding.usage;
    match request {
        Some(_) => usage.answered = at.time,
        None if !claim.is_to_everyone() => {}
        None if claim.asks() => usage.asked_everyone = at.time,
        None => usage.announced = at.time,
    }
}
