//! What each service expects to be posted. Names come from the wire, so nothing in a message may
//! become a link, a mention or markup.

use serde::Serialize;
use serde_json::{Value, json};

use crate::alert::trial;
use crate::model::{Ended, Severity};
use crate::report::stream::{EventLine, Line};
use crate::util::text;

/// In bytes. Two of these and a headline fit the least room on offer: Discord's 2,000 characters.
const LONGEST_PARAGRAPH: usize = 950;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum WebhookFormat {
    /// The whole event, for programs
    #[default]
    Json,
    /// A Slack incoming webhook
    Slack,
    /// A Mattermost incoming webhook
    Mattermost,
    /// A Discord webhook
    Discord,
    /// A Microsoft Teams workflow
    Teams,
    /// An ntfy topic
    Ntfy,
    /// A Telegram bot's sendMessage
    Telegram,
    /// A Gotify application
    Gotify,
}

pub struct Post {
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

#[derive(Serialize)]
struct WholeEvent<'a> {
    #[serde(flatten)]
    line: Line<'a>,
    text: String,
}

impl WebhookFormat {
    /// Only Telegram has a `chat_id`.
    pub fn post(self, alert: EventLine<'_>, chat_id: Option<&str>) -> serde_json::Result<Post> {
        let message = Message::about(alert);
        match self {
            Self::Json => {
                let sentence = escape_for_slack(&defused(&sentence(alert))).replace("](", "] (");
                let text = format!("{} {sentence}", alert.event().severity);
                Post::json(&WholeEvent { line: Line::Event(alert), text })
            }
            Self::Slack => Post::json(&json!({
                "text": escape_for_slack(&message.marked_up("*")),
                "unfurl_links": false,
                "unfurl_media": false,
            })),
            // The server rewrites Slack's <url|text> and <!channel>, even inside code.
            Self::Mattermost => {
                Post::json(&json!({"text": message.marked_up("**").replace('<', "‹")}))
            }
            Self::Discord => Post::json(&json!({
                "content": message.marked_up("**"),
                "allowed_mentions": {"parse": []},
            })),
            Self::Teams => Post::json(&message.adaptive_card()),
            Self::Ntfy => Ok(Post {
                body: message.paragraphs.join("\n\n").into_bytes(),
                headers: vec![
                    ("content-type", "text/plain; charset=utf-8".into()),
                    ("title", message.headline),
                    ("priority", ntfy_priority(message.urgency).into()),
                ],
            }),
            Self::Telegram => Post::json(&message.telegram(chat_id)),
            Self::Gotify => Post::json(&json!({
                "title": message.headline,
                "message": message.paragraphs.join("\n\n"),
                "priority": gotify_priority(message.urgency),
                "extras": {"client::display": {"contentType": "text/plain"}},
            })),
        }
    }
}

impl Post {
    fn json(body: &impl Serialize) -> serde_json::Result<Self> {
        let headers = vec![("content-type", "application/json".into())];
        Ok(Self { headers, body: serde_json::to_vec(body)? })
    }
}

/// An alert for people to read.
struct Message {
    /// Our own words only, in ASCII.
    headline: String,
    /// What happened and what to do, one line each.
    paragraphs: Vec<String>,
    /// An end wakes nobody.
    urgency: Severity,
}

impl Message {
    fn about(alert: EventLine<'_>) -> Self {
        let event = alert.event();
        let headline = if trial::is_trial(event) {
            "arpscope: TEST".into()
        } else {
            match event.ended {
                Some(Ended::Over) => format!("arpscope: {} is over", event.kind),
                Some(Ended::Withdrawn) => format!("arpscope: {} is withdrawn", event.kind),
                _ => format!("arpscope: {} {}", event.severity, event.kind),
            }
        };
        let is_open = event.ended.is_none();
        let advice = event.advice.as_deref().filter(|_| is_open);
        let paragraphs = [Some(sentence(alert)), advice.map(String::from)];
        let paragraphs = paragraphs.iter().flatten().map(|words| paragraph(words)).collect();
        let urgency = if is_open { event.severity } else { event.severity.min(Severity::Notice) };
        Self { headline, paragraphs, urgency }
    }

    /// As code, text is shown as it is. Otherwise even the `:ab:` in a MAC can become an emoji.
    fn marked_up(&self, bold: &str) -> String {
        let as_code = |words: &String| format!("\n`{}`", words.replace('`', "'"));
        let paragraphs: String = self.paragraphs.iter().map(as_code).collect();
        format!("{bold}{}{bold}{paragraphs}", self.headline)
    }

