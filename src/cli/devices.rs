//! The flags of `devices`.

use std::path::PathBuf;

use clap::{Args, value_parser};

use super::{DEFAULT_SOCKET, Detection, Resolve};
use crate::model::Query;
use crate::report::Format;

#[derive(Debug, Args)]
pub struct Devices {
    /// An IP address, a range such as 192.0.2.0/24 or '192.0.2.*', a MAC, or part of a name or vendor
    #[arg(value_parser = Query::parse)]
    pub query: Option<Query>,
    /// The running monitor's socket
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET, conflicts_with_all = ["db", "read"])]
    pub socket: PathBuf,
    /// Ask this history instead
    #[arg(long, value_name = "FILE", conflicts_with = "read")]
    pub db: Option<PathBuf>,
    /// Read this capture instead; - is standard input; may be repeated
    #[arg(short, long, value_name = "FILE")]
    pub read: Vec<PathBuf>,
    /// List only the devices that are not known
    #[arg(long)]
    pub unknown: bool,
    /// List only this VLAN; 0 is untagged; may be repeated
    #[arg(long = "vlan", value_name = "ID", value_delimiter = ',', value_parser = value_parser!(u16).range(..4096))]
    pub vlans: Vec<u16>,
    /// How to print the list; --devices reads the csv back
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub resolve: Resolve,
    #[command(flatten)]
    pub detection: Detection,
}
