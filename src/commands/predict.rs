//! `arpscope predict`

use anyhow::{Result, ensure};

use crate::audit::topology;
use crate::cli::Predict;
use crate::host;
use crate::report::{self, Palette};

pub fn run(args: &Predict, palette: Palette) -> Result<()> {
    let host = host::read_snapshot()?;
    let links =
        host::choose_links(&host.links, &args.interfaces, topology::worth_predicting(&host))?;
    ensure!(!links.is_empty(), "no interface is up and uses ARP; name one with -i");
    let predictions = topology::predict(&host, &links, &args.senders, &args.targets);
    ensure!(
        !predictions.is_empty(),
        "this host has no IPv4 address outside loopback; name a target"
    );
    Ok(report::predict::print(&predictions, args.format, palette)?)
}
