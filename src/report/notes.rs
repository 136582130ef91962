//! What the commands say on standard error, beside their results.

use crate::model::host::Link;

pub const TOO_MANY_ANSWERS: &str =
    "more has answered than can be listed; `arpscope monitor` shows if it is a flood";

pub fn no_carrier(link: &Link) -> String {
    format!("leaving out {}, which has no carrier", link.name)
}
