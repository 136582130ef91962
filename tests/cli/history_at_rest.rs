//! A history that was left in WAL mode, read by a user who cannot write its folder.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::unistd::Uid;
use rusqlite::Connection;

use crate::support::*;

const NOBODY: u32 = 65_534;
/// With characters that mean something in a URI.
const NAME: &str = "a?b#%41 é.db";
const IN_THE_FILE: &str = "00:1b:21:00:00:09";
const IN_THE_LOG: &str = "00:1b:21:00:00:0a";

/// Copies those files of a history in use that have these endings, each with its mode, and lists its hosts.
fn hosts_in_a_copy_of(files: &[(&str, u32)]) -> Ran {
    let (original, copy) = (Folder::new(), Folder::new());
    let db = original.path(NAME);
    let line = format!("{IN_THE_FILE}\t192.0.2.9\t1000000000\n");
    run_with_input(&["import", "-", "--db", &db], line.as_bytes()).ok();
    let writer = Connection::open(&db).unwrap();
    let change = format!("PRAGMA journal_mode = WAL; UPDATE spans SET mac = '{IN_THE_LOG}'");
    writer.execute_batch(&change).unwrap();
    for (ending, mode) in files {
        let path = copy.path(NAME) + ending;
        fs::copy(db.clone() + ending, &path).unwrap();
        fs::set_permissions(path, Permissions::from_mode(*mode)).unwrap();
    }

    // Through a descriptor, because another user may have no way into the checkout.
    let mut reader = Command::new("/proc/self/fd/0");
    reader.stdin(File::open(env!("CARGO_BIN_EXE_arpscope")).unwrap());
    if Uid::effective().is_root() {
        reader.uid(NOBODY).gid(NOBODY);
    }
    fs::set_permissions(copy.root(), Permissions::from_mode(0o555)).unwrap();
    let output = reader.args(["hosts", "--db", &copy.path(NAME)]).output();
    fs::set_permissions(copy.root(), Permissions::from_mode(0o700)).unwrap();
    output.unwrap().into()
}

#[test]
fn it_is_read_without_a_log() {
    assert!(hosts_in_a_copy_of(&[("", 0o444)]).ok().out.contains(IN_THE_FILE));
    assert!(hosts_in_a_copy_of(&[("", 0o444), ("-shm", 0o444)]).ok().out.contains(IN_THE_FILE));
}

#[test]
fn its_log_is_read_with_or_without_the_index() {
    let files = [("", 0o444), ("-wal", 0o444), ("-shm", 0o444)];
    assert!(hosts_in_a_copy_of(&files).ok().out.contains(IN_THE_LOG));
    assert!(hosts_in_a_copy_of(&files[..2]).ok().out.contains(IN_THE_LOG));
}

#[test]
fn a_log_that_cannot_be_read_is_not_passed_over() {
    for files in [&[("", 0o444), ("-wal", 0)][..], &[("", 0o444), ("-wal", 0o444), ("-shm", 0)]] {
        let ran = hosts_in_a_copy_of(files).fails_with(&["-wal", "permissions"]);
        assert!(!ran.err.contains("space"), "{}", ran.err);
    }
}
