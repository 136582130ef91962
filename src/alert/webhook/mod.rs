//! `--webhook`. The URL's path, query and user often hold a secret, so only its host is ever shown.

mod endpoint;
mod format;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod targets;

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use jiff::fmt::rfc2822::DateTimeParser;
use ureq::http::header::RETRY_AFTER;
use ureq::http::{Request, Response, StatusCode};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::outlet::{Channel, Deadline};
use crate::model::{Entry, Time};
use endpoint::Endpoint;
pub use format::WebhookFormat;
use targets::WebhookTarget;
pub use targets::{Placed, Webhooks};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const RETRY_PAUSES: [Duration; 4] = [
    Duration::from_millis(500),
    Duration::from_secs(1),
    Duration::from_secs(2),
    Duration::from_secs(4),
];
/// The most that `Retry-After` is granted, so that one answer cannot silence the alerts for long.
const LONGEST_PAUSE: Duration = Duration::from_mins(1);

pub struct Webhook {
    /// Its place among several.
    number: Option<usize>,
    endpoint: Endpoint,
    format: WebhookFormat,
    agent: Agent,
    /// It outlasts an alert, because a server that asks for a pause means the next one too.
    not_before: Instant,
}

struct Failure {
    cause: String,
    may_pass: bool,
}

impl Webhook {
    pub fn new(target: &WebhookTarget<'_>, number: Option<usize>) -> Result<Self> {
        #[expect(
            deprecated,
            reason = "it lacks post-quantum key exchange; AWS-LC takes minutes to build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider.into())
            .root_certs(RootCerts::PlatformVerifier);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(TIME_LIMIT))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("arpscope/", env!("CARGO_PKG_VERSION")));
        Ok(Self {
            number,
            endpoint: Endpoint::new(target.url, &target.headers)?,
            format: target.format,
            agent: config.build().into(),
            not_before: Instant::now(),
        })
    }

    fn request(&self, entry: &Entry) -> Result<Request<Vec<u8>>> {
        let post = self.format.post(entry)?;
        let mut request = Request::post(&self.endpoint.url).body(post.body)?;
        *request.headers_mut() = self.endpoint.headers.clone();
        for (name, value) in post.headers {
            request.headers_mut().try_entry(name)?.or_try_insert(value.parse()?)?;
        }
        Ok(request)
    }

    fn send(&mut self, request: Request<Vec<u8>>) -> Result<(), Failure> {
        let cause = match self.agent.run(request) {
            Ok(response) => return self.take_answer(&response),
            Err(ureq::Error::Timeout(_)) => "it did not answer in time".into(),
            Err(ureq::Error::HostNotFound) => "the name does not resolve".into(),
            Err(error @ (ureq::Error::Io(_) | ureq::Error::Rustls(_) | ureq::Error::Tls(_))) => {
                error.to_string()
            }
            // The other errors may quote the URL or a header.
            Err(_) => "the request failed".into(),
        };
        Err(Failure { cause, may_pass: true })
    }

    fn take_answer(&mut self, response: &Response<Body>) -> Result<(), Failure> {
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let asked = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok());
        if let Some(pause) = asked.and_then(|asked| parse_retry_after(asked, Time::now())) {
            self.not_before = Instant::now() + pause;
        }
        let hint = match status {
            StatusCode::BAD_REQUEST => "; check that --webhook-format names this service",
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "; check the credentials",
            _ if status.is_redirection() => "; give the URL that it redirects to",
            _ => "",
        };
        Err(Failure {
            cause: format!("it answered {status}{hint}"),
            may_pass: status.is_server_error() || matches!(status.as_u16(), 408 | 429),
        })
    }

    fn explain(&self, failure: Failure) -> anyhow::Error {
        anyhow!("{}: {}", self.endpoint.host(), failure.cause)
    }
}

impl Channel for Webhook {
    fn name(&self) -> &'static str {
        "webhook"
    }

    fn title(&self) -> String {
        self.number.map_or_else(|| self.name().into(), |number| format!("webhook {number}"))
    }

    fn wants_whole_incidents(&self) -> bool {
        self.format != WebhookFormat::Json
    }

    fn deliver(&mut self, entry: &Entry, deadline: &Deadline) -> Result<()> {
        let (request, mut pauses) = (self.request(entry)?, RETRY_PAUSES.into_iter());
        if !deadline.sleep_until(self.not_before) {
            bail!("{}: it has asked for a pause", self.endpoint.host());
        }
        loop {
            let Err(failure) = self.send(request.clone()) else { return Ok(()) };
            let pause = pauses.next().filter(|_| failure.may_pass);
            let next_try = pause.map(|pause| self.not_before.max(Instant::now() + pause));
            if !next_try.is_some_and(|next_try| deadline.sleep_until(next_try)) {
                return Err(self.explain(failure));
            }
        }
    }

    fn deliver_once(&mut self, entry: &Entry) -> Result<()> {
        self.send(self.request(entry)?).map_err(|failure| self.explain(failure))
    }
}

/// Seconds or a date (RFC 9110, section 10.2.3). Some servers send fractions.
fn parse_retry_after(value: &str, now: Time) -> Option<Duration> {
    let pause = match value.trim().parse::<f64>() {
        Ok(seconds) if seconds > LONGEST_PAUSE.as_secs_f64() => LONGEST_PAUSE,
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok()?,
        Err(_) => now.apart(now.max(DateTimeParser::new().parse_timestamp(value).ok()?.into())),
    };
    Some(pause.min(LONGEST_PAUSE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_is_bounded() {
        let now = Time::new(1_000_000_000, 0);
        for (value, millis) in [
            ("7", Some(7000)),
            ("0.25", Some(250)),
            ("1e300", Some(60_000)),
            ("Sun, 09 Sep 2001 01:47:00 GMT", Some(20_000)),
            ("Sun, 09 Sep 2001 01:00:00 GMT", Some(0)),
            ("Mon, 10 Sep 2001 01:00:00 GMT", Some(60_000)),
            ("-1", None),
            ("NaN", None),
            ("soon", None),
        ] {
            assert_eq!(parse_retry_after(value, now), millis.map(Duration::from_millis), "{value}");
        }
    }
}
