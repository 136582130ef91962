//! The bodies of netlink messages to the snapshot's values. The layouts and numbers are those of
//! the kernel's headers, under the same names.

pub mod bridge;
pub mod link;
pub mod neighbor;
pub mod route;
pub mod rule;

use std::fmt::Write;
use std::net::IpAddr;

use crate::model::Ip;
use crate::util::text;

pub const INET: u8 = libc::AF_INET as u8;
pub const INET6: u8 = libc::AF_INET6 as u8;

fn family_and_octets(ip: Ip) -> (u8, Vec<u8>) {
    match ip.into() {
        IpAddr::V4(ip) => (INET, ip.octets().to_vec()),
        IpAddr::V6(ip) => (INET6, ip.octets().to_vec()),
    }
}

/// An interface's name, which may be any bytes, as text that is safe to show.
fn name(bytes: &[u8]) -> String {
    let mut name = String::new();
    for run in bytes.utf8_chunks() {
        let _ = write!(name, "{}{}", text::clean(run.valid()), run.invalid().escape_ascii());
    }
    name
}

#[cfg(test)]
mod tests;
