//! The output of `audit`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::Page;
use crate::audit::{Advisory, Id, meaning};
use crate::model::host::sysctl::{Key, Origin, Setting, Sysctls};
use crate::model::host::{Link, Master, Snapshot};
use crate::model::{IndexMap, Severity, text};

/// This many alike interfaces become one row.
const FOLD_FROM: usize = 4;
const MOST_FIX_LINES: usize = 8;

pub const NO_CURE: &str = "No sysctl prevents ARP poisoning. Only permanent entries, or ARP inspection on the switch, do.";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Audit {
    pub interfaces: Vec<Interface>,
    pub advisories: Vec<Advisory>,
    pub skipped: Vec<Id>,
    pub caveats: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    pub name: String,
    pub sysctls: BTreeMap<Key, Setting>,
}

impl Interface {
    fn new(name: &str, sysctls: &Sysctls) -> Self {
        Self {
            name: name.into(),
            sysctls: Key::EVERY.map(|key| (key, sysctls.setting(name, key))).into(),
        }
    }

    /// `1 (all)`
    pub fn cell(&self, key: Key) -> String {
        let Setting { effective, origin, .. } = self.sysctls[&key];
        match origin {
            Origin::Kernel => effective.to_string(),
            Origin::All => format!("{effective} (all)"),
            Origin::Own => format!("{effective} (own)"),
        }
    }
}

impl Audit {
    pub fn new(host: &Snapshot, links: &[&Link], advisories: Vec<Advisory>) -> Self {
        Self {
            interfaces: links
                .iter()
                .map(|link| Interface::new(&link.name, &host.sysctls))
                .collect(),
            advisories,
            skipped: Vec::new(),
            caveats: [vrf_caveat(links), rule_caveat(host)].into_iter().flatten().collect(),
        }
    }

    /// The interfaces, with those of like names and equal `keys` as one.
    pub fn folded(&self, keys: &[Key]) -> Vec<(String, &Interface)> {
        let mut groups: IndexMap<_, Vec<&Interface>> = IndexMap::default();
        for interface in &self.interfaces {
            let stem: String =
                interface.name.chars().take_while(char::is_ascii_alphabetic).take(4).collect();
            // What follows these is hexadecimal, and so may begin with a letter.
            let stem = ["lxc", "tap", "eni", "azv", "gke"]
                .into_iter()
                .find(|short| stem.starts_with(short))
                .map_or(stem.clone(), String::from);
            let values: Vec<String> = keys.iter().map(|key| interface.cell(*key)).collect();
            groups.entry((stem, values)).or_default().push(interface);
        }
        let mut rows = Vec::new();
        for ((stem, _), members) in groups {
            if members.len() >= FOLD_FROM {
                rows.push((format!("{stem}* ({})", members.len()), members[0]));
            } else {
                rows.extend(members.into_iter().map(|member| (member.name.clone(), member)));
            }
        }
        rows
    }

    pub fn verdict(&self) -> String {
        let count = |severity| {
            self.advisories.iter().filter(|advisory| advisory.severity == severity).count()
        };
        match (count(Severity::Warning), count(Severity::Notice)) {
            (0, 0) => "Nothing to mend.".into(),
            (0, notices) => {
                format!("Nothing to mend; {} to know of.", text::count(notices, "notice"))
            }
            (warnings, _) => format!("{} to mend.", text::count(warnings, "warning")),
        }
    }

    /// Each value in use of the four main sysctls, with its meaning.
    pub fn legend(&self) -> Vec<(String, &'static str)> {
        let values = self
            .interfaces
            .iter()
            .flat_map(|interface| Key::MAIN.map(|key| (key, interface.sysctls[&key].effective)));
        values
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(|(key, value)| (format!("{key}={value}"), meaning(key, value)))
            .collect()
    }

    pub fn write_text(&self, mut page: Page<impl Write>, verbose: bool) -> io::Result<()> {
        page.paragraph(0, &self.verdict())?;
        if !self.skipped.is_empty() {
            let checks = self.skipped.iter().map(Id::to_string).collect::<Vec<_>>().join(", ");
            page.paragraph(
                0,
                &format!(
                    "A file has no addresses or routes, so these checks were left out: {checks}."
                ),
            )?;
        }
        self.caveats.iter().try_for_each(|caveat| page.paragraph(0, caveat))?;
        match verbose {
            _ if self.interfaces.is_empty() => {
                page.paragraph(0, "No interface is up and uses ARP.")?
            }
            true => self.write_every_key(&mut page)?,
            false => self.write_main_keys(&mut page)?,
        }
        if !self.advisories.is_empty() {
            page.heading("Advisories")?;
        }
        for (position, advisory) in self.advisories.iter().enumerate() {
            if position > 0 {
                page.blank()?;
            }
            write_advisory(&mut page, advisory, if verbose { usize::MAX } else { MOST_FIX_LINES })?;
        }
        page.blank()?;
        if self
            .advisories
            .iter()
            .any(|advisory| advisory.severity >= Severity::Warning && !advisory.fix.is_empty())
        {
            page.paragraph(
                0,
                "--format sysctl prints the fixes for the warnings as a file for /etc/sysctl.d.",
            )?;
        }
        page.paragraph(0, NO_CURE)?;
        page.finish()
    }

