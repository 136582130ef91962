//! What `pin` did or would not do, and how to make it last.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use crate::model::host::Link;
use crate::model::{Ip, Mac, Severity, vendor};
use crate::probe::pin::Objection;
use crate::report::{self, Format, Page, Palette, mac_label};
use crate::util::text;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Pinned,
    AlreadyPinned,
    WouldPin,
    Refused,
    Unpinned,
    WouldUnpin,
    NotPinned,
}

/// The lines for each way of configuring a network.
#[derive(Serialize)]
struct Lasting {
    networkd: String,
    network_manager: String,
    ifupdown: String,
}

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Entry {
    interface: Option<String>,
    ip: Ip,
    mac: Option<Mac>,
    vendor: Option<Cow<'static, str>>,
    pub state: Change,
    reason: Option<&'static str>,
    message: String,
    #[field_names_as_slice(skip)]
    lasting: Option<Lasting>,
}

#[derive(Default, Serialize)]
pub struct Report {
    pub pins: Vec<Entry>,
    pub dry_run: bool,
}

impl Entry {
    pub fn new(link: Option<&Link>, ip: Ip, mac: Option<Mac>, state: Change) -> Self {
        let what = link.map_or_else(|| ip.to_string(), |link| format!("{ip} on {}", link.name));
        let who = mac.map(|mac| mac_label(mac, None)).unwrap_or_default();
        let message = match state {
            Change::Pinned => format!("Pinned {what} to {who}."),
            Change::AlreadyPinned => format!("{what} is already pinned to {who}, which answers."),
            Change::WouldPin => format!("Would pin {what} to {who}. Nothing was changed."),
            Change::Refused => format!("Refused to pin {what}"),
            Change::Unpinned => format!(
                "Unpinned {what}, which was at {who}. If you added lines to make it last, remove them."
            ),
            Change::WouldUnpin => format!("Would unpin {what}, now at {who}. Nothing was changed."),
            Change::NotPinned => format!("{what} is not pinned."),
        };
        let (interface, vendor) = (link.map(|link| link.name.clone()), mac.and_then(vendor::of));
        Self { interface, ip, mac, vendor, state, reason: None, message, lasting: None }
    }

    /// An entry that is, or would be, permanent.
    pub fn kept(link: &Link, ip: Ip, mac: Mac, is_router: bool, state: Change) -> Self {
        let router = if is_router { " router" } else { "" };
        let command = |device: &str| {
            format!("ip neigh replace {ip} lladdr {mac} dev {device} nud permanent{router}")
        };
        let lasting = Lasting {
            networkd: format!("[Neighbor]\nAddress={ip}\nLinkLayerAddress={mac}"),
            network_manager: format!(
                "#!/bin/sh\n[ \"$1\" = {} ] || exit 0\n\
                 case \"$2\" in up | reapply | dhcp4-change | dhcp6-change) ;; *) exit 0 ;; esac\n{}",
                text::shell_word(&link.name),
                command("\"$1\"")
            ),
            ifupdown: format!("post-up {}", command("\"$IFACE\"")),
        };
        Self { lasting: Some(lasting), ..Self::new(Some(link), ip, Some(mac), state) }
    }

    pub fn refused(link: &Link, ip: Ip, objection: &Objection) -> Self {
        let (reason, words) = explain(objection, ip);
        let entry = Self::new(Some(link), ip, None, Change::Refused);
        Self { reason: Some(reason), message: format!("{}: {words}", entry.message), ..entry }
    }

    fn write_text(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let severity =
            if self.state == Change::Refused { Severity::Warning } else { Severity::Info };
        page.paragraph(0, &page.palette.by_severity(severity, &self.message))?;
        let (Some(lasting), Some(name)) = (&self.lasting, &self.interface) else { return Ok(()) };
        let ip = self.ip;
        page.blank()?;
        page.paragraph(0, &format!(
            "When that router or host is replaced, or fails over to another MAC, this host cannot \
             reach {ip}, nor anything behind it, until you run:"
        ))?;
        page.verbatim(&format!("    arpscope pin --undo -i {} {ip}", text::shell_word(name)))?;
        page.blank()?;
        page.paragraph(
            0,
            &format!(
                "The entry is lost when {name} goes down or loses its last address, as when a DHCP \
                 lease runs out, and at a restart. To make it last, on a host \
             that stays on this network:"
            ),
        )?;
        let script = format!("/etc/NetworkManager/dispatcher.d/50-pin-{ip}").replace(':', "-");
        for (place, lines) in [
            (format!("systemd-networkd, in the .network file of {name}:"), &lasting.networkd),
            (format!("NetworkManager, as {script}, mode 755:"), &lasting.network_manager),
            (
                format!("ifupdown, under `iface {name}` in /etc/network/interfaces:"),
                &lasting.ifupdown,
            ),
        ] {
            page.blank()?;
            page.verbatim(&format!("  {place}"))?;
            lines.lines().try_for_each(|line| page.verbatim(&format!("    {line}")))?;
        }
        Ok(())
    }
}

/// The reason's name for scripts, and its words.
fn explain(objection: &Objection, ip: Ip) -> (&'static str, String) {
    const WATCH: &str = "Find out why with `arpscope monitor`, and pin it once that is over.";
    let list = |macs: &[Mac]| text::list(macs.iter().map(|mac| mac_label(*mac, None)));
    match objection {
        Objection::Silent => ("silent", "nobody answers. Check that it is switched on.".into()),
        Objection::SeveralAnswer(macs) => (
            "conflict",
            format!("{} answer for it, in a conflict or an attack. {WATCH}", list(macs)),
        ),
        Objection::AlsoClaimed(macs) => (
            "contested",
            format!("it is also claimed by {}, which may be an attack. {WATCH}", list(macs)),
        ),
        Objection::NotACard(mac) => (
            "not_a_card",
            format!("no card can have {mac}. If it is a cluster's, add --trust {ip}={mac}."),
        ),
        Objection::Untrusted(mac) => {
            ("untrusted", format!("{mac} answers, which the trust rules do not allow. {WATCH}"))
        }
        Objection::Unprompted(mac) => (
            "unprompted",
            format!(
                "{mac} replies, but not promptly when asked, as is the way of poison. If it is a \
                 proxy or a slow device, check its MAC and add --trust {ip}={mac}."
            ),
        ),
        Objection::Disputed { mac, kind } => (
            "disputed",
            format!("only {mac} answers, but what was heard looks like {kind}. {WATCH}"),
        ),
        Objection::PinnedToAnother { mac, pinned } => (
            "pinned_to_another",
            format!(
                "it is pinned to {pinned}, and {mac} answers. If it was replaced, run \
                 `arpscope pin --undo {ip}` first."
            ),
        ),
        Objection::KernelDisagrees { mac, entry } => (
            "kernel_disagrees",
            format!(
                "{mac} answers, but the kernel's entry was {entry}. It has been replaced or forged: \
                 check the MAC on the device itself before you try again."
            ),
        ),
        Objection::Managed => ("managed", "another program keeps its entry (extern_learn).".into()),
    }
}

impl Report {
    pub fn print(&self, format: Format, palette: Palette) -> io::Result<()> {
        let mut out = report::stdout();
        match format {
            Format::Text => {
                let mut page = Page::new(out, palette);
                for (position, entry) in self.pins.iter().enumerate() {
                    if position > 0 {
                        page.blank()?;
                    }
                    entry.write_text(&mut page)?;
                }
                page.finish()
            }
            Format::Json => report::write_document(&mut out, self),
            Format::Csv => report::write_csv(&mut out, &self.pins),
        }
    }
}
