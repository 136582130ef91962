//! Policy routing rules: `linux/fib_rules.h`.

use ipnet::Ipv4Net;

use super::{INET, name};
use crate::host::message::Bytes;
use crate::model::host::{Rule, RuleAction};

/// The length of `struct fib_rule_hdr`.
pub const HEADER: usize = 12;

const FIB_RULE_INVERT: u32 = 2;
const FR_ACT_TO_TBL: u8 = 1;
const FR_ACT_GOTO: u8 = 2;
const FR_ACT_NOP: u8 = 3;

const FRA_DST: u16 = 1;
const FRA_SRC: u16 = 2;
const FRA_IIFNAME: u16 = 3;
const FRA_GOTO: u16 = 4;
const FRA_PRIORITY: u16 = 6;
const FRA_FWMARK: u16 = 10;
const FRA_FLOW: u16 = 11;
const FRA_TUN_ID: u16 = 12;
const FRA_SUPPRESS_IFGROUP: u16 = 13;
const FRA_SUPPRESS_PREFIXLEN: u16 = 14;
const FRA_TABLE: u16 = 15;
const FRA_FWMASK: u16 = 16;
const FRA_OIFNAME: u16 = 17;
const FRA_PAD: u16 = 18;
const FRA_L3MDEV: u16 = 19;
const FRA_UID_RANGE: u16 = 20;
const FRA_PROTOCOL: u16 = 21;
const FRA_IP_PROTO: u16 = 22;
const FRA_SPORT_RANGE: u16 = 23;
const FRA_DPORT_RANGE: u16 = 24;

pub fn rule(body: Bytes<'_>) -> Option<Rule> {
    let [INET, to_length, from_length, tos, table, _, _, action, ..] = *body.0 else { return None };
    let mut rule = Rule {
        inverted: body.u32(8)? & FIB_RULE_INVERT != 0,
        unmet_selector: (tos != 0).then_some("tos"),
        ..Rule::default()
    };
    let (mut table, mut goto, mut mark, mut mask) = (table.into(), 0, 0, u32::MAX);
    let mut is_for_vrfs = false;
    for (number, value) in body.after(HEADER).attributes() {
        match number {
            FRA_PRIORITY => rule.priority = value.u32(0)?,
            FRA_TABLE => table = value.u32(0)?,
            FRA_GOTO => goto = value.u32(0)?,
            FRA_SRC => rule.from = Ipv4Net::new(value.ip()?, from_length).ok()?,
            FRA_DST => rule.to = Ipv4Net::new(value.ip()?, to_length).ok()?,
            FRA_IIFNAME => rule.input_link = Some(name(value.string())),
            // For both, the kernel's "none" is -1.
            FRA_SUPPRESS_PREFIXLEN => rule.suppress_prefix_length = value.u32(0)?.try_into().ok(),
            FRA_SUPPRESS_IFGROUP => {
                rule.suppress_group = value.u32(0).filter(|group| *group != u32::MAX)
            }
            FRA_FWMARK => mark = value.u32(0)?,
            FRA_FWMASK => mask = value.u32(0)?,
            FRA_OIFNAME => rule.unmet_selector = Some("oif"),
            FRA_L3MDEV => is_for_vrfs = value.u8(0) != Some(0),
            FRA_TUN_ID => rule.unmet_selector = Some("tun_id"),
            FRA_UID_RANGE if value.u32(0) != Some(0) => rule.unmet_selector = Some("uidrange"),
            FRA_IP_PROTO | FRA_SPORT_RANGE | FRA_DPORT_RANGE => {
                rule.unmet_selector = Some("protocol or port");
            }
            FRA_UID_RANGE | FRA_FLOW | FRA_PAD | FRA_PROTOCOL => {}
            _ => rule.has_unknown_selector = true,
        }
    }
    if mark & mask != 0 {
        rule.unmet_selector = Some("fwmark");
    }
    rule.action = match action {
        FR_ACT_TO_TBL if is_for_vrfs => RuleAction::VrfTable,
        FR_ACT_TO_TBL => RuleAction::Table(table),
        FR_ACT_GOTO => RuleAction::Goto(goto),
        FR_ACT_NOP => RuleAction::Nothing,
        _ => RuleAction::Reject,
    };
    Some(rule)
}
