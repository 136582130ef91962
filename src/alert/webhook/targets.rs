//! Which format and which headers belong to which `--webhook`.

use anyhow::{Result, bail, ensure};

use super::WebhookFormat;

/// One `--webhook`, with the flags that belong to it.
pub struct WebhookTarget<'a> {
    pub url: &'a str,
    pub format: WebhookFormat,
    pub headers: Vec<&'a str>,
}

#[derive(Debug)]
pub struct Webhooks {
    pub urls: Vec<Placed<String>>,
    pub formats: Vec<Placed<WebhookFormat>>,
    pub headers: Vec<Placed<String>>,
}

#[derive(Debug)]
pub struct Placed<T> {
    /// On the command line.
    pub position: usize,
    pub value: T,
}

impl Webhooks {
    pub(in crate::alert) fn targets(&self) -> Result<Vec<WebhookTarget<'_>>> {
        let formats = self.format_of_each()?;
        let mut targets: Vec<_> = (self.urls.iter().zip(formats))
            .map(|(url, format)| WebhookTarget { url: &url.value, format, headers: Vec::new() })
            .collect();
        for header in &self.headers {
            // A header is often a credential, so it never goes to more than one server.
            let owner = match (targets.len(), self.urls_before(header.position)) {
                (0, _) => bail!("--webhook-header needs --webhook or ARPSCOPE_WEBHOOK"),
                (1, _) => 0,
                (_, 0) => {
                    bail!("with several webhooks, put each --webhook-header after its --webhook")
                }
                (_, before) => before - 1,
            };
            targets[owner].headers.push(&header.value);
        }
        Ok(targets)
    }

    fn format_of_each(&self) -> Result<Vec<WebhookFormat>> {
        let count = self.urls.len();
        ensure!(
            count > 0 || self.formats.is_empty(),
            "--webhook-format needs --webhook or ARPSCOPE_WEBHOOK"
        );
        match &self.formats[..] {
            [] => Ok(vec![WebhookFormat::default(); count]),
            // Between two webhooks, it may well be meant for one of them.
            [only] if [0, count].contains(&self.urls_before(only.position)) => {
                Ok(vec![only.value; count])
            }
            each if each.len() == count => Ok(each.iter().map(|format| format.value).collect()),
            _ => bail!(
                "give --webhook-format once for each webhook, or once for all, before or after them"
            ),
        }
    }

    fn urls_before(&self, position: usize) -> usize {
        self.urls.iter().filter(|url| url.position < position).count()
    }
}
