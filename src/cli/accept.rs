//! The flags of `accept`.

use std::path::PathBuf;

use clap::Args;

use super::DEFAULT_HISTORY;
use crate::model::{Allowed, Mac};
use crate::report::Format;
use crate::settings::allow;
use crate::util::text;

#[derive(Debug, Args)]
pub struct Accept {
    /// The devices' MACs; with --name, they are one device
    #[arg(required = true, value_name = "MAC", value_parser = parse_card)]
    pub macs: Vec<Mac>,
    /// What to call it
    #[arg(long, value_parser = parse_name, conflicts_with = "undo")]
    pub name: Option<String>,
    /// Also accept these kinds of event from it, such as scan, or all
    #[arg(long, value_name = "KIND,...", value_parser = allow::parse)]
    pub allow: Vec<Allowed>,
    /// Make it a stranger again; with --allow, take back only those kinds
    #[arg(long)]
    pub undo: bool,
    /// The history to keep it in
    #[arg(long, value_name = "FILE", default_value = DEFAULT_HISTORY)]
    pub db: PathBuf,
    /// How to print the result
    #[arg(long, default_value = "text")]
    pub format: Format,
}

fn parse_card(input: &str) -> Result<Mac, String> {
    Some(input.parse()?).filter(Mac::is_a_card).ok_or_else(|| "no device can have this MAC".into())
}

fn parse_name(name: &str) -> Result<String, &'static str> {
    text::name(name.as_bytes()).ok_or("give a name, or leave --name out")
}
