//! The kernel's route look-up, with policy rules.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use crate::model::host::{LOCAL_TABLE, MAIN_TABLE, Route, RouteKind, Rule, RuleAction, Snapshot};

/// What the model does not cover, met on the way to an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caveat {
    Multipath,
    NexthopObject,
    UnknownSelector,
    Mark,
}

pub type Caveats = BTreeSet<Caveat>;

#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub from: Ipv4Addr,
    pub to: Ipv4Addr,
    /// `None` for this host's own traffic.
    pub arriving_on: Option<&'a str>,
    pub vrf_table: Option<u32>,
}

pub fn has_custom_rules(host: &Snapshot) -> bool {
    let is_default = |rule: &Rule| {
        matches!(rule.priority, 0 | 32766 | 32767)
            && rule.from.prefix_len() == 0
            && rule.to.prefix_len() == 0
    };
    host.rules.len() != 3 || !host.rules.iter().all(is_default)
}

/// `None` where there is no route, or one that rejects.
pub fn look_up<'a>(host: &'a Snapshot, flow: Flow<'_>, caveats: &mut Caveats) -> Option<&'a Route> {
    let mut skip_below = 0;
    for rule in &host.rules {
        if rule.unmet_selector == Some("fwmark") {
            caveats.insert(Caveat::Mark);
        }
        if rule.priority < skip_below {
            continue;
        }
        let may_select = meets_known_selectors(rule, flow);
        if may_select && rule.has_unknown_selector {
            caveats.insert(Caveat::UnknownSelector);
        }
        if (may_select && !rule.has_unknown_selector) == rule.inverted {
            continue;
        }
        let table = match rule.action {
            RuleAction::Table(table) => table,
            RuleAction::VrfTable => match flow.vrf_table {
                Some(table) => table,
                None => continue,
            },
            RuleAction::Reject => return None,
            RuleAction::Goto(priority) => {
                if host.rules.iter().any(|target| target.priority == priority) {
                    skip_below = priority;
                }
                continue;
            }
            RuleAction::Nothing => continue,
        };
        let Some(route) = search(host, table, flow.to) else { continue };
        match route.kind {
            RouteKind::Reject => return None,
            RouteKind::Throw => {}
            _ if is_suppressed(host, rule, route) => {}
            _ => {
                caveats.extend(match route.hops.len() {
                    0 => Some(Caveat::NexthopObject),
                    1 => None,
                    _ => Some(Caveat::Multipath),
                });
                return Some(route);
            }
        }
    }
    None
}

fn meets_known_selectors(rule: &Rule, flow: Flow<'_>) -> bool {
    rule.from.contains(&flow.from)
        && rule.to.contains(&flow.to)
        && rule.input_link.as_deref().is_none_or(|name| name == flow.arriving_on.unwrap_or("lo"))
        && rule.unmet_selector.is_none()
}

/// `fib4_rule_suppress`, which looks only at a route's first hop.
fn is_suppressed(host: &Snapshot, rule: &Rule, route: &Route) -> bool {
    let exit = || host.link(route.hops.first()?.link);
    rule.suppress_prefix_length.is_some_and(|length| route.destination.prefix_len() <= length)
        || rule.suppress_group.is_some_and(|group| exit().is_some_and(|link| link.group == group))
}

/// Until a rule is added, the kernel keeps the local and main tables as one.
fn search(host: &Snapshot, table: u32, destination: Ipv4Addr) -> Option<&Route> {
    let found = host.routes.longest_match(table, destination)?;
    let in_main = (table == LOCAL_TABLE && !has_custom_rules(host))
        .then(|| host.routes.longest_match(MAIN_TABLE, destination));
    let narrower = in_main
        .flatten()
        .filter(|route| route.destination.prefix_len() > found.destination.prefix_len());
    narrower.or(Some(found))
}
