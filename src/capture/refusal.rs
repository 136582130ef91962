//! Why a packet socket could not be opened, and what to do about it.

use std::ffi::OsStr;
use std::io;

use anyhow::anyhow;

use crate::util::text;

/// `action` is what the socket was for: to capture, or to send.
pub fn explain(error: &io::Error, action: &str, interface: &str) -> anyhow::Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return anyhow!("cannot {action} on {interface}: {error}");
    }
    let quoted = |word: &OsStr| text::shell_word(&text::clean(&word.to_string_lossy()));
    let program =
        std::env::current_exe().map_or_else(|_| "arpscope".into(), |path| quoted(path.as_ref()));
    let arguments = Vec::from_iter(std::env::args_os().skip(1).map(|word| quoted(&word)));
    anyhow!(
        "no permission to {action} on {interface}, which needs CAP_NET_RAW. Run it as root:\n    \
         sudo {program} {}\nor grant the capability once:\n    sudo setcap cap_net_raw+ep {program}",
        arguments.join(" ")
    )
}
