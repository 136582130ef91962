//! What is said of devices that are unknown, missing or allowed.

use super::{Words, address, advised, label, whereabouts};
use crate::detect::{Absence, Detail, Finding, Invalid};
use crate::model::{Cause, Event, Kind, Mac, spoken, vendor};
use crate::util::{HashSet, text};

/// The sentence that begins so is the last of an advice.
const OFFER: &str = " If that is as it should be, run `arpscope accept ";

pub fn unknown(finding: &Finding) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let mut message = format!("{who}, heard as {ip}, is not a known device.");
    let Some(mac) = finding.mac.filter(|_| !finding.is_overflow) else {
        return advised(
            message,
            "Look for a flood of made-up senders. Any of them that is heard again gets an event of its \
             own. If they are all yours, save `arpscope devices --format csv` and give it to --devices.",
        );
    };
    if finding.other_mac.is_some() {
        message += &format!(
            " It is probably {} under a new randomised MAC, because it gives the same name. Anyone can copy a name, though.",
            label(finding, finding.other_mac)
        );
    } else if vendor::is_randomised(mac) {
        message += " Its MAC is randomised, so it may be a known phone or laptop under a new one.";
    }
    advised(
        message,
        format!(
            "Find out whose it is, {}.{OFFER}{mac}`; without a history, list it in a --devices file.",
            whereabouts(finding)
        ),
    )
}

pub fn missing(finding: &Finding, absence: Absence) -> Words {
    let (who, ip, watch) = (label(finding, finding.mac), address(finding), spoken(absence.watch));
    let silent = match absence.was_heard {
        true => format!("{who} has not been heard for {watch}."),
        false => format!("{who} has not been heard in the {watch} since the watch began."),
    };
    let requests = text::count(absence.requests, "request");
    match absence.is_certain {
        true => advised(
            format!(
                "{silent} The evidence is strong: {requests} for {ip} went unanswered, and an \
                 answer would have been seen."
            ),
            "Check its power and its cable. If it may be off at times, lengthen or remove its `watch`.",
        ),
        false => advised(
            match absence.requests {
                0 => format!(
                    "{silent} The evidence is weak: nobody was seen to ask for it, and a switch \
                     port shows little of a quiet device."
                ),
                _ => format!(
                    "{silent} The evidence is weak: {requests} for {ip} showed no answer, but \
                     answers get lost, and a switch shows them only to the asker."
                ),
            },
            "Ping it from this host to be sure. If it is only quiet, lengthen its `watch`.",
        ),
    }
}

/// The sentence that says how to accept the finding, where devices often do such a thing on purpose.
pub fn offer(finding: &Finding) -> Option<String> {
    let is_likely = match (finding.kind, &finding.detail) {
        (Kind::Scan | Kind::ArpFlux | Kind::DuplicateMac | Kind::HeaderMismatch, _) => true,
        (Kind::IpConflict, _) => finding.cause == Some(Cause::Proxy) && !finding.is_vital,
        (Kind::MacChanged, Detail::Moved { keeps_moving, .. }) => {
            *keeps_moving && !finding.is_vital
        }
        (Kind::MacChanged, _) => finding.cause == Some(Cause::Team),
        (Kind::InvalidSender, Detail::Invalid(fault)) => {
            matches!(fault, Invalid::OutsideSubnets { is_whole_subnet: false, .. })
        }
        _ => false,
    };
    let mut macs = vec![finding.causers().next().filter(|_| is_likely && !finding.is_overflow)?];
    macs.extend(finding.other_mac.filter(|_| matches!(finding.detail, Detail::Moved { .. })));
    let (kind, spelt) = (finding.kind, Vec::from_iter(macs.iter().map(Mac::to_string)));
    let flags = Vec::from_iter(macs.iter().map(|mac| format!("--allow {mac}={kind}")));
    Some(format!(
        "{OFFER}{} --allow {kind}`; without a history, give {}.",
        spelt.join(" "),
        flags.join(" ")
    ))
}

/// Nobody who reads of a forger is to be told how to silence its scan or its arrival.
pub fn withhold_offer(event: &mut Event, is_accused: impl Fn(Mac) -> bool) -> bool {
    let is_forgers = event.mac.into_iter().chain(event.other_mac).any(is_accused);
    let Some(advice) = event.advice.as_mut().filter(|_| is_forgers) else { return false };
    advice.rfind(OFFER).map(|offer| advice.truncate(offer)).is_some()
}

/// The same, for the forgers that these events name.
pub fn withhold_offers(events: &mut [Event]) {
    let accusations = events.iter().filter(|event| event.kind.is_accusation());
    let accused = HashSet::from_iter(accusations.filter_map(|event| event.mac));
    events.iter_mut().for_each(|event| _ = withhold_offer(event, |mac| accused.contains(&mac)));
}
