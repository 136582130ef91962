//! The package's scripts, run among mock programs so that they can change nothing.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const RELOAD: &str = "systemctl --system daemon-reload";
const RECORD: &str = "deb-systemd-helper update-state arpscope.service";

struct System {
    /// The databases of `getent` that know of arpscope.
    accounts: &'static [&'static str],
    runs_systemd: bool,
}

const INSTALLED: System = System { accounts: &["group", "passwd"], runs_systemd: true };

impl System {
    /// The commands that a script runs. Those for services fail, which must not fail dpkg.
    fn calls(&self, script: &str, arguments: &[&str]) -> Vec<String> {
        let folder = Folder::new();
        let log = folder.write("log", "");
        let mock = |name: &str, status: u8| {
            folder.script(name, &format!("echo {name} \"$@\" >> {log}; exit {status}"))
        };
        let _ = ["groupadd", "useradd", "install"].map(|name| mock(name, 0));
        let _ = ["systemctl", "deb-systemd-helper", "deb-systemd-invoke"].map(|name| mock(name, 1));
        folder.script("dpkg", "exit 1");
        let known = self.accounts.join(" ");
        folder.script("getent", &format!("case '{known}' in *$1*) ;; *) exit 2 ;; esac"));
        let (systemd, state) = (folder.path("systemd"), folder.path("state"));
        for (path, is_there) in [(&systemd, self.runs_systemd), (&state, self.accounts.len() == 2)]
        {
            if is_there {
                fs::create_dir(path).unwrap();
            }
        }
        let source = fs::read_to_string(format!("{ROOT}/packaging/{script}")).unwrap();
        let source =
            source.replace("/run/systemd/system", &systemd).replace("/var/lib/arpscope", &state);
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &source, script]).args(arguments).env_clear().env("PATH", folder.root());
        assert_eq!(Ran::from(shell.output().unwrap()).ok().err, "");
        fs::read_to_string(log).unwrap().lines().map(|call| call.replace(&state, "STATE")).collect()
    }
}

#[test]
fn a_first_install_makes_the_accounts_that_are_missing_and_starts_nothing() {
    let all = [
        "groupadd --system arpscope",
        "useradd --system --gid arpscope --home-dir STATE --shell /usr/sbin/nologin arpscope",
        "install -d -o arpscope -g arpscope STATE",
        RECORD,
        RELOAD,
    ];
    let install = |accounts| System { accounts, ..INSTALLED }.calls("postinst", &["configure", ""]);
    assert_eq!(install(&[]), all);
    assert_eq!(install(&["group"]), all[1..]);
}

#[test]
fn an_upgrade_and_an_aborted_removal_restart_it_by_the_systems_policy() {
    assert!(INSTALLED.calls("prerm", &["upgrade", "0.2.0"]).is_empty());
    assert!(INSTALLED.calls("postrm", &["upgrade", "0.2.0"]).is_empty());
    for arguments in [&["configure", "0.1.0"][..], &["abort-remove"]] {
        assert_eq!(
            INSTALLED.calls("postinst", arguments),
            [RECORD, RELOAD, "deb-systemd-invoke restart arpscope.service"]
        );
    }
}

#[test]
fn an_upgrade_from_before_0_3_hides_the_stored_files_and_follows_no_link() {
    let (state, mocks) = (Folder::new(), Folder::new());
    let _ = ["getent", "deb-systemd-helper"].map(|name| mocks.script(name, ""));
    mocks.script("dpkg", r#"test "$*" = '--compare-versions 0.2.0 lt-nl 0.3.0'"#);
    let files =
        ["arpscope.db", "arpscope.db-wal", "my frames.pcapng.1"].map(|name| state.write(name, "x"));
    let elsewhere = mocks.write("elsewhere", "x");
    std::os::unix::fs::symlink(&elsewhere, state.path("link")).unwrap();
    let all = || files.iter().chain([&elsewhere]);
    all().for_each(|path| fs::set_permissions(path, fs::Permissions::from_mode(0o644)).unwrap());
    let source = fs::read_to_string(format!("{ROOT}/packaging/postinst")).unwrap();
    let source = source
        .replace("/run/systemd/system", &mocks.path("absent"))
        .replace("/var/lib/arpscope", &state.root().to_string_lossy());
    for (from, mode) in [("0.3.0", 0o644), ("0.2.0", 0o640)] {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", &source, "postinst", "configure", from]);
        shell.env("PATH", format!("{}:/usr/bin:/bin", mocks.root().display()));
        Ran::from(shell.output().unwrap()).ok();
        let modes = all().map(|path| fs::metadata(path).unwrap().permissions().mode() & 0o777);
        assert_eq!(Vec::from_iter(modes), [mode, mode, mode, 0o644]);
    }
}

#[test]
fn a_removal_stops_it_and_only_a_purge_disables_it() {
    assert_eq!(INSTALLED.calls("prerm", &["remove"]), ["deb-systemd-invoke stop arpscope.service"]);
    assert_eq!(INSTALLED.calls("postrm", &["remove"]), [RELOAD]);
    assert_eq!(
        INSTALLED.calls("postrm", &["purge"]),
        ["deb-systemd-helper purge arpscope.service"]
    );
}

#[test]
fn without_systemd_no_service_is_touched() {
    let system = System { runs_systemd: false, ..INSTALLED };
    assert_eq!(system.calls("postinst", &["configure", "0.1.0"]), [RECORD]);
    assert!(system.calls("prerm", &["remove"]).is_empty());
    assert!(system.calls("postrm", &["remove"]).is_empty());
}

/// `cargo install --git` refuses a repository in which several packages have programs.
#[test]
fn the_repository_holds_one_package() {
    let folders = fs::read_dir(ROOT).unwrap().map(|entry| entry.unwrap().path());
    for folder in folders.filter(|path| !path.ends_with("target") && !path.ends_with(".git")) {
        let pattern = glob::Pattern::escape(&folder.to_string_lossy()) + "/**/Cargo.toml";
        assert_eq!(glob::glob(&pattern).unwrap().flatten().next(), None);
    }
}

#[test]
fn the_unit_never_gives_up_on_what_may_pass() {
    let unit = fs::read_to_string(format!("{ROOT}/packaging/arpscope.service")).unwrap();
    let restarting =
        unit.lines().filter(|line| line.starts_with("Restart") || line.starts_with("StartLimit"));
    assert_eq!(
        Vec::from_iter(restarting),
        [
            "StartLimitIntervalSec=0",
            "Restart=on-failure",
            "RestartSec=10",
            "RestartPreventExitStatus=2"
        ]
    );
}
