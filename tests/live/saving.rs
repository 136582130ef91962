//! The file for `-w`, when it is taken away or its disk is full.

use std::fs;
use std::os::unix::fs::{PermissionsExt, chown, symlink};

use nix::mount::{MsFlags, mount, umount};
use nix::sys::signal::Signal;

use crate::net::Wire;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    saving_follows_the_path_of_a_file_that_is_moved_deleted_or_emptied,
    saving_harms_nothing_that_takes_the_files_place,
    saving_waits_for_a_folder_that_its_user_may_write,
    saving_outlasts_a_full_disk_in_the_same_file,
    saving_counts_the_frames_that_a_full_disk_cost,
    saving_begins_once_a_disk_that_was_full_at_the_start_has_room,
    a_start_that_fails_on_a_full_disk_asks_systemd_for_another,
];

const NOBODY: u32 = 65_534;

/// The number of each frame's sender. `None` unless the file is a whole capture.
fn senders(path: &str) -> Option<Vec<u8>> {
    let dump = run(&["dump", "--json", path]);
    let number = |frame: &serde_json::Value| {
        frame["sender_ip"].as_str()?.strip_prefix("192.0.2.")?.parse().ok()
    };
    (dump.code == 0 && dump.err.is_empty()).then(|| dump.lines().iter().map(number).collect())?
}

#[track_caller]
fn comes_to_hold(path: &str, numbers: &[u8]) {
    eventually("the saved frames", || senders(path).filter(|saved| saved == numbers));
}

fn saving_to(path: &str, flags: &[&str]) -> Running {
    Running::monitor(&[&["-4", "-i", "eth0", "-w", path], flags].concat())
}

fn small_disk(options: &str) -> Folder {
    let folder = Folder::new();
    mount(Some("tmpfs"), folder.root(), Some("tmpfs"), MsFlags::empty(), Some(options)).unwrap();
    folder
}

fn fill(disk: &Folder) -> String {
    fs::write(disk.path("filler"), vec![0; 2 << 20]).unwrap_err();
    disk.path("filler")
}

fn saving_follows_the_path_of_a_file_that_is_moved_deleted_or_emptied() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let (path, evidence) = (folder.path("saved"), folder.path("evidence"));
    let monitor = saving_to(&path, &[]);
    let mut saves = |number| {
        wire.send(&host(number).announces());
        comes_to_hold(&path, &[number]);
    };
    saves(7);
    fs::rename(&path, &evidence).unwrap();
    saves(8);
    fs::remove_file(&path).unwrap();
    saves(9);
    fs::write(&path, "").unwrap();
    saves(10);
    fs::rename(folder.write("other", pcap_of([host(99).announces()])), &path).unwrap();
    saves(11);
    let said = monitor.stop(Signal::SIGTERM).ok().err;
    assert_eq!(said.matches("deleted, moved or replaced").count(), 4, "{said}");
    assert_eq!(senders(&evidence), Some(vec![7]));
    assert_eq!(senders(&format!("{path}.1")), Some(vec![99]));
}

fn saving_harms_nothing_that_takes_the_files_place() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let (note, empty) = (folder.write("note", "mine"), folder.write("empty", ""));
    symlink(&empty, folder.path("link")).unwrap();
    type Replace<'a> = &'a dyn Fn(&str) -> std::io::Result<()>;
    let replacements: [(Replace<'_>, _); 3] = [
        (&|path| fs::rename(&note, path), "mine"),
        (&|path| fs::write(path, "written in place"), "written in place"),
        (&|path| fs::rename(folder.path("link"), path), ""),
    ];
    for (number, (replace, content)) in (7..).zip(replacements) {
        let path = folder.path(&format!("saved{number}"));
        let monitor = saving_to(&path, &["--write-keep", "1"]);
        comes_to_hold(&path, &[]);
        replace(&path).unwrap();
        wire.send(&host(number).announces());
        monitor.says("not a capture");
        assert_eq!(fs::read_to_string(&path).unwrap(), content);
        fs::remove_file(&path).unwrap();
        comes_to_hold(&path, &[number]);
        monitor.stop(Signal::SIGTERM).ok();
    }
}

