//! `--webhook`. The URL's path, query and user often hold a secret, so only its host is ever shown.

mod endpoint;
mod format;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod proxy;
mod targets;

use std::io::ErrorKind::{ConnectionReset, UnexpectedEof};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use jiff::fmt::rfc2822::DateTimeParser;
use ureq::http::header::RETRY_AFTER;
use ureq::http::{Request, Response, StatusCode, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body, Proxy, ProxyProtocol};

use super::channel::{Channel, Deadline, Failure, Fault};
use super::subscription::{Ends, Subscription};
use crate::model::Time;
use crate::report::stream::EventLine;
use endpoint::Endpoint;
pub use format::WebhookFormat;
use targets::WebhookTarget;
pub use targets::{Placed, Webhooks};

const TIME_LIMIT: Duration = Duration::from_secs(10);
/// The most that `Retry-After` is granted, so that one answer cannot silence the alerts for long.
const LONGEST_PAUSE: Duration = Duration::from_mins(1);
const LONGEST_ANSWER: u64 = 4096;

pub struct Webhook {
    /// Its place among several.
    number: Option<usize>,
    endpoint: Endpoint,
    format: WebhookFormat,
    ends: Ends,
    agent: Agent,
    /// The host, and any proxy, as errors name them.
    route: String,
}

impl Webhook {
    pub fn new(target: &WebhookTarget<'_>, number: Option<usize>, ends: Ends) -> Result<Self> {
        #[expect(
            deprecated,
            reason = "it lacks post-quantum key exchange; AWS-LC takes minutes to build"
        )]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(provider.into())
            .root_certs(RootCerts::PlatformVerifier);
        let endpoint = Endpoint::new(target.url, &target.headers)?;
        ensure!(
            target.format != WebhookFormat::Telegram || endpoint.parameter("chat_id").is_some(),
            "--webhook-format telegram needs a URL like https://api.telegram.org/botTOKEN/sendMessage?chat_id=CHAT"
        );
        let proxy = usable_proxy(&endpoint.url);
        let route = match &proxy {
            Some((proxy, variable)) => format!(
                "{} through the proxy {}:{}, which {variable} names",
                endpoint.host(),
                proxy.host(),
                proxy.port()
            ),
            None => endpoint.host().into(),
        };
        let config = Agent::config_builder()
            .proxy(proxy.map(|(proxy, _)| proxy))
            .tls_config(tls.build())
            .timeout_global(Some(TIME_LIMIT))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("arpscope/", env!("CARGO_PKG_VERSION")));
        Ok(Self {
            number,
            endpoint,
            route,
            ends,
            format: target.format,
            agent: config.build().into(),
        })
    }

    fn request(&self, alert: EventLine<'_>) -> Result<Request<Vec<u8>>> {
        let post = self.format.post(alert, self.endpoint.parameter("chat_id").as_deref())?;
        let mut request = Request::post(&self.endpoint.url).body(post.body)?;
        *request.headers_mut() = self.endpoint.headers.clone();
        for (name, value) in post.headers {
            request.headers_mut().try_entry(name)?.or_try_insert(value.parse()?)?;
        }
        Ok(request)
    }

    fn take_answer(&self, mut response: Response<Body>) -> Result<(), Failure> {
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let hint = match status {
            StatusCode::BAD_REQUEST | StatusCode::FORBIDDEN
                if self.format == WebhookFormat::Telegram =>
            {
                "; check the chat_id, and that the bot may write to that chat"
            }
            StatusCode::BAD_REQUEST => "; check that --webhook-format names this service",
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "; check the credentials",
            _ if status.is_redirection() => "; give the URL that it redirects to",
            _ => "",
        };
        let header = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok());
        let asked = header.map(String::from).or_else(|| match self.format {
            WebhookFormat::Telegram => telegram_retry_after(response.body_mut()),
            _ => None,
        });
        let unit = retry_after_unit(self.format, &self.endpoint.url);
        let pause = asked.and_then(|asked| parse_retry_after(&asked, unit, Time::now()));
        let may_pass = status.is_server_error() || matches!(status.as_u16(), 408 | 429);
        let fault = if may_pass { Fault::Busy(pause.unwrap_or_default()) } else { Fault::Refused };
        Err(fault.with(anyhow!("{}: it answered {status}{hint}", self.route)))
    }
}

