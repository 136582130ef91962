//! Learning of a receiver's faults before the first real alert.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use nix::unistd::Uid;
use serde_json::Value;

use super::server::Server;
use crate::support::running::Running;
use crate::support::*;

#[test]
fn a_test_alert_tries_every_receiver_and_says_how_each_did() {
    let (folder, servers) = (Folder::new(), [(); 2].map(|()| Server::new()));
    let program = folder.script("receive", &format!("cat > {}", folder.path("received")));
    let monitor = Running::start(&mut arpscope(&[
        "monitor",
        "--test-alert",
        "--interface=not-there",
        "--exec",
        &program,
        &format!("--webhook={}hunter2", servers[0].url()),
        &format!("--webhook={}", servers[1].url()),
        "--webhook-format=ntfy",
    ]));
    servers[0].answer(503);
    assert_eq!(servers[1].answer(200).header("title"), ["arpscope: TEST"]);
    assert_eq!(
        monitor.wait().fails_with(&["1 of 3 receivers"]).out,
        "exec: delivered\n\
         webhook 1: failed: 127.0.0.1: it answered 503 Service Unavailable\n\
         webhook 2: delivered\n"
    );
    let event: Value = serde_json::from_slice(&fs::read(folder.path("received")).unwrap()).unwrap();
    assert!(event["message"].as_str().unwrap().starts_with("TEST") && event["mac"].is_null());
}

#[test]
fn a_test_alert_needs_a_receiver() {
    run(&["monitor", "--test-alert", "--interface=not-there"]).fails_with(&["--webhook"]);
}

#[test]
fn a_program_that_the_monitors_user_cannot_start_is_refused_at_the_start() {
    let (folder, user) = (Folder::new(), Uid::current().to_string());
    for (content, mode, words) in [
        // Root may run it only until it has dropped its capabilities.
        ("#!/bin/sh\n", 0o611, "may not run it"),
        ("#!/not/there -x\n", 0o755, "interpreter, /not/there;"),
        ("#! /usr/bin/env not-there\n", 0o755, "interpreter, not-there;"),
        ("#!/bin/sh\r\n", 0o755, "Windows line ends"),
        ("echo hello\n", 0o755, "must begin with"),
    ] {
        let program = folder.write("program", content);
        fs::set_permissions(&program, Permissions::from_mode(mode)).unwrap();
        run(&["monitor", "-r", &scenario("quiet-lan"), "--user", &user, "--exec", &program])
            .fails_with(&["--exec", words]);
    }
}