fn saving_waits_for_a_folder_that_its_user_may_write() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    // Inside a user namespace there is no second user, but the capabilities go all the same.
    let has_users = chown(folder.root(), Some(NOBODY), Some(NOBODY)).is_ok();
    let (path, evidence) = (folder.path("saved"), folder.path("evidence"));
    let monitor = saving_to(&path, if has_users { &["--user", "65534"] } else { &[] });
    let set_mode = |mode| fs::set_permissions(folder.root(), fs::Permissions::from_mode(mode));
    set_mode(0).unwrap();
    wire.send(&host(7).announces());
    comes_to_hold(&path, &[7]);

    set_mode(0o500).unwrap();
    fs::rename(&path, &evidence).unwrap();
    fs::write(&path, pcap_of([host(99).announces()])).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o666)).unwrap();
    wire.send(&host(8).announces());
    monitor.says("cannot move the capture aside");
    assert_eq!(senders(&path), Some(vec![99]));
    set_mode(0o700).unwrap();
    comes_to_hold(&path, &[8]);
    monitor.stop(Signal::SIGTERM).ok();
    assert_eq!(senders(&evidence), Some(vec![7]));
    assert_eq!(senders(&format!("{path}.1")), Some(vec![99]));
}

fn saving_outlasts_a_full_disk_in_the_same_file() {
    let (mut wire, disk, elsewhere) =
        (Wire::to("eth0", host(2)), small_disk("size=1m"), Folder::new());
    let (path, socket) =
        (disk.write("saved", pcap_of([host(99).announces()])), elsewhere.path("socket"));
    let monitor = saving_to(&path, &["--write-keep", "1", "--socket", &socket]);
    let is_failing = || run(&["status", "--socket", &socket]).out.contains("capture_file");
    comes_to_hold(&path, &[]);
    let filler = fill(&disk);
    let numbers = [[7; 1000], [8; 1000]].concat();
    numbers.iter().for_each(|number| wire.send(&host(*number).announces()));
    monitor.says("No space left");
    assert!(is_failing());
    fs::remove_file(filler).unwrap();
    monitor.says("saving has resumed");
    assert!(!is_failing());
    assert_eq!(monitor.stop(Signal::SIGTERM).ok().err.matches("No space left").count(), 1);
    assert_eq!(senders(&path), Some(numbers));
    assert_eq!(senders(&format!("{path}.1")), Some(vec![99]));
    umount(disk.root()).unwrap();
}

fn saving_counts_the_frames_that_a_full_disk_cost() {
    const SENT: usize = 2000;
    let (mut wire, disk) = (Wire::to("eth0", host(2)), small_disk("size=1m"));
    let path = disk.path("saved");
    let monitor = saving_to(&path, &[]);
    comes_to_hold(&path, &[]);
    fill(&disk);
    (0..SENT).for_each(|_| wire.send(&host(7).announces()));
    monitor.says("No space left");
    let ended = monitor.stop(Signal::SIGTERM);
    let unsaved = SENT - senders(&path).unwrap().len();
    assert_eq!(ended.code, 2);
    let said = ended.err.replace(',', "");
    assert!(said.contains(&format!(" {unsaved} frames could not be saved")), "{said}");
    umount(disk.root()).unwrap();
}

fn saving_begins_once_a_disk_that_was_full_at_the_start_has_room() {
    let mut wire = Wire::to("eth0", host(2));
    // The second has no room even for an empty file.
    for options in ["size=1m", "size=1m,nr_inodes=2"] {
        let disk = small_disk(options);
        let (path, filler) = (disk.path("saved"), fill(&disk));
        let monitor = saving_to(&path, &[]);
        monitor.says("No space left");
        wire.send(&host(7).announces());
        monitor.sees(serde_json::json!({"kind": "new_host"}));
        fs::remove_file(filler).unwrap();
        comes_to_hold(&path, &[7]);
        monitor.stop(Signal::SIGTERM).ok();
        umount(disk.root()).unwrap();
    }
}

fn a_start_that_fails_on_a_full_disk_asks_systemd_for_another() {
    let (_wire, disk) = (Wire::to("eth0", host(2)), small_disk("nr_inodes=1"));
    let mut monitor =
        arpscope(&["monitor", "-i", "eth0", "--duration", "1s", "--socket", &disk.path("socket")]);
    let ended = Ran::from(monitor.env("NOTIFY_SOCKET", disk.path("notify")).output().unwrap());
    assert_eq!(ended.code, 75, "{}", ended.err);
    assert!(ended.err.contains("No space left"), "{}", ended.err);
    umount(disk.root()).unwrap();
}
