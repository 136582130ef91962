//! Where on a local bridge a MAC is.

use serde::{Deserialize, Serialize};
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Mac;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BridgePort {
    pub name: String,
    pub alias: Option<String>,
    pub bridge: String,
    /// How many MACs the bridge has learnt on it. With several, it may lead to another switch.
    pub macs: usize,
}

/// The fields that a port has in JSON and CSV.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, FieldNamesAsSlice)]
pub struct PortFields {
    pub port: Option<String>,
    pub port_alias: Option<String>,
}

impl From<Option<&BridgePort>> for PortFields {
    fn from(port: Option<&BridgePort>) -> Self {
        Self {
            port: port.map(|port| port.name.clone()),
            port_alias: port.and_then(|port| port.alias.clone()),
        }
    }
}

impl PortFields {
    /// `tap100i0 (mail server)`
    pub fn label(&self) -> Option<String> {
        let alias = self.port_alias.as_ref().map(|alias| format!(" ({alias})"));
        Some(self.port.clone()? + &alias.unwrap_or_default())
    }
}

impl BridgePort {
    pub fn label(&self) -> String {
        PortFields::from(Some(self)).label().unwrap_or_default()
    }
}

/// A bridge has learnt a MAC on another port than before.
#[derive(Clone, Debug, PartialEq)]
pub struct PortChange {
    pub mac: Mac,
    pub bridge: String,
    /// The one that it has left, and the one that it is now behind.
    pub ports: [String; 2],
}
