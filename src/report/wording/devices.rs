//! What is said of devices that are unknown, missing or allowed.

use super::{Words, address, advised, label, whereabouts};
use crate::detect::{Absence, Detail, Finding};
use crate::model::{Event, Severity, spoken, vendor};
use crate::util::text;

const OFFER: &str = " If it is intended, accept it with";
const OFFER_FOR_A_SHARE: &str = " If that device does it on purpose, accept its share with";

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
            "If it is not yours, find it {}. If it is, \
             list it in a --devices file, or accept it with --allow {mac}={}.",
            whereabouts(finding),
            finding.kind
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

/// The sentence that says how to accept the finding, if a device causes it.
pub fn offer(finding: &Finding) -> Option<String> {
    let kind = finding.kind_to_allow();
    let flag = |mac| format!("--allow {mac}={kind}");
    let mut flags = flag(finding.causers().next()?);
    if let Detail::Moved { keeps_moving: true, .. } = finding.detail {
        flags.extend(finding.other_mac.map(|other| format!(" {}", flag(other))));
    }
    Some(match finding.is_overflow {
        true => format!("{OFFER_FOR_A_SHARE} {flags}."),
        false => format!("{OFFER} {flags}."),
    })
}

/// An event's advice as people get it. Someone who reads of an attack must not be left with the
/// flag that silences it, so only JSON and CSV keep that.
pub fn advice_for_people(event: &Event) -> Option<&str> {
    let advice = event.advice.as_deref()?;
    let offer = [OFFER, OFFER_FOR_A_SHARE].into_iter().find_map(|words| advice.rfind(words));
    Some(
        offer
            .filter(|_| event.severity == Severity::Critical)
            .map_or(advice, |offer| &advice[..offer]),
    )
}
