//! Reading sysctls: the running kernel's, and those that the next boot will set.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::sysctl_d::Boot;
use crate::model::host::sysctl::{ALL, BootValues, DEFAULT, Key, PerInterface, Sysctls};
use crate::model::host::{Link, Snapshot};
use crate::os::textfile;
use crate::util::text;

const ROOT: &str = "/proc/sys/net";
/// From the lowest precedence to the highest.
const FOLDERS: [&str; 5] =
    ["lib/sysctl.d", "usr/lib/sysctl.d", "usr/local/lib/sysctl.d", "run/sysctl.d", "etc/sysctl.d"];
const SYSTEMD: [&str; 2] = ["lib/systemd/systemd-sysctl", "usr/lib/systemd/systemd-sysctl"];

pub fn read_for_arp(links: &[Link]) -> Result<Sysctls> {
    let sysctls = read(links);
    if sysctls.get(ALL, Key::ArpIgnore).is_none() {
        bail!("cannot read {ROOT}; mount /proc, or audit saved `sysctl -a` output with --from");
    }
    Ok(sysctls)
}

/// Keys that an older kernel lacks, and interfaces that have just gone, are left out.
pub fn read<K: PerInterface>(links: &[Link]) -> Sysctls<K> {
    let (mut sysctls, family) = (Sysctls::default(), Path::new(ROOT).join(K::FAMILY).join("conf"));
    let interfaces = links.iter().map(|link| (link.name.as_str(), link.kernel_name.as_os_str()));
    for (scope, folder) in interfaces.chain([ALL, DEFAULT].map(|scope| (scope, scope.as_ref()))) {
        for &key in K::VARIANTS {
            let content = fs::read_to_string(family.join(folder).join(key.to_string()));
            if let Some(value) = content.ok().and_then(|content| content.trim().parse().ok()) {
                sysctls.set(scope, key, value);
            }
        }
    }
    sysctls
}

/// What this host's files will set at its next boot.
pub fn read_boot_values(host: &Snapshot) -> BootValues {
    at_boot(Path::new("/")).values_for(&host.sysctls)
}

/// What the files below `root` will set at boot.
fn at_boot(root: &Path) -> Boot {
    let mut by_name: BTreeMap<_, PathBuf> = BTreeMap::new();
    for folder in FOLDERS {
        let entries = fs::read_dir(root.join(folder)).into_iter().flatten().flatten();
        let files = entries.map(|entry| (entry.file_name(), entry.path()));
        by_name.extend(files.filter(|(name, _)| {
            name.as_encoded_bytes().ends_with(b".conf")
                && !name.as_encoded_bytes().starts_with(b".")
        }));
    }
    // procps reads sysctl.conf last; systemd reads it only through a link in sysctl.d.
    let has_systemd = SYSTEMD.iter().any(|program| root.join(program).exists());
    let last = (!has_systemd).then(|| root.join("etc/sysctl.conf"));
    let mut boot = Boot::default();
    for path in by_name.into_values().chain(last).filter(|path| path.is_file()) {
        // Neither of them knows of byte-order marks or UTF-16.
        let content = textfile::load(&path, textfile::MAX_BYTES).unwrap_or_default();
        boot.read(&String::from_utf8_lossy(&content), &text::path(&path));
    }
    boot
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boot_files_hide_sort_and_glob_as_systemd_does() {
        let root = tempfile::tempdir().unwrap();
        for (path, content) in [
            (
                "usr/lib/sysctl.d/50-default.conf",
                "net.ipv4.conf.*.rp_filter = 2\n-net.ipv4.conf.all.rp_filter\n",
            ),
            ("usr/lib/sysctl.d/70-hidden.conf", "net.ipv4.conf.all.arp_filter = 1\n"),
            ("etc/sysctl.d/70-hidden.conf", ""),
            (
                "etc/sysctl.d/10-early.conf",
                "net.ipv4.conf.eth0.rp_filter = 1\nnet.ipv4.conf.all.arp_ignore = 1\n",
            ),
            (
                "run/sysctl.d/90-late.conf",
                "\nnet.ipv4.conf.all.arp_ignore = 2\nnet.ipv4.conf.eth0.7.arp_ignore = 1\n",
            ),
        ] {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), content).unwrap();
        }
        let boot = at_boot(root.path());
        let value = |scope, key| boot.find(scope, key).map(|line| line.value);
        assert_eq!(value("eth1", Key::RpFilter), Some(2));
        assert_eq!(value("eth0", Key::RpFilter), Some(1));
        assert_eq!(value(ALL, Key::RpFilter), None);
        assert_eq!(value(ALL, Key::ArpFilter), None);
        assert_eq!(value("eth0.7", Key::ArpIgnore), None);
        let late = boot.find(ALL, Key::ArpIgnore).unwrap();
        assert!(late.file.ends_with("90-late.conf") && late.line == 2 && late.value == 2);
    }

    #[test]
    fn sysctl_conf_counts_by_itself_only_without_systemd() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, content| {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), content).unwrap();
        };
        write("etc/sysctl.conf", "net.ipv4.conf.all.arp_ignore = 1\n");
        assert!(at_boot(root.path()).find(ALL, Key::ArpIgnore).is_some());
        write(SYSTEMD[1], "");
        assert_eq!(at_boot(root.path()).find(ALL, Key::ArpIgnore), None);
    }
}
