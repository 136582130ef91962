//! Which proxy a webhook goes through, by curl's rules for the environment. Unlike curl, a
//! receiver on this host is always reached directly: a proxy would look for it on its own.

use std::net::IpAddr;

use ipnet::IpNet;
use ureq::http::Uri;

const HTTP_PROXY_PORT: u16 = 1080;

pub struct ProxySetting {
    pub variable: &'static str,
    pub url: String,
}

pub fn choose(url: &Uri, read: impl Fn(&str) -> Option<String>) -> Option<ProxySetting> {
    let first_set = |variables: &[&'static str]| {
        variables.iter().find_map(|variable| {
            Some(ProxySetting { variable, url: read(variable).filter(|url| !url.is_empty())? })
        })
    };
    let host = url.host()?.trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase();
    let exceptions = first_set(&["no_proxy", "NO_PROXY"]).map(|list| list.url).unwrap_or_default();
    if is_local(&host) || is_excepted(&host, &exceptions.to_ascii_lowercase()) {
        return None;
    }
    // HTTP_PROXY does not count, because a request's header can set it for a CGI program.
    first_set(match url.scheme_str() {
        Some("https") => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        _ => &["http_proxy", "all_proxy", "ALL_PROXY"],
    })
}

/// An HTTPS proxy without a port is on 443, for curl as for ureq.
pub fn with_port(proxy: &str) -> Option<String> {
    let proxy: Uri = proxy.parse().ok()?;
    let scheme = proxy.scheme_str().unwrap_or("http");
    let server = proxy.authority()?.as_str().trim_end_matches(':');
    Some(match (scheme, proxy.port()) {
        ("http", None) => format!("http://{server}:{HTTP_PROXY_PORT}"),
        _ => format!("{scheme}://{server}"),
    })
}

fn is_local(host: &str) -> bool {
    is_in_domain(host, "localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

fn is_excepted(host: &str, list: &str) -> bool {
    let fits = |entry: &str| match host.parse::<IpAddr>() {
        Ok(ip) => {
            entry.parse() == Ok(ip) || entry.parse().is_ok_and(|net: IpNet| net.contains(&ip))
        }
        Err(_) => is_in_domain(host, entry.trim_matches('.')),
    };
    list.trim() == "*" || list.split([',', ' ']).any(fits)
}

fn is_in_domain(host: &str, domain: &str) -> bool {
    host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_http_proxy_without_a_port_is_where_curl_looks_for_it() {
        for (given, used) in [
            ("proxy", "http://proxy:1080"),
            ("http://me:pass@[2001:db8::1]/", "http://me:pass@[2001:db8::1]:1080"),
            ("proxy:80", "http://proxy:80"),
            ("https://proxy", "https://proxy"),
        ] {
            assert_eq!(with_port(given).unwrap(), used);
        }
    }

    #[test]
    fn the_variables_count_as_they_do_for_curl() {
        for (url, environment, chosen) in [
            ("http://a.example", "http_proxy=p", Some("http_proxy")),
            ("http://a.example", "HTTP_PROXY=p https_proxy=p", None),
            ("https://a.example", "http_proxy=p", None),
            ("https://a.example", "ALL_PROXY=p HTTPS_PROXY=p", Some("HTTPS_PROXY")),
            ("https://a.example", "https_proxy= all_proxy=p", Some("all_proxy")),
            ("https://a.Example", "all_proxy=p no_proxy=x,.example", None),
            ("https://an-example", "all_proxy=p no_proxy=example,", Some("all_proxy")),
            ("https://a.example", "all_proxy=p NO_PROXY=*", None),
            ("http://192.0.2.7:80", "all_proxy=p no_proxy=192.0.2.0/24", None),
            ("http://192.0.2.7", "all_proxy=p no_proxy=2.7", Some("all_proxy")),
            ("http://[::1]:80", "all_proxy=p", None),
            ("http://localhost", "all_proxy=p", None),
        ] {
            let read = |name: &str| {
                let mut pairs = environment.split(' ').filter_map(|pair| pair.split_once('='));
                pairs.find(|(variable, _)| *variable == name).map(|(_, value)| value.into())
            };
            let proxy = choose(&url.parse().unwrap(), read);
            assert_eq!(proxy.map(|proxy| proxy.variable), chosen, "{url} with {environment}");
        }
    }
}