    /// Without a `parse_mode` nothing is markup. Outside code, Telegram would still make links of
    /// domain names and of /commands.
    fn telegram(&self, chat_id: Option<&str>) -> Value {
        let length = |words: &str| words.encode_utf16().count();
        let (headline, body) = (&self.headline, self.paragraphs.join("\n\n"));
        json!({
            "chat_id": chat_id,
            "text": format!("{headline}\n{body}"),
            "entities": [
                {"type": "bold", "offset": 0, "length": length(headline)},
                {"type": "code", "offset": length(headline) + 1, "length": length(&body)},
            ],
            "link_preview_options": {"is_disabled": true},
        })
    }

    /// Unlike a TextBlock, a TextRun is not read as Markdown.
    fn adaptive_card(&self) -> Value {
        let block = |words: &String, weight: &str| {
            let run = json!({"type": "TextRun", "text": words, "weight": weight});
            json!({"type": "RichTextBlock", "inlines": [run]})
        };
        let mut body = vec![block(&self.headline, "Bolder")];
        body.extend(self.paragraphs.iter().map(|words| block(words, "Default")));
        json!({
            "type": "message",
            "attachments": [{
                "contentType": "application/vnd.microsoft.card.adaptive",
                "contentUrl": null,
                "content": {
                    "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
                    "type": "AdaptiveCard",
                    "version": "1.2",
                    "body": body,
                },
            }],
        })
    }
}

/// The sensor comes first, where no cut takes it.
fn sentence(alert: EventLine<'_>) -> String {
    let sensor = alert.event().sensor.as_ref().map(|name| format!("[{name}] "));
    sensor.unwrap_or_default() + &alert.sentence()
}

/// A space without width breaks a mention or a link.
fn defused(words: &str) -> String {
    text::clean(words).replace('@', "@\u{200b}").replace("://", ":\u{200b}//")
}

fn paragraph(words: &str) -> String {
    let mut words = defused(words);
    if words.len() > LONGEST_PARAGRAPH {
        words.truncate(words.floor_char_boundary(LONGEST_PARAGRAPH));
        words.push('…');
    }
    words
}

fn escape_for_slack(words: &str) -> String {
    words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn ntfy_priority(severity: Severity) -> &'static str {
    match severity {
        Severity::Info => "2",
        Severity::Notice => "3",
        Severity::Warning => "4",
        Severity::Critical => "5",
    }
}

/// Its app makes a sound from 4, and vibrates from 8.
fn gotify_priority(severity: Severity) -> u8 {
    match severity {
        Severity::Info => 1,
        Severity::Notice => 3,
        Severity::Warning => 5,
        Severity::Critical => 8,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Kind, Stamp};

    #[test]
    fn every_format_names_the_sensor_even_when_the_message_is_cut() {
        let mut entry = trial::entry(Stamp::now());
        (entry.event.sensor, entry.event.message) = (Some("cellar".into()), "x".repeat(5000));
        for format in <WebhookFormat as clap::ValueEnum>::value_variants() {
            let body =
                String::from_utf8(format.post(EventLine::new(&entry), None).unwrap().body).unwrap();
            assert!(body.contains("[cellar] ip_conflict"), "{format:?}");
        }
    }

    #[test]
    fn the_longest_message_fits_discord_ntfy_and_telegram() {
        for filler in ["x", "@", "😀", "\n"] {
            let mut entry = trial::entry(Stamp::now());
            (entry.event.id, entry.event.kind) = (1, Kind::SuspectedSpoofing);
            entry.event.message = filler.repeat(5000);
            entry.event.advice = Some(filler.repeat(5000));
            let discord = WebhookFormat::Discord.post(EventLine::new(&entry), None).unwrap().body;
            let discord: Value = serde_json::from_slice(&discord).unwrap();
            let content = discord["content"].as_str().unwrap();
            assert!(content.encode_utf16().count() <= 2000 && content.ends_with("…`"));
            assert!(
                WebhookFormat::Ntfy.post(EventLine::new(&entry), None).unwrap().body.len() < 4096
            );
            let telegram = Message::about(EventLine::new(&entry)).telegram(None);
            assert!(telegram["text"].as_str().unwrap().encode_utf16().count() <= 4096);
        }
    }
}
