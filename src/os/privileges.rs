//! Who owns what a command creates, and giving up privilege once the sockets are open.

use std::ffi::CString;
use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown, lchown};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use nix::unistd::{self, Uid, User};
use rustix::thread::{self, CapabilitySet, CapabilitySets};

use crate::util::text;

/// Who a live command becomes.
#[derive(Default)]
pub struct Identity {
    user: Option<User>,
    /// `--user` must be honoured. The user behind `sudo` is a courtesy, so that what is saved
    /// later can go into their own folders.
    is_demanded: bool,
}

impl Identity {
    pub fn choose(demanded: Option<&str>) -> Result<Self> {
        let by_number = |number: &str| User::from_uid(Uid::from_raw(number.parse().ok()?)).ok()?;
        let user = match demanded {
            Some(name) => {
                Some(User::from_name(name).ok().flatten().or_else(|| by_number(name)).ok_or_else(
                    || {
                        anyhow!(
                            "there is no user '{}'; create one with: useradd --system NAME",
                            text::clean(name)
                        )
                    },
                )?)
            }
            None => std::env::var("SUDO_UID")
                .ok()
                .filter(|_| Uid::effective().is_root())
                .and_then(|uid| by_number(&uid)),
        };
        Ok(Self { user, is_demanded: demanded.is_some() })
    }

    /// Opens a file for writing. One that did not exist goes to the user that `--user` names, or
    /// else to its folder's owner, so that root leaves no unwritable files in other people's folders.
    /// In a folder for everyone, such as /tmp, it goes to whoever ran `sudo`.
    pub fn create(&self, path: &Path) -> io::Result<File> {
        let file = match create_private(path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                return OpenOptions::new().write(true).open(path).inspect(hide_from_others);
            }
            created => created?,
        };
        let folder = std::path::absolute(path)?.parent().unwrap_or(path).metadata()?;
        let is_for_everyone = folder.mode() & libc::S_IWOTH != 0;
        let (user, group) = match &self.user {
            Some(user) if self.is_demanded || is_for_everyone => {
                (user.uid.as_raw(), user.gid.as_raw())
            }
            _ if is_for_everyone => return Ok(file),
            _ => (folder.uid(), folder.gid()),
        };
        // Only root may give a file away, and the open file works all the same.
        let _ = fchown(&file, Some(user), Some(group));
        Ok(file)
    }

    /// Gives a new file to the user that this process becomes, and to that user's group.
    pub fn take_over(&self, path: &Path) {
        if let Some(user) = &self.user {
            // Whoever may not give it away cannot become that user either.
            let _ = lchown(path, Some(user.uid.as_raw()), Some(user.gid.as_raw()));
        }
    }

    /// Drops every capability for good. They belong to each thread, so this must come before the
    /// first one is started.
    pub fn assume(&self) -> Result<()> {
        empty_bounding_set();
        if let Some(user) = self
            .user
            .as_ref()
            .filter(|user| user.uid != Uid::current() || user.uid != Uid::effective())
        {
            let switched = switch_to(user);
            if self.is_demanded {
                switched.with_context(|| {
                    format!("cannot become {}; --user needs to be started as root", user.name)
                })?;
            }
        }
        keep_only(CapabilitySet::empty())
    }
}

/// A new file for its owner and group only, because histories and captures show who did what.
pub fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).mode(0o640).open(path)
}

/// A file that is still empty becomes as private as a new one, if its owner is who asks.
pub fn hide_from_others(file: &File) {
    if let Some(empty) = file.metadata().ok().filter(|file| file.is_file() && file.len() == 0) {
        let _ = file.set_permissions(Permissions::from_mode(empty.mode() & !libc::S_IRWXO));
    }
}

pub fn may_configure_network() -> bool {
    has(CapabilitySet::NET_ADMIN)
}

pub fn may_send_frames() -> bool {
    has(CapabilitySet::NET_RAW)
}

fn has(capability: CapabilitySet) -> bool {
    thread::capabilities(None).is_ok_and(|sets| sets.effective.contains(capability))
}

/// Like [`Identity::assume`], for a command that has yet to change the neighbour table.
pub fn keep_only_network_configuration() -> Result<()> {
    empty_bounding_set();
    keep_only(CapabilitySet::NET_ADMIN)
}

/// Only root can; for others, no-new-privileges does its work.
fn empty_bounding_set() {
    for bit in 0..u64::BITS {
        let _ =
            thread::remove_capability_from_bounding_set(CapabilitySet::from_bits_retain(1 << bit));
    }
}

fn keep_only(kept: CapabilitySet) -> Result<()> {
    let inheritable = CapabilitySet::empty();
    thread::set_capabilities(None, CapabilitySets { effective: kept, permitted: kept, inheritable })
        .and_then(|()| thread::set_no_new_privs(true))
        .context("cannot drop capabilities")
}

fn switch_to(user: &User) -> Result<()> {
    unistd::initgroups(&CString::new(user.name.as_str())?, user.gid)?;
    unistd::setresgid(user.gid, user.gid, user.gid)?;
    Ok(unistd::setresuid(user.uid, user.uid, user.uid)?)
}
