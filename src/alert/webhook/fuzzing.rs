//! A webhook's flags and its server's answer, for the fuzz target.

use std::time::Duration;

use super::{Endpoint, LONGEST_PAUSE, parse_retry_after};
use crate::model::Time;

/// Takes `text` as a URL, as a header, and as the value of `Retry-After`.
pub fn webhook(text: &str) {
    if let Ok(endpoint) = Endpoint::new(text, &[]) {
        assert!(endpoint.url.authority().is_some_and(|server| !server.as_str().contains('@')));
    }
    // After an @ it would be a file to read.
    let _ = Endpoint::new("http://example.com", &[text.trim_start_matches('@')]);
    let pause = parse_retry_after(text, Duration::from_secs(1), Time::new(1_800_000_000, 0));
    assert!(pause.is_none_or(|pause| pause <= LONGEST_PAUSE));
}
