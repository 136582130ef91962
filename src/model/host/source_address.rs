//! The addresses from which this host asks.

use crate::model::Ip;

/// The sender's side of a question.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SourceAddress {
    pub mac: [u8; 6],
    /// A probe has none.
    pub ip: Option<Ip>,
}

impl SourceAddress {
    /// The same card, with no address.
    pub fn probing(self) -> Self {
        Self { ip: None, ..self }
    }
}