impl Channel for Webhook {
    fn name(&self) -> &'static str {
        "webhook"
    }

    fn title(&self) -> String {
        self.number.map_or_else(|| self.name().into(), |number| format!("webhook {number}"))
    }

    fn identity(&self) -> String {
        let port = self.endpoint.url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{} webhook {}{port}", self.format, self.endpoint.host())
    }

    fn subscription(&self) -> Subscription {
        match self.format {
            WebhookFormat::Json => Subscription { ends: self.ends, ..Subscription::default() },
            _ => Subscription::for_chat(),
        }
    }

    fn deliver(&mut self, alert: EventLine<'_>, _: &Deadline) -> Result<(), Failure> {
        let error = match self.agent.run(self.request(alert)?) {
            Ok(response) => return self.take_answer(response),
            Err(error) => error,
        };
        // A server that hangs, or hangs up, may do so for this alert alone.
        let may_have_seen_it = match &error {
            ureq::Error::Timeout(_) => true,
            ureq::Error::Io(error) => matches!(error.kind(), ConnectionReset | UnexpectedEof),
            _ => false,
        };
        let cause = match error {
            ureq::Error::Timeout(_) => "it did not answer in time".into(),
            ureq::Error::HostNotFound => "the name does not resolve".into(),
            ureq::Error::ConnectProxyFailed(_) => "the proxy refused to connect".into(),
            ureq::Error::Io(_) | ureq::Error::Rustls(_) | ureq::Error::Tls(_) => error.to_string(),
            // The other errors may quote the URL or a header.
            _ => "the request failed".into(),
        };
        let fault = if may_have_seen_it { Fault::Busy(Duration::ZERO) } else { Fault::Unreachable };
        Err(fault.with(anyhow!("{}: {cause}", self.route)))
    }
}

/// The proxy that the environment names for a URL, and the variable that does.
fn usable_proxy(url: &Uri) -> Option<(Proxy, &'static str)> {
    let proxy::ProxySetting { variable, url } =
        proxy::choose(url, |name| std::env::var(name).ok())?;
    let is_http =
        |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let proxy = proxy::with_port(&url).and_then(|url| Proxy::new(&url).ok()).filter(is_http);
    if proxy.is_none() {
        crate::os::note(format!(
            "{variable} names no HTTP proxy, so the webhook connects directly"
        ));
    }
    Some((proxy?, variable))
}

fn telegram_retry_after(body: &mut Body) -> Option<String> {
    let answer = body.with_config().limit(LONGEST_ANSWER).reader();
    let answer: serde_json::Value = serde_json::from_reader(answer).ok()?;
    answer.pointer("/parameters/retry_after").map(ToString::to_string)
}

/// Discord counted in milliseconds until version 8 of its API, and the URLs that it hands out name
/// no version, which means 6.
fn retry_after_unit(format: WebhookFormat, url: &Uri) -> Duration {
    let is_discord = format == WebhookFormat::Discord
        || matches!(url.host(), Some("discord.com" | "discordapp.com"));
    let version =
        url.path().strip_prefix("/api/v").and_then(|rest| rest.split('/').next()?.parse().ok());
    if is_discord && version < Some(8_u32) {
        Duration::from_millis(1)
    } else {
        Duration::from_secs(1)
    }
}

/// A number or a date (RFC 9110, section 10.2.3). Some servers send fractions.
fn parse_retry_after(value: &str, unit: Duration, now: Time) -> Option<Duration> {
    let pause = match value.trim().parse::<f64>().map(|number| number * unit.as_secs_f64()) {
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
    fn only_the_older_discord_api_counts_in_milliseconds() {
        for (format, url, millis) in [
            (WebhookFormat::Discord, "https://discord.com/api/webhooks/1/x", 1),
            (WebhookFormat::Slack, "https://discord.com/api/webhooks/1/x/slack", 1),
            (WebhookFormat::Discord, "https://discord.com/api/v10/webhooks/1/x", 1000),
            (WebhookFormat::Slack, "https://hooks.slack.com/services/x", 1000),
        ] {
            assert_eq!(retry_after_unit(format, &url.parse().unwrap()).as_millis(), millis);
        }
    }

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
            assert_eq!(
                parse_retry_after(value, Duration::from_secs(1), now),
                millis.map(Duration::from_millis),
                "{value}"
            );
        }
    }
}
