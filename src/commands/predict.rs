//! `arpscope predict`

use anyhow::{Result, bail};
use serde::Serialize;

use crate::audit::answer::Answer;
use crate::audit::topology;
use crate::cli::Predict;
use crate::host;
use crate::model::host::{Link, LinkKind};
use crate::report::{self, Format, Palette};

#[derive(Serialize)]
struct Document<'a> {
    answers: &'a [Answer],
}

pub fn run(args: &Predict, palette: Palette) -> Result<()> {
    const FEW: usize = 8;
    let host = crate::host::read_snapshot()?;
    // A container host has hundreds of veths without addresses, which would bury the answer.
    let has_many = host.links.iter().filter(|link| link.uses_arp()).count() > FEW;
    let is_clutter = |link: &Link| {
        has_many && link.kind == LinkKind::Veth && host.addresses_on(link.index).next().is_none()
    };
    let links = host::choose_links(&host.links, &args.interfaces, |link| {
        link.uses_arp() && !is_clutter(link)
    })?;
    if links.is_empty() {
        bail!("no interface is up and uses ARP; name one with -i");
    }
    let answers = topology::predict(&host, &links, &args.senders, &args.targets);
    if answers.is_empty() {
        bail!("this host has no IPv4 address outside loopback; name a target");
    }
    let mut out = report::stdout();
    Ok(match args.format {
        Format::Text => report::predict::write_text(&mut out, palette, &answers),
        Format::Json => report::write_document(&mut out, Document { answers: &answers }),
        Format::Csv => report::write_csv(&mut out, Answer::COLUMNS, &answers),
    }?)
}
