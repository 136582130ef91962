//! The output of `audit`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use struct_field_names_as_array::FieldNamesAsSlice;
use strum::VariantArray;

use super::Page;
use super::wording::{self, meaning, nd_meaning};
use crate::audit::{Advice, Fix, Id};
use crate::model::Severity;
use crate::model::host::sysctl::{Key, Setting};
use crate::model::host::{Link, NdKey, Snapshot};
use crate::util::{IndexMap, distinct, text};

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, FieldNamesAsSlice)]
pub struct Advisory {
    pub id: Id,
    pub severity: Severity,
    /// Empty where it concerns the whole host.
    pub interfaces: Vec<String>,
    pub message: String,
    pub fix: Vec<Fix>,
    pub side_effects: String,
    #[serde(skip)]
    #[field_names_as_slice(skip)]
    pub is_lapsing_fix: bool,
}

impl Advisory {
    /// A message may hold a count that moves all the time; that alone is no change.
    pub fn is_same_as(&self, other: &Self) -> bool {
        (self.id, self.severity, &self.interfaces, &self.fix)
            == (other.id, other.severity, &other.interfaces, &other.fix)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interface {
    pub name: String,
    pub sysctls: BTreeMap<Key, Setting>,
    pub ipv6_sysctls: BTreeMap<NdKey, Setting>,
}

impl Interface {
    fn new(name: &str, host: &Snapshot) -> Self {
        let for_ipv6 = NdKey::VARIANTS.iter().filter(|_| host.ipv6.has_sysctls());
        Self {
            name: name.into(),
            sysctls: Key::VARIANTS
                .iter()
                .map(|&key| (key, host.sysctls.setting(name, key)))
                .collect(),
            ipv6_sysctls: for_ipv6
                .map(|&key| (key, host.ipv6.sysctls.setting(name, key)))
                .collect(),
        }
    }

    pub fn cell(&self, key: Key) -> String {
        self.sysctls[&key].to_string()
    }
}

impl Audit {
    pub fn new(host: &Snapshot, links: &[&Link], advice: &[Advice]) -> Self {
        Self {
            interfaces: links.iter().map(|link| Interface::new(&link.name, host)).collect(),
            advisories: advice.iter().map(wording::advisory).collect(),
            skipped: Vec::new(),
            caveats: rule_caveat(host).into_iter().collect(),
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
            let for_ipv6 = Vec::from_iter(interface.ipv6_sysctls.values().map(Setting::to_string));
            groups.entry((stem, [values, for_ipv6])).or_default().push(interface);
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
            (0, _) if self.advisories.iter().any(|advisory| advisory.is_lapsing_fix) => {
                "This host answers as it should for now, but a setting that it needs will be lost at boot.".into()
            }
            (0, 0) => "Nothing to mend.".into(),
            (0, notices) => {
                format!("Nothing to mend. See below for {}.", text::count(notices, "notice"))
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
        distinct(values)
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
        if self.advisories.iter().any(|advisory| {
            (advisory.severity >= Severity::Warning || advisory.is_lapsing_fix)
                && !advisory.fix.is_empty()
        }) {
            page.paragraph(
                0,
                "--format sysctl prints the fixes that this host needs as a file for /etc/sysctl.d.",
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
        for (setting, meaning) in self.legend() {
            page.hanging(2, &format!("{setting:16}"), meaning)?;
        }
        self.write_main_ipv6_keys(page)
    }

    fn write_main_ipv6_keys(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let (mut rows, mut in_use) = (Vec::new(), BTreeSet::new());
        for (name, Interface { ipv6_sysctls: settings, .. }) in self.folded(&Key::MAIN) {
            let [Some(routers), Some(redirects), Some(dad), Some(forwarding)] =
                NdKey::MAIN.map(|key| settings.get(&key).map(Setting::to_string))
            else {
                return Ok(());
            };
            rows.push([name, routers, redirects, dad, forwarding]);
            in_use.extend(NdKey::MAIN.map(|key| (key, settings[&key].effective)));
        }
        page.heading("Effective values for IPv6")?;
        page.table(
            ["Interface", "accept_ra", "accept_redirects", "accept_dad", "forwarding"],
            rows,
        )?;
        page.blank()?;
        in_use.into_iter().try_for_each(|(key, value)| {
            page.hanging(2, &format!("{:20}", format!("{key}={value}")), nd_meaning(key, value))
        })
    }

    fn write_every_key(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let shown =
            |value: Option<i32>| value.map_or_else(|| "-".into(), |value| value.to_string());
        self.folded(Key::VARIANTS).into_iter().try_for_each(|(name, interface)| {
            page.heading(&name)?;
            let row = |name: String, setting: &Setting, meaning: &str| {
                let Setting { all, own, effective, .. } = *setting;
                [name, shown(all), shown(own), effective.to_string(), meaning.into()]
            };
            let ipv4 = interface.sysctls.iter().map(|(key, setting)| {
                row(key.to_string(), setting, meaning(*key, setting.effective))
            });
            let ipv6 = interface.ipv6_sysctls.iter().map(|(key, setting)| {
                row(format!("ipv6 {key}"), setting, nd_meaning(*key, setting.effective))
            });
            page.table(["Sysctl", "All#", "Own#", "Effective#", "Meaning"], ipv4.chain(ipv6))
        })
    }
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

pub fn write_sysctl_file(out: &mut impl Write, plan: &[Advice]) -> io::Result<()> {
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
    for step in plan.iter().map(wording::advisory) {
        writeln!(out, "\n{}", comment(&format!("{}: {}", step.id, step.message)))?;
        writeln!(out, "{}", comment(&format!("Risk: {}", step.side_effects)))?;
        step.fix.iter().try_for_each(|fix| writeln!(out, "{fix}"))?;
    }
    out.flush()
}
