//! `arpscope audit`

use std::path::Path;

use anyhow::{Result, bail};

use super::Exit;
use crate::audit::{self, Id};
use crate::cli::{self, AuditFormat, Subject};
use crate::host;
use crate::host::sysctl_text::Assignments;
use crate::model::host::Snapshot;
use crate::os::textfile;
use crate::report::audit::{Audit, write_sysctl_file};
use crate::report::{self, Page, Palette};
use crate::util::text;

const MOST_FAULTS_SHOWN: usize = 20;

pub fn run(args: &cli::Audit, palette: Palette) -> Result<Exit> {
    let with_ipv6 = args.config.load(Subject::ThisSite)?.ipv6;
    let host = match &args.from {
        Some(path) => saved_host(path, with_ipv6)?,
        None => host::read_snapshot_with(with_ipv6)?,
    };
    let boot = args.from.is_none().then(|| host::sysctl::read_boot_values(&host));
    let links =
        host::choose_links(&host.links, &args.interfaces, audit::topology::is_worth_auditing)?;
    let named = links.iter().filter(|_| !host::means_any(&args.interfaces));
    let named: Vec<String> = named.map(|link| link.name.clone()).collect();
    let mut advisories = audit::advise(&host, boot.as_ref());
    advisories.retain(|advisory| advisory.concerns(&named));
    let worst = advisories.iter().map(|advisory| advisory.severity).max();
    advisories.retain(|advisory| advisory.severity >= args.min_severity);
    let skipped = if args.from.is_some() { Id::NEED_A_HOST.into() } else { Vec::new() };
    let result = Audit { skipped, ..Audit::new(&host, &links, &advisories) };

    let mut out = report::stdout();
    let written = match args.format {
        AuditFormat::Text => result.write_text(Page::new(out, palette), args.verbose),
        AuditFormat::Json => report::write_document(&mut out, &result),
        AuditFormat::Csv => report::write_csv(&mut out, &result.advisories),
        AuditFormat::Sysctl => {
            write_sysctl_file(&mut out, &audit::plan(&host, boot.as_ref(), &named))
        }
    };
    report::unless_closed(written.map_err(Into::into))?;
    Ok(args.fail_on.judge(worst))
}

fn saved_host(path: &Path, with_ipv6: bool) -> Result<Snapshot> {
    let (name, content) = (text::path(path), textfile::read(path)?);
    let ipv4 = Assignments::parse(&content, &name);
    let ipv6 = Assignments::parse(if with_ipv6 { &content } else { "" }, &name);
    ipv4.faults.iter().chain(&ipv6.faults).take(MOST_FAULTS_SHOWN).for_each(crate::os::note);
    if !ipv4.sets_any() && !ipv6.sets_any() {
        bail!(
            "{name}: no ARP sysctl is set in it; give the output of `sysctl -a`, or lines like net.ipv4.conf.all.arp_ignore = 1"
        );
    }
    Ok(Snapshot::of_sysctls(ipv4.to_sysctls(), ipv6.to_sysctls()))
}
