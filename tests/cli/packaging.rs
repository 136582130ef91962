//! The package's scripts, run among mock programs so that they can change nothing.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::running::Running;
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

/// Takes one mail, and returns all that the client said.
fn serve_smtp(listener: &TcpListener) -> String {
    listener.set_nonblocking(true).unwrap();
    let (stream, _) = eventually("a mail", || listener.accept().ok());
    let reply = |code: u16| (&stream).write_all(format!("{code} fine\r\n").as_bytes()).unwrap();
    reply(220);
    let (mut heard, mut is_data) = (String::new(), false);
    for line in BufReader::new(&stream).lines().map(Result::unwrap).take(200) {
        match &*line.to_lowercase() {
            "." => {
                is_data = false;
                reply(250);
            }
            _ if is_data => {}
            "data" => {
                is_data = true;
                reply(354);
            }
            "quit" => reply(221),
            _ => reply(250),
        }
        heard += &(line + "\n");
    }
    heard
}

#[test]
fn the_mail_script_sends_an_alert_by_smtp() {
    if !fs::exists("/usr/bin/python3").unwrap() && std::env::var_os("CI").is_none() {
        return eprintln!("skipped: there is no python3");
    }
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let script = format!("{ROOT}/packaging/mail");
    let monitor = Running::start(
        arpscope(&["monitor", "-r", &scenario("duplicate-address"), "--exec", &script])
            .env("ARPSCOPE_MAIL_SERVER", listener.local_addr().unwrap().to_string())
            .env("ARPSCOPE_MAIL_TO", "noc@example.com"),
    );
    let heard = serve_smtp(&listener).replace("\n ", " ");
    assert!(
        heard.contains(":<noc@example.com>") && heard.contains("warning ip_conflict"),
        "{heard}"
    );
    assert_eq!(monitor.wait().ok().err, "");
}

#[test]
fn the_mail_script_says_when_an_incident_is_over() {
    if !fs::exists("/usr/bin/python3").unwrap() && std::env::var_os("CI").is_none() {
        return eprintln!("skipped: there is no python3");
    }
    use crate::support::frames::{host, pcap, stranger};
    let (listener, folder) = (TcpListener::bind("127.0.0.1:0").unwrap(), Folder::new());
    let frames = [(0.0, host(7).announces()), (900.0, stranger(1).announces())];
    let (capture, script) =
        (folder.write("capture", pcap(&frames)), format!("{ROOT}/packaging/mail"));
    let monitor = Running::start(
        arpscope(&[
            "monitor",
            "-r",
            &capture,
            "--exec",
            &script,
            "--trust",
            "192.0.2.7=02:00:00:00:00:01",
        ])
        .env("ARPSCOPE_MAIL_SERVER", listener.local_addr().unwrap().to_string()),
    );
    let [first, second] = [(); 2].map(|()| serve_smtp(&listener).replace("\n ", " "));
    assert!(first.contains("critical spoofing") && !first.contains("is over"), "{first}");
    assert!(second.contains("is over") && !second.contains("critical"), "{second}");
    assert_eq!(monitor.wait().ok().err, "");
}

/// `cargo install --git` refuses a repository in which several packages have programs.
#[test]
fn the_repository_holds_one_package() {
    let listed = Command::new("git").args(["-C", ROOT, "ls-files", "*Cargo.toml"]).output();
    match listed.ok().map(Ran::from).filter(|listed| !listed.out.is_empty()) {
        Some(listed) => assert_eq!(listed.out, "Cargo.toml\n"),
        None => eprintln!("skipped: this is not a git checkout"),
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
