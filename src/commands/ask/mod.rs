//! `scan`, `probe` and `pin`: the commands that send.

mod line;
mod links;
mod listener;
pub mod pin;
pub mod probe;
pub mod scan;

use crate::cli::Patience;
use crate::inquiry::Persistence;

impl Patience {
    fn persistence(&self, insists: bool) -> Persistence {
        Persistence { tries: self.tries, timeout: self.timeout, insists }
    }
}
