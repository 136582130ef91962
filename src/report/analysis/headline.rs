//! The first sentence of the report. An all-clear says what it rests on.

use super::{Analysis, Summary};
use crate::detect::Unanswered;
use crate::model::{BindingRow, Ip, Severity};
use crate::report::incident::{self, Incident};
use crate::util::{distinct, text};

/// Fewer frames than this are a handful of exchanges.
const FEW_FRAMES: u64 = 10;

pub struct InVain {
    /// What the chosen hosts asked for.
    asked: Vec<Ip>,
    /// Those of them that did not answer, and who asked.
    silent: Vec<Ip>,
    askers: Vec<Ip>,
}

impl InVain {
    /// `unanswered` are those that concern the chosen hosts, and `all` is every binding.
    pub fn new(
        is_chosen: impl Fn(Ip) -> bool,
        unanswered: &[Unanswered],
        all: &[BindingRow],
    ) -> Self {
        let certain = unanswered.iter().filter(|absent| absent.certain);
        let (silent, asked): (Vec<_>, Vec<_>) = certain.partition(|absent| is_chosen(absent.ip));
        let asking = distinct(silent.iter().flat_map(|absent| absent.asker_macs.iter().copied()));
        let by_mac = all.iter().filter(|row| {
            let is_akin = |absent: &&Unanswered| absent.ip.is_of_a_kind_with(row.ip);
            row.is_current() && asking.binary_search(&row.mac).is_ok() && silent.iter().any(is_akin)
        });
        let askers = silent.iter().map(|absent| absent.last_asker).chain(by_mac.map(|row| row.ip));
        let addresses = |rows: &[&Unanswered]| distinct(rows.iter().map(|absent| absent.ip));
        Self { askers: distinct(askers), asked: addresses(&asked), silent: addresses(&silent) }
    }

    fn words(&self) -> Option<String> {
        let asked = (!self.asked.is_empty())
            .then(|| format!("The selected host asked in vain for {}.", text::list(&self.asked)));
        let silent = (!self.silent.is_empty()).then(|| {
            format!("{} did not answer {}.", text::list(&self.silent), text::list(&self.askers))
        });
        Some(Vec::from_iter(asked.into_iter().chain(silent)).join(" "))
            .filter(|words| !words.is_empty())
    }
}

impl Analysis {
    /// How many addresses were certainly asked for in vain. A gateway asks for every laptop that has
    /// left, while its last connections run out, and that is no fault.
    fn missed_addresses(&self) -> usize {
        let gateways = self.bindings.iter().filter(|row| row.gateway && row.is_current());
        let gateways = distinct(gateways.map(|row| row.mac));
        let has_left = |absent: &Unanswered| {
            absent.last_heard.is_some()
                && absent.asker_macs.iter().all(|mac| gateways.binary_search(mac).is_ok())
        };
        self.unanswered.iter().filter(|absent| absent.certain && !has_left(absent)).count()
    }

    pub(super) fn finding(&self, incidents: &[Incident<'_>]) -> String {
        let Summary { arp, nd, malformed, unsupported, frames, worst_hidden, .. } = self.summary;
        let seen = arp + nd;
        let is_arp_alone = nd == 0 && (arp > 0 || self.summary.nd_left_out > 0);
        let sought = if is_arp_alone { "ARP" } else { "ARP or Neighbor Discovery" };
        let in_vain = self.in_vain.as_ref().and_then(InVain::words);
        let unanswered = self.missed_addresses();
        match (incident::alarm(incidents), in_vain) {
            (Some(alarm), Some(in_vain)) => format!("{alarm} {in_vain}"),
            (Some(words), None) | (None, Some(words)) => words,
            _ if worst_hidden >= Some(Severity::Warning) => {
                "Nothing wrong in what was selected, but the capture has warnings outside the selection.".into()
            }
            _ if self.summary.settings.ignored.worst >= Some(Severity::Warning) => {
 "Nothing wrong apart from the ignored addresses, where there are warnings.".into()
}
            _ if seen + malformed == 0 && self.summary.dhcp > 0 => {
                let grounds = text::count(self.summary.dhcp, "DHCP message");
                incident::all_clear(incidents, &format!("No attack or fault in {grounds}, and no {sought} to judge."))
            }
            _ if seen + malformed == 0 && !incidents.is_empty() => {
                incident::all_clear(incidents, &format!("No attack or fault, and no {sought} to judge."))
            }
            _ if seen + malformed == 0 && unsupported > 0 => {
                let (hidden, frames) = (text::number(unsupported), text::count(frames, "frame"));
                format!("No {sought} was found, but {hidden} of {frames} could not be looked into.")
            }
            _ if seen + malformed == 0 => format!("There is no {sought} in this capture."),
            _ => {
                let grounds = text::count(seen, &format!("{sought} frame"));
                let clear = match unanswered {
                    0 if seen < FEW_FRAMES => format!("No attack or fault in {grounds}; too few to tell much."),
                    0 => format!("No attack or fault in {grounds}."),
                    some => format!("No attack in {grounds}, but requests for {} went unanswered.", text::count(some, "address")),
                };
                incident::all_clear(incidents, &clear)
            }
        }
    }
}
