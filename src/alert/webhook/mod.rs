//! `--webhook`. The URL's path, query and user often hold a secret, so only its host is ever shown.

use std::time::Duration;

use anyhow::{Result, anyhow};
use serde::Serialize;
use ureq::Agent;
use ureq::http::Uri;
use ureq::tls::{RootCerts, TlsConfig};

use super::outlet::{Channel, Deadline};
use crate::model::Entry;
use crate::report::stream::{EventLine, Line};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const RETRY_AFTER: [Duration; 4] = [
    Duration::from_millis(500),
    Duration::from_secs(1),
    Duration::from_secs(2),
    Duration::from_secs(4),
];

pub struct Webhook {
    url: Uri,
    agent: Agent,
}

#[derive(Serialize)]
struct Body<'a> {
    #[serde(flatten)]
    line: Line<'a>,
    /// What chat services show.
    text: String,
}

impl Webhook {
    pub fn new(url: &str) -> Result<Self> {
        let is_web = |url: &Uri| {
            matches!(url.scheme_str(), Some("http" | "https"))
                && url.host().is_some_and(|host| !host.is_empty())
        };
        let url =
            url.parse().ok().filter(is_web).ok_or_else(|| {
                anyhow!("--webhook needs a URL that starts with http:// or https://")
            })?;
        let tls = TlsConfig::builder().root_certs(RootCerts::PlatformVerifier);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(TIME_LIMIT))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("arpscope/", env!("CARGO_PKG_VERSION")));
        Ok(Self { url, agent: config.build().into() })
    }

    /// On failure: the cause, and whether trying again could help.
    fn post(&self, body: &[u8]) -> Result<(), (String, bool)> {
        match self
            .agent
            .post(&self.url)
            .content_type("application/json")
            .send(body)
            .map(|response| response.status())
        {
            Ok(status) if status.is_success() => Ok(()),
            Ok(status) => Err((
                format!("it answered {status}"),
                status.is_server_error() || matches!(status.as_u16(), 408 | 429),
            )),
            Err(ureq::Error::Timeout(_)) => Err(("it did not answer in time".into(), true)),
            Err(ureq::Error::HostNotFound) => Err(("the name does not resolve".into(), true)),
            Err(error @ (ureq::Error::Io(_) | ureq::Error::Rustls(_) | ureq::Error::Tls(_))) => {
                Err((error.to_string(), true))
            }
            // The other errors may quote the URL.
            Err(_) => Err(("the request failed".into(), true)),
        }
    }
}

impl Channel for Webhook {
    fn name(&self) -> &'static str {
        "webhook"
    }

    fn deliver(&mut self, entry: &Entry, deadline: &Deadline) -> Result<()> {
        // A host's name must not become a link or a mention in a chat.
        let sentence = EventLine::new(entry)
            .sentence()
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        let sentence = sentence.replace('@', "@\u{200b}").replace("](", "] (");
        let body = serde_json::to_vec(&Body {
            line: Line::event(entry),
            text: format!("{} {sentence}", entry.event.severity),
        })?;
        let mut pauses = RETRY_AFTER.into_iter();
        loop {
            let Err((cause, may_help)) = self.post(&body) else { return Ok(()) };
            match pauses.next().filter(|pause| may_help && deadline.leaves(*pause)) {
                Some(pause) => std::thread::sleep(pause),
                None => return Err(anyhow!("{}: {cause}", self.url.host().unwrap_or_default())),
            }
        }
    }
}
