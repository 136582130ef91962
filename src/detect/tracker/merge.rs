//! How the finding of an event takes in later ones, and its end.

use crate::detect::{Absence, Detail, Ending, Finding, Right, Shows, Weight};
use crate::model::{Kind, Time};

const MAX_MACS: usize = 16;

impl Finding {
    /// Whether this says something else than `earlier` did. A cause, once found, stays.
    pub(super) fn revises(&self, earlier: &Self) -> bool {
        let is_certainly_missing =
            |each: &Self| matches!(each.detail, Detail::Missing(Absence { is_certain: true, .. }));
        self.kind != earlier.kind
            || self.clears(earlier)
            || (is_certainly_missing(self) && !is_certainly_missing(earlier))
            || self.severity > earlier.severity
            || (self.cause.is_some() && self.cause != earlier.cause)
            || (matches!(
                self.detail,
                Detail::Duplicate { right: Right::Lease | Right::Router, .. }
            ) && self.other_mac != earlier.other_mac)
    }

    pub(super) fn clears(&self, earlier: &Self) -> bool {
        self.is_exoneration && self.severity < earlier.severity
    }

    /// It moves whenever a reader would see more.
    pub(super) fn extent(&self) -> (u64, [usize; 4], Option<Time>) {
        let lists = [self.ips.len(), self.victims.len(), self.evidence.len(), self.signs.len()];
        // A missing device has no frames to count, only the time for which it has been away.
        (self.count, lists, (self.kind == Kind::DeviceMissing).then_some(self.last_time))
    }

    /// Takes in a later look at the same matter. A sign stays when its facts have aged.
    pub(super) fn merge(&mut self, later: Self) {
        if later.revises(self) {
            let severity =
                if later.clears(self) { later.severity } else { later.severity.max(self.severity) };
            self.ip = later.ip.filter(|_| later.mac != self.mac).or(self.ip);
            (self.kind, self.severity, self.cause) =
                (later.kind, severity, later.cause.or(self.cause));
            (self.mac, self.other_mac) = (later.mac, later.other_mac.or(self.other_mac));
            self.signs.clear();
        }
        // A detail is said of the MACs that the event names.
        let is_of_others = later.mac != self.mac
            || (matches!(later.detail, Detail::Duplicate { .. })
                && later.other_mac != self.other_mac);
        match (&mut self.detail, later.detail) {
            (Detail::Denial { victims }, Detail::Denial { victims: lately }) => {
                *victims = lately.max(*victims);
                self.mac.take_if(|_| is_of_others);
            }
            _ if is_of_others || (later.cause, later.severity) != (self.cause, self.severity) => {}
            (known, detail) => *known = detail,
        }
        self.is_vital |= later.is_vital;
        self.count += later.count;
        self.last_time = self.last_time.max(later.last_time);
        if self.kind.is_accusation() || self.other_mac.is_none() {
            self.other_mac = later.other_mac.or(self.other_mac);
        }
        // A weak sign has usually grown into one of the later ones.
        let has_grown = later.signs.iter().any(|sign| sign.weight >= Weight::Strong);
        self.signs.retain(|sign| !has_grown || sign.weight != Weight::Weak);
        for sign in later.signs {
            match self.signs.iter_mut().find(|known| known.id == sign.id) {
                Some(known) if sign.weight >= known.weight => *known = sign,
                Some(_) => {}
                None => self.signs.push(sign),
            }
        }
        self.signs.sort_by_key(|sign| std::cmp::Reverse(sign.weight));
        later.evidence.into_iter().for_each(|cited| self.cite(cited.mark, cited.shows));
        for mac in later.macs {
            if self.macs.len() < MAX_MACS && !self.macs.contains(&mac) {
                self.macs.push(mac);
            }
        }
        later.ips.into_iter().for_each(|ip| self.add_ip(ip));
        later.victims.into_iter().for_each(|ip| self.add_victim(ip));
        self.names.retain(|(mac, _)| later.names.iter().all(|(renamed, _)| renamed != mac));
        self.names.extend(later.names);
        self.names.retain(|(mac, _)| [self.mac, self.other_mac].contains(&Some(*mac)));
    }

    /// Counts another finding of the same kind into this one, which stands for many of them.
    pub fn absorb(&mut self, other: &Self) {
        self.count += if other.is_overflow { other.count } else { 1 };
        self.last_time = self.last_time.max(other.last_time);
        self.severity = self.severity.max(other.severity);
        other.ip.into_iter().for_each(|ip| self.add_ip(ip));
    }

    pub fn into_overflow(self) -> Self {
        let count = if self.is_overflow { self.count } else { 1 };
        Self { ips: Vec::from_iter(self.ip), count, is_overflow: true, ..self }
    }

    /// The story stays, and the ending is added to it.
    pub(super) fn end(&mut self, why: Ending) {
        self.ending = Some(why);
        match (why, self.ip) {
            (Ending::OneHolder { mac, question, answer }, Some(ip)) => {
                self.last_time = answer.time;
                self.evidence.retain(|cited| {
                    !matches!(cited.shows, Shows::OwnQuestion { .. } | Shows::AnswersUs { .. })
                });
                self.cite(question, Shows::OwnQuestion { target: ip });
                self.cite(answer, Shows::AnswersUs { mac, ip });
            }
            (
                Ending::InterfaceBack(time)
                | Ending::Returned { time, .. }
                | Ending::Unwatched(time),
                _,
            ) => self.last_time = self.last_time.max(time),
            _ => {}
        }
    }
}
