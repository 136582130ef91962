//! Where a webhook posts to, and with which headers. No error here quotes what it was given.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use ureq::http::header::{AUTHORIZATION, CONTENT_LENGTH, TRANSFER_ENCODING};
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Uri};

use crate::os::textfile;
use crate::util::text;

pub struct Endpoint {
    /// Without its credentials, which are among the headers.
    pub url: Uri,
    pub headers: HeaderMap,
}

impl Endpoint {
    /// Each of `header_flags` is `Name: value`, or `@FILE` for a file of such lines.
    pub fn new(url: &str, header_flags: &[&str]) -> Result<Self> {
        let mut headers = HeaderMap::new();
        for flag in header_flags {
            match flag.strip_prefix('@').map(Path::new) {
                Some(path) => add_file(&mut headers, path)?,
                None => add_line(&mut headers, flag).context("--webhook-header")?,
            }
        }
        let (url, credentials) = split_url(url).context(
            "--webhook needs a URL that starts with http:// or https://, \
             with any / ? or # in its password percent-encoded",
        )?;
        if let Some(credentials) = credentials.filter(|_| !headers.contains_key(AUTHORIZATION)) {
            headers.try_insert(AUTHORIZATION, basic_authorization(&credentials).parse()?)?;
        }
        Ok(Self { url, headers })
    }

    /// The only part that may be shown.
    pub fn host(&self) -> &str {
        self.url.host().unwrap_or_default()
    }

    /// A parameter of the URL's query.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = self.url.query()?.split('&').filter_map(|pair| pair.split_once('='));
        let (_, value) = pairs.find(|(key, value)| *key == name && !value.is_empty())?;
        Some(percent_decode_str(value).decode_utf8_lossy().into())
    }
}

/// The URL without its `user:password`, and that.
fn split_url(url: &str) -> Option<(Uri, Option<String>)> {
    let url: Uri = url.parse().ok()?;
    let scheme = url.scheme_str().filter(|scheme| matches!(*scheme, "http" | "https"))?;
    let (authority, host) = (url.authority()?.as_str(), url.host()?);
    let (credentials, server) = match authority.rsplit_once('@') {
        Some((credentials, server)) => (Some(credentials.into()), server),
        None => (None, authority),
    };
    // In http://user:pass/word@host the user would pass for the host, and be printed as such.
    if host.is_empty() || (server.trim_end_matches(':') != host && url.port().is_none()) {
        return None;
    }
    let path = url.path_and_query().map_or("/", |path| path.as_str());
    Some((format!("{scheme}://{server}{path}").parse().ok()?, credentials))
}

/// RFC 7617 wants the characters themselves, and a colon even without a password.
fn basic_authorization(credentials: &str) -> String {
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let decoded = percent_decode_str(user).chain([b':']).chain(percent_decode_str(password));
    format!("Basic {}", BASE64_STANDARD.encode(Vec::from_iter(decoded)))
}

fn add_file(headers: &mut HeaderMap, path: &Path) -> Result<()> {
    let content = textfile::read(path).context("--webhook-header")?;
    for (line, number) in content.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
        add_line(headers, line)
            .with_context(|| format!("--webhook-header: {}, line {number}", text::path(path)))?;
    }
    Ok(())
}

fn add_line(headers: &mut HeaderMap, line: &str) -> Result<()> {
    let parse = || {
        let (name, value) = line.split_once(':')?;
        Some((name.trim().parse::<HeaderName>().ok()?, value.trim().parse::<HeaderValue>().ok()?))
    };
    let (name, value) = parse().ok_or_else(|| anyhow!("write it as 'Name: value', on one line"))?;
    ensure!(
        name != CONTENT_LENGTH && name != TRANSFER_ENCODING,
        "{name} follows from the body; leave it out"
    );
    headers.try_append(name, value)?;
    Ok(())
}