    fn write_main_keys(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        page.heading("Effective values")?;
        let rows = self.folded(&Key::MAIN).into_iter().map(|(name, interface)| {
            let [ignore, announce, filter, reverse_path] = Key::MAIN.map(|key| interface.cell(key));
            [name, ignore, announce, filter, reverse_path]
        });
        page.table(["Interface", "arp_ignore", "arp_announce", "arp_filter", "rp_filter"], rows)?;
        page.blank()?;
        page.paragraph(
            2,
            "A value comes from `all` or the interface's own; unmarked, it is the default.",
        )?;
        self.legend()
            .into_iter()
            .try_for_each(|(setting, meaning)| page.hanging(2, &format!("{setting:16}"), meaning))
    }

    fn write_every_key(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let shown =
            |value: Option<i32>| value.map_or_else(|| "-".into(), |value| value.to_string());
        self.folded(&Key::EVERY).into_iter().try_for_each(|(name, interface)| {
            page.heading(&name)?;
            let rows = interface.sysctls.iter().map(|(key, setting)| {
                [
                    key.to_string(),
                    shown(setting.all),
                    shown(setting.own),
                    setting.effective.to_string(),
                    meaning(*key, setting.effective).into(),
                ]
            });
            page.table(["Sysctl", "All#", "Own#", "Effective#", "Meaning"], rows)
        })
    }
}

fn vrf_caveat(links: &[&Link]) -> Option<String> {
    let in_vrf = links.iter().filter(|link| link.master == Some(Master::Vrf));
    let names = text::list(in_vrf.map(|link| &link.name));
    (!names.is_empty())
        .then(|| format!("VRFs are not modelled, so the addresses on {names} were not checked."))
}

fn rule_caveat(host: &Snapshot) -> Option<String> {
    let unknown = host.rules.iter().filter(|rule| rule.has_unknown_selector);
    let priorities = text::list(unknown.map(|rule| rule.priority));
    (!priorities.is_empty()).then(|| {
        format!(
            "A selector in `ip rule` at priority {priorities} is not modelled, so what depends on it was not checked."
        )
    })
}

fn write_advisory(
    page: &mut Page<impl Write>,
    advisory: &Advisory,
    most_lines: usize,
) -> io::Result<()> {
    let severity =
        page.palette.by_severity(advisory.severity, advisory.severity.to_string().to_uppercase());
    page.paragraph(2, &format!("{severity} {}", advisory.id))?;
    page.paragraph(4, &advisory.message)?;
    for (position, fix) in advisory.fix.iter().take(most_lines).enumerate() {
        page.hanging(4, if position == 0 { "Fix:  " } else { "      " }, &fix.to_string())?;
    }
    if advisory.fix.len() > most_lines {
        page.paragraph(10, &format!("and {} more; -v shows all", advisory.fix.len() - most_lines))?;
    }
    page.hanging(
        4,
        if advisory.fix.is_empty() { "Note: " } else { "Risk: " },
        &advisory.side_effects,
    )
}

pub fn write_sysctl_file(out: &mut impl Write, plan: &[Advisory]) -> io::Result<()> {
    let comment = |text: &str| {
        textwrap::fill(
            text,
            textwrap::Options::new(80).initial_indent("# ").subsequent_indent("# "),
        )
    };
    if plan.is_empty() {
        writeln!(out, "# arpscope audit found no warning, so there is nothing to set.")?;
    } else {
        writeln!(
            out,
            "# Fixes from arpscope audit. Save as /etc/sysctl.d/90-arpscope.conf, then run\n# sysctl --system"
        )?;
    }
    for step in plan {
        writeln!(out, "\n{}", comment(&format!("{}: {}", step.id, step.message)))?;
        writeln!(out, "{}", comment(&format!("Risk: {}", step.side_effects)))?;
        step.fix.iter().try_for_each(|fix| writeln!(out, "{fix}"))?;
    }
    out.flush()
}
