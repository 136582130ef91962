//! Choosing and ordering what the report of `analyze` shows.

use std::cmp::Reverse;

use super::{Analysis, BusyHost, FileStart, InVain, SettingsUsed, Summary};
use crate::capture::file::Outcome;
use crate::detect::Conclusions;
use crate::model::{BindingRow, Event, Filter, Ip, Mac, Segment, Severity};
use crate::pipeline::FrameCounts;
use crate::report::case::Case;
use crate::util::{HashSet, distinct};

pub struct Selection<'a> {
    pub filter: Filter<'a>,
    pub least: Severity,
    pub explained: Option<Ip>,
    pub settings: SettingsUsed,
}

impl Analysis {
    /// Sorts the findings, and keeps what the user asked to see.
    pub fn new(
        Selection { filter, least, explained, settings }: Selection<'_>,
        findings: Conclusions,
        events: Vec<Event>,
        outcome: &Outcome,
        counts: &FrameCounts,
    ) -> Analysis {
        let Conclusions { mut bindings, mut unanswered, mut providers, evaluations, view, .. } =
            findings;
        let case = explained.map(|ip| Case::new(ip, &bindings, &events, &evaluations));
        let is_wanted = |row: &BindingRow| {
            filter.wants_segment(&row.segment)
                && filter.wants_host(|host| host.matches_binding(row))
        };
        unanswered.retain(|absent| filter.wants_segment(&absent.segment));
        let in_vain = (!filter.hosts.is_empty()).then(|| {
            let own = distinct(
                bindings.iter().filter(|row| row.is_current() && is_wanted(row)).map(|row| row.mac),
            );
            let chosen =
                HashSet::from_iter(bindings.iter().filter(|row| is_wanted(row)).map(|row| row.ip));
            let is_chosen =
                |ip| chosen.contains(&ip) || filter.wants_host(|host| host.matches_ip(ip));
            unanswered.retain(|absent| {
                is_chosen(absent.ip)
                    || is_chosen(absent.last_asker)
                    || absent.asker_macs.iter().any(|mac| own.binary_search(mac).is_ok())
            });
            InVain::new(is_chosen, &unanswered, &bindings)
        });
        bindings.retain(is_wanted);
        bindings.sort_unstable_by(|a, b| a.compare(b));
        unanswered.sort_by(|a, b| {
            (Reverse(a.requests), a.ip, &a.segment).cmp(&(Reverse(b.requests), b.ip, &b.segment))
        });
        let is_selected = |segment: &Segment, ip, mac: Option<Mac>| {
            filter.wants_segment(segment)
                && filter.wants_host(|host| {
                    host.matches_ip(ip) || mac.is_some_and(|mac| host.matches_mac(mac))
                })
        };
        providers.routers.retain(|row| is_selected(&row.segment, row.ip, Some(row.mac)));
        providers.dhcp_servers.retain(|row| is_selected(&row.segment, row.ip, row.mac));
        providers.sort();
        let (events, hidden): (Vec<_>, Vec<_>) = events.into_iter().partition(|event| {
            event.severity >= least
                && event.segment.as_ref().is_none_or(|segment| filter.wants_segment(segment))
                && filter.wants_host(|host| host.matches_event(event))
        });
        let files = outcome
            .first_frames
            .iter()
            .cloned()
            .map(|(name, first_frame)| FileStart { name, first_frame });
        let summary = Summary {
            frames: outcome.frames,
            arp: counts.arp,
            nd: counts.nd,
            nd_left_out: counts.nd_left_out,
            dhcp: counts.dhcp,
            malformed: counts.malformed,
            unsupported: counts.unsupported,
            complete: outcome.is_complete(),
            first_time: counts.span.map(|(first, _)| first),
            last_time: counts.span.map(|(_, last)| last),
            view,
            span: outcome.span,
            has_overlap: !outcome.overlapping.is_empty(),
            files: files.collect(),
            settings,
            worst_hidden: hidden.iter().map(|event| event.severity).max(),
        };
        Analysis {
            summary,
            askers: BusyHost::rank(&bindings),
            bindings,
            events,
            unanswered,
            providers,
            case,
            in_vain,
        }
    }
}
