//! The flags for webhooks, read together with their positions.

use clap::{ArgMatches, Args, Command, FromArgMatches, ValueHint};

use super::secrets::reveal;
use crate::alert::{Placed, WEBHOOK_VARIABLE, WebhookFormat, Webhooks};

// URLs and headers are checked later, because clap's errors would quote their secrets.
#[derive(Debug, Args)]
struct WebhookFlags {
    /// Post each alert to this address; it may be the name of a variable ARPSCOPE_WEBHOOK_NAME; may be repeated
    #[arg(long, value_name = "URL", env = WEBHOOK_VARIABLE, hide_env_values = true, value_hint = ValueHint::Url)]
    webhook: Vec<String>,
    /// What to post; give it once for all webhooks, or once for each [default: json]
    #[arg(long, value_name = "FORMAT")]
    webhook_format: Vec<WebhookFormat>,
    /// Add 'Name: value', each line of @FILE, or the header in a variable ARPSCOPE_WEBHOOK_NAME to the --webhook before it; may be repeated
    #[arg(long, value_name = "HEADER")]
    webhook_header: Vec<String>,
}

fn placed<T>(matches: &ArgMatches, flag: &str, values: Vec<T>) -> Vec<Placed<T>> {
    let positions = matches.indices_of(flag).into_iter().flatten();
    positions.zip(values).map(|(position, value)| Placed { position, value }).collect()
}

impl FromArgMatches for Webhooks {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let flags = WebhookFlags::from_arg_matches(matches)?;
        let revealed =
            |values: Vec<String>| values.into_iter().map(reveal).collect::<Result<_, _>>();
        let mut urls = Vec::new();
        // The variable can be set only once, so it may hold several URLs, or none.
        for Placed { position, value } in placed(matches, "webhook", revealed(flags.webhook)?) {
            urls.extend(value.split_whitespace().map(|url| Placed { position, value: url.into() }));
        }
        Ok(Self {
            urls,
            formats: placed(matches, "webhook_format", flags.webhook_format),
            headers: placed(matches, "webhook_header", revealed(flags.webhook_header)?),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}

impl Args for Webhooks {
    fn augment_args(command: Command) -> Command {
        WebhookFlags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        WebhookFlags::augment_args_for_update(command)
    }
}
