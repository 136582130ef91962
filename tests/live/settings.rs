//! The default settings file, in an `/etc` that only the test sees.

use std::fs;

use nix::mount::{MsFlags, mount};
use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

crate::tests![
    the_sites_settings_judge_a_capture_only_when_they_are_named,
    default_settings_that_cannot_be_used_are_an_error,
];

const DEFAULT: &str = "/etc/arpscope.toml";

fn empty_etc() {
    mount(Some("tmpfs"), "/etc", Some("tmpfs"), MsFlags::empty(), None::<&str>).unwrap();
}

fn the_sites_settings_judge_a_capture_only_when_they_are_named() {
    empty_etc();
    let folder = Folder::new();
    let capture = folder.write("gateway.pcap", pcap_of([host(1).announces()]));
    fs::write("/etc/manuf", "00:1B:21\tAcme\tAcme\n").unwrap();
    let trust = "[[trust]]\naddress = '192.0.2.1'\nmacs = ['02:00:00:00:00:99']";
    fs::write(DEFAULT, format!("vendors = 'manuf'\n{trust}")).unwrap();
    for command in ["analyze", "monitor"] {
        let judge = [command, "-r", &capture, "--fail-on", "warning", "--json"];
        let unnamed = run(&judge).ok();
        assert!(unnamed.err.contains("--config"), "{}", unnamed.err);
        let named = run(&[&judge[..], &["--config", DEFAULT]].concat());
        assert!(named.out.contains("spoofing") && !named.err.contains("--config"), "{}", named.out);
    }
    let report = run(&["analyze", "--json", &capture]).ok().json();
    find(items(&report["bindings"]), json!({"vendor": "Acme"}));

    fs::write(DEFAULT, include_str!("../../packaging/arpscope.toml")).unwrap();
    assert_eq!(run(&["analyze", &capture]).ok().err, "");
}

fn default_settings_that_cannot_be_used_are_an_error() {
    empty_etc();
    let capture = scenario("quiet-lan");
    let every_command_fails = || {
        let commands: [&[&str]; _] = [
            &["analyze", &capture],
            &["dump", &capture],
            &["devices", "-r", &capture],
            &["monitor", "--check"],
            &["audit"],
            &["neighbors"],
            &["hosts"],
            &["events"],
            &["changes"],
            &["scan"],
            &["probe", "192.0.2.7"],
            &["diagnose", "192.0.2.7"],
            &["pin", "--dry-run"],
        ];
        for command in commands {
            run(command).fails_with(&[DEFAULT]);
        }
        run(&["analyze", "--config", "/dev/null", &capture]).ok();
    };
    fs::write(DEFAULT, "ipv6 = perhaps").unwrap();
    every_command_fails();
    fs::remove_file(DEFAULT).unwrap();
    std::os::unix::fs::symlink("gone.toml", DEFAULT).unwrap();
    every_command_fails();
    fs::remove_file(DEFAULT).unwrap();
    fs::create_dir(DEFAULT).unwrap();
    every_command_fails();
}
