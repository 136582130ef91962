//! `not_persistent` against the real `systemd-sysctl`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use nix::mount::{MsFlags, mount};

use crate::host::run_outside;
use crate::net::{self, Wire};
use crate::support::frames::host;
use crate::support::*;

crate::tests![the_audit_foretells_what_systemd_sysctl_sets];

const SCOPES: [&str; 7] = ["all", "default", "lo", "eth0", "eth0-far", "eth0.7", "eth0.7-far"];

/// Each case is files by path. `%` stands for `net.ipv4.conf`, and `@` for `arp_announce`.
const CASES: &[&[(&str, &str)]] = &[
    &[("/etc/sysctl.d/a.conf", "%.all.@=1\n  %.eth0.@ \t= 2 \r\n-%.lo.@ = 1\r%.default.@=2")],
    &[("/etc/sysctl.d/a.conf", "%.all.@=\"1\"\n%.eth0.@ 1\n%.lo.@:1\n%.default.@='1'")],
    &[("/etc/sysctl.d/a.conf", "%.all.@=1 # why\n%.eth0.@=1#why\n%.lo.@=+1\n%.default.@=")],
    &[("/etc/sysctl.d/a.conf", "%.all.@=0x2\n%.eth0.@=010\n%.lo.@=08\n%.default.@=-1")],
    &[("/etc/sysctl.d/a.conf", "\u{feff}%.all.@=1\n> %.eth0.@=1\n;%.lo.@=1\n#%.default.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.eth0.7.@=1\n/proc/sys/net/ipv4/conf/all/@=1\n%.lo.@=2")],
    &[("/etc/sysctl.d/a.conf", "%.eth0/7.@=1\n/net//ipv4/conf/./all/@=2\nnet/ipv4.conf.lo.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.eth0.@=1\n%.*.@=2\n-%.all.@\n%.lo.@=yes")],
    &[
        ("/etc/sysctl.d/a.conf", "%.all.@=1\n%.lo.@=1"),
        ("/run/sysctl.d/b.conf", "-%.all.@\n%.lo.@=x"),
    ],
    &[("/etc/sysctl.d/a.conf", "%.*.@=1\n-%.eth*.@\n%.l?.@=x")],
    &[("/etc/sysctl.d/a.conf", "%.*.@=1\n%.eth*.@=2\n-%.*.@")],
    &[("/etc/sysctl.d/a.conf", "%.*.@=1\n%.eth*.@=2\n%.*.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.eth*.@=2\n%.*.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.lo.@=1\n%.[^e]**.arp_ann*=2\nnet.ipv?.conf.eth0.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.{eth*,lo}.@=1\n%.{all,default}.@=2")],
    &[("/etc/sysctl.d/a.conf", ""), ("/run/sysctl.d/a.conf", "%.all.@=1")],
    &[("/etc/sysctl.d/.a.conf", "%.all.@=1"), ("/etc/sysctl.d/a.conf.bak", "%.lo.@=1")],
    &[("/etc/sysctl.d/a.conf", "%.all.@=1"), ("/etc/sysctl.conf", "%.all.@=2\n%.lo.@=2")],
];

fn the_audit_foretells_what_systemd_sysctl_sets() {
    let scratch = Folder::new();
    hide_the_machines_files(&scratch);
    let _wires = [("eth0", 2), ("eth0.7", 3)].map(|(name, number)| Wire::to(name, host(number)));
    let mut changes = 0;
    for files in CASES {
        let present =
            || files.iter().filter(|(path, _)| path.contains(".d/") || Path::new(path).exists());
        for (path, content) in present() {
            fs::write(path, content.replace('%', "net.ipv4.conf").replace('@', "arp_announce"))
                .unwrap();
        }
        SCOPES.iter().for_each(|scope| net::set_sysctl(scope, "arp_announce", "0"));
        let foretold = foretold();
        let mut systemd = Command::new("/lib/systemd/systemd-sysctl");
        run_outside(systemd.arg("--prefix=/net").env_clear().env("SYSTEMD_LOG_TARGET", "null"));
        assert_eq!(foretold, changed(), "{files:?}");
        changes += foretold.len();
        for (path, _) in present() {
            fs::remove_file(path).or_else(|_| fs::write(path, "")).unwrap();
        }
    }
    assert!(changes > CASES.len());
}

/// The mounts are private to this test.
fn hide_the_machines_files(scratch: &Folder) {
    let folders =
        ["/etc/sysctl.d", "/run", "/usr/local/lib/sysctl.d", "/usr/lib/sysctl.d", "/lib/sysctl.d"];
    if !Path::new(folders[0]).is_dir() {
        eprint!("this machine has no {}", folders[0]);
        std::process::exit(crate::FORBIDDEN.into());
    }
    if Path::new("/etc/sysctl.conf").exists() {
        let empty = scratch.write("sysctl.conf", "");
        mount(Some(&*empty), "/etc/sysctl.conf", None::<&str>, MsFlags::MS_BIND, None::<&str>)
            .unwrap();
    }
    for folder in folders.into_iter().filter(|folder| Path::new(folder).is_dir()) {
        mount(Some("tmpfs"), folder, Some("tmpfs"), MsFlags::empty(), None::<&str>).unwrap();
    }
    fs::create_dir("/run/sysctl.d").unwrap();
}

/// The value that the audit expects at boot, by key.
fn foretold() -> BTreeMap<String, String> {
    let audit = run(&["audit", "--format", "json"]).ok().json();
    let mut values = BTreeMap::new();
    for advisory in items(&audit["advisories"]).iter().filter(|each| each["id"] == "not_persistent")
    {
        let (_, rest) =
            advisory["message"].as_str().unwrap().split_once("will set it to ").unwrap();
        for fix in items(&advisory["fix"]) {
            values.insert(
                fix["key"].as_str().unwrap().into(),
                rest.split(' ').next().unwrap().into(),
            );
        }
    }
    values
}

fn changed() -> BTreeMap<String, String> {
    let read = |scope: &str| {
        let value =
            fs::read_to_string(format!("/proc/sys/net/ipv4/conf/{scope}/arp_announce")).unwrap();
        (format!("net.ipv4.conf.{}.arp_announce", scope.replace('.', "/")), value.trim().to_owned())
    };
    SCOPES.into_iter().map(read).filter(|(_, value)| value != "0").collect()
}
