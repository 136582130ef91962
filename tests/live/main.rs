//! The real binary on real interfaces. Each test runs in a process and a network namespace of its
//! own, inside a user namespace when it is not started as root.

mod accept;
mod alerts;
mod audit_ipv6;
mod boot;
mod capture;
mod control;
mod diagnose;
mod discovery;
mod filter;
mod free;
mod guide;
mod host;
mod interfaces;
mod inventory;
mod kernel;
mod kernel_ipv6;
mod known;
mod mail;
mod names;
mod net;
mod pin;
mod ports;
mod presence;
mod probe;
mod saving;
mod scan;
mod sending;
mod servers;
mod service;
mod settings;
mod signals;
#[path = "../support/mod.rs"]
mod support;
mod switch;
mod verify;
mod verify_ipv6;
mod verify_unprompted;
mod witness;

use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use nix::sched::{CloneFlags, unshare};
use nix::unistd::{getegid, geteuid};

type Test = (&'static str, fn());

/// Names each test after its function.
#[macro_export]
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const TESTS: &[$crate::Test] = &[$((stringify!($name), $name)),*];
    };
}

const INSIDE: &str = "ARPSCOPE_TEST_INSIDE_NAMESPACE";
const FORBIDDEN: u8 = 77;

fn main() -> ExitCode {
    let tests = [
        accept::TESTS,
        alerts::TESTS,
        audit_ipv6::TESTS,
        boot::TESTS,
        capture::TESTS,
        control::TESTS,
        diagnose::TESTS,
        discovery::TESTS,
        filter::TESTS,
        free::TESTS,
        guide::TESTS,
        host::TESTS,
        interfaces::TESTS,
        inventory::TESTS,
        kernel::TESTS,
        kernel_ipv6::TESTS,
        known::TESTS,
        pin::TESTS,
        mail::TESTS,
        names::TESTS,
        ports::TESTS,
        presence::TESTS,
        probe::TESTS,
        saving::TESTS,
        scan::TESTS,
        sending::TESTS,
        servers::TESTS,
        service::TESTS,
        settings::TESTS,
        signals::TESTS,
        verify::TESTS,
        verify_ipv6::TESTS,
        verify_unprompted::TESTS,
    ]
    .concat();
    let Ok(wanted) = std::env::var(INSIDE) else {
        let trials =
            tests.into_iter().map(|(name, _)| Trial::ignorable_test(name, move || run_apart(name)));
        return libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code();
    };
    if let Err(error) = enter_namespace().and_then(|()| net::prepare()) {
        eprint!("the kernel forbids a private network namespace: {error}");
        return FORBIDDEN.into();
    }
    tests.into_iter().filter(|(name, _)| *name == wanted).for_each(|(_, test)| test());
    ExitCode::SUCCESS
}

fn run_apart(name: &str) -> Result<Completion, Failed> {
    let output = Command::new(std::env::current_exe()?).env(INSIDE, name).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr).into_owned();
    match output.status.code() {
        Some(0) => Ok(Completion::Completed),
        Some(code) if code == i32::from(FORBIDDEN) && std::env::var_os("CI").is_none() => {
            Ok(Completion::ignored_with(complaint))
        }
        _ => Err(complaint.into()),
    }
}

fn enter_namespace() -> std::io::Result<()> {
    let (user, group, private) =
        (geteuid(), getegid(), CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWNS);
    if user.is_root() && unshare(private).is_ok() {
        return Ok(());
    }
    unshare(private | CloneFlags::CLONE_NEWUSER)?;
    std::fs::write("/proc/self/setgroups", "deny")?;
    std::fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    std::fs::write("/proc/self/gid_map", format!("0 {group} 1"))
}
