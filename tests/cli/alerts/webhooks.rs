//! Webhooks: retries, formats, headers and credentials.

use nix::sys::signal::Signal;
use serde_json::json;

use super::TRUST_NOBODY;
use super::server::{Request, Server};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

#[test]
fn a_webhook_that_fails_is_retried_and_its_secret_is_never_shown() {
    let server = Server::new();
    let url = format!("http://bot:hunter2@{}/hooks/hunter2?key=hunter2", server.address());
    let mut monitor = Running::on_a_pipe(&[&TRUST_NOBODY[..], &["--webhook", &url]].concat());
    monitor.feed(&[1, 2, 3].map(|number| (0.0, host(number).announces())));
    let requests = [503, 200, 404, 200, 200].map(|status| server.answer(status));
    assert_eq!(
        requests.each_ref().map(|request| request.json()["ip"].clone()),
        ["192.0.2.1", "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.2"]
    );
    assert_eq!(requests[0].head[0], "POST /hooks/hunter2?key=hunter2 HTTP/1.1");

    let ran = monitor.wait().ok();
    assert!(
        ran.err.contains("503")
            && ran.err.contains("404")
            && !ran.err.contains("dropped")
            && !format!("{ran:?}").contains("hunter2"),
        "{ran:?}"
    );
    assert!(
        !run(&["monitor", "-r", "-", "--webhook", "ftp://hunter2"])
            .fails_with(&["https://"])
            .err
            .contains("hunter2")
    );
}

fn monitor_posting_to(server: &Server, format: &str) -> Running {
    let url = server.url() + "bot1:hunter2/sendMessage?chat_id=%40noc";
    let flags = ["--webhook", &url, "--webhook-format", format];
    Running::on_a_pipe(&[&TRUST_NOBODY[..], &flags].concat())
}

/// What is posted about a forger whose name is meant to mention everyone and to plant a link.
fn post_about_a_hostile_name(format: &str) -> Request {
    let server = Server::new();
    let mut monitor = monitor_posting_to(&server, format);
    let name = b"`@all <!channel> [a](http://b)";
    monitor.feed(&[(0.0, host(1).leases(host(7), name)), (0.0, host(7).announces())]);
    server.answer(200)
}

#[test]
fn the_text_beside_the_whole_event_has_no_link_or_mention() {
    let body = post_about_a_hostile_name("json").json();
    let (text, message) = (body["text"].as_str().unwrap(), body["message"].as_str().unwrap());
    assert!(message.contains("://") && !text.contains("://") && !text.contains('<'), "{body}");
}

#[test]
fn slack_gets_escaped_text() {
    let body = post_about_a_hostile_name("slack").json();
    let text = body["text"].as_str().unwrap();
    assert!(text.starts_with("*arpscope: critical spoofing*\n`spoofing on "), "{text}");
    assert!(text.contains("'@\u{200b}all &lt;!channel&gt; [a](http:\u{200b}//b)"), "{text}");
}

#[test]
fn mattermost_gets_text_and_no_field_that_it_takes_for_its_own() {
    let request = post_about_a_hostile_name("mattermost");
    let body = request.json();
    assert_eq!(request.header("content-type"), ["application/json"]);
    assert_eq!(Vec::from_iter(body.as_object().unwrap().keys()), ["text"]);
    let text = body["text"].as_str().unwrap();
    assert!(text.contains("'@\u{200b}all ‹!channel>"), "{text}");
    let is_code = |line: &str| line.starts_with('`') && line[1..].find('`') == Some(line.len() - 2);
    assert!(text.lines().skip(1).all(is_code), "{text}");
}

#[test]
fn discord_gets_content_that_mentions_nobody() {
    let body = post_about_a_hostile_name("discord").json();
    assert_eq!(body["allowed_mentions"], json!({"parse": []}));
    assert!(body["content"].as_str().unwrap().contains("192.0.2.7"), "{body}");
}

#[test]
fn teams_gets_an_adaptive_card_without_markdown() {
    let body = post_about_a_hostile_name("teams").json();
    let attachment = &body["attachments"][0];
    assert_eq!(body["type"], "message");
    assert_eq!(attachment["contentType"], "application/vnd.microsoft.card.adaptive");
    assert_eq!(attachment["content"]["type"], "AdaptiveCard");
    let run = &attachment["content"]["body"][1]["inlines"][0];
    assert!(run["type"] == "TextRun" && run["text"].as_str().unwrap().contains("<!channel>"));
}

#[test]
fn ntfy_gets_plain_text_with_a_title_and_a_priority() {
    let request = post_about_a_hostile_name("ntfy");
    assert_eq!(request.header("title"), ["arpscope: critical spoofing"]);
    assert_eq!(request.header("priority"), ["5"]);
    assert!(request.body.starts_with("spoofing on ") && request.body.contains("192.0.2.7"));
}

#[test]
fn telegram_gets_its_chat_and_text_that_is_not_parsed() {
    let body = post_about_a_hostile_name("telegram").json();
    let (headline, rest) = body["text"].as_str().unwrap().split_once('\n').unwrap();
    assert!(body["chat_id"] == "@noc" && body.get("parse_mode").is_none(), "{body}");
    assert!(headline == "arpscope: critical spoofing" && rest.contains("<!channel>"), "{body}");
    let (offset, length) = (headline.len() + 1, rest.encode_utf16().count());
    assert_eq!(body["entities"][1], json!({"type": "code", "offset": offset, "length": length}));
}

#[test]
fn telegram_asks_for_a_pause_in_its_answer_and_its_token_is_never_shown() {
    let server = Server::new();
    let mut monitor = monitor_posting_to(&server, "telegram");
    monitor.feed(&[(0.0, host(7).announces())]);
    let asked = std::time::Instant::now();
    server.answer_with(429, "", r#"{"ok":false,"error_code":429,"parameters":{"retry_after":2}}"#);
    server.answer(200);
    assert!(asked.elapsed().as_secs() >= 2);
    let ran = monitor.wait().ok();
    assert!(ran.err.contains("429") && !format!("{ran:?}").contains("hunter2"), "{ran:?}");
}

#[test]
fn gotify_gets_plain_text_with_a_title_and_a_priority() {
    let body = post_about_a_hostile_name("gotify").json();
    assert!(has(&body, &json!({"title": "arpscope: critical spoofing", "priority": 8})), "{body}");
    assert_eq!(body["extras"]["client::display"]["contentType"], "text/plain");
    assert!(body["message"].as_str().unwrap().contains("[a](http:\u{200b}//b)"), "{body}");
}

#[test]
fn a_chat_gets_one_message_for_an_incident_and_a_program_every_event() {
    let (chat, program) = (Server::new(), Server::new());
    let flags = [
        ["--webhook", &chat.url(), "--webhook-format", "slack"],
        ["--webhook", &program.url(), "--webhook-format", "json"],
    ];
    let mut monitor = Running::on_a_pipe(&[&TRUST_NOBODY[..], flags.as_flattened()].concat());
    let forged = (1..=12).map(|number| (0.0, host(66).posing_as(host(number)).announces()));
    monitor.feed(&Vec::from_iter(forged.chain([(0.0, host(77).announces())])));
    // The chat has not answered yet, which must not hold up the other.
    let events = [200; 13].map(|status| program.answer(status).json());
    assert_eq!(events.iter().filter(|event| event["incident"] == events[0]["id"]).count(), 12);
    assert!(chat.answer(200).body.contains(&host(66).mac_text()));
    assert!(chat.answer(200).body.contains(&host(77).mac_text()));
    assert_eq!(monitor.wait().ok().err, "");
}

#[test]
fn a_refused_message_is_posted_again_and_holds_up_no_other() {
    let server = Server::new();
    let mut monitor = monitor_posting_to(&server, "discord");
    monitor.feed(&[1, 2].map(|number| (0.0, host(number).announces())));
    monitor.sees(json!({"kind": "spoofing", "ip": "192.0.2.2"}));
    assert!(server.answer(400).body.contains(&host(1).mac_text()));
    monitor.says("--webhook-format");
    assert!(server.answer(200).body.contains(&host(2).mac_text()));
    assert!(server.answer(200).body.contains(&host(1).mac_text()));
}

#[test]
fn nothing_is_posted_during_the_pause_that_a_server_asks_for() {
    let server = Server::new();
    let mut monitor = monitor_posting_to(&server, "json");
    monitor.feed(&[1, 2].map(|number| (0.0, host(number).announces())));
    monitor.sees(json!({"kind": "spoofing", "ip": "192.0.2.2"}));
    server.answer_with(429, "Retry-After: 3600\r\n", "");
    // A shutdown leaves time for the usual retries, but not for this pause.
    let ran = monitor.stop(Signal::SIGTERM).fails_with(&["interrupted"]);
    assert!(ran.err.contains("429") && ran.err.contains("dropped 2 of 2"), "{}", ran.err);
    assert!(!server.has_caller());
}

#[test]
fn credentials_and_headers_go_to_their_own_webhook_only() {
    let (folder, servers) = (Folder::new(), [(); 3].map(|()| Server::new()));
    let file = folder.write("headers", "Authorization: Bearer hunter2\r\n\r\nPriority: 1\r\n");
    let monitor = Running::start(&mut arpscope(&[
        "monitor",
        "--test-alert",
        "--webhook-format=ntfy",
        &format!("--webhook=http://me%40home:p%2Fs:s@{}/", servers[0].address()),
        "--webhook-header=X-Team: a:b",
        &format!("--webhook=http://old:old@{}", servers[1].address()),
        &format!("--webhook-header=@{file}"),
        &format!("--webhook={}", servers[2].url()),
    ]));
    let requests = servers.each_ref().map(|server| server.answer(200));
    let each = |name| requests.each_ref().map(|request| request.header(name).join("|"));
    // me@home:p/s:s
    assert_eq!(each("authorization"), ["Basic bWVAaG9tZTpwL3M6cw==", "Bearer hunter2", ""]);
    assert_eq!(each("x-team"), ["a:b", "", ""]);
    assert_eq!(each("priority"), ["4", "1", "4"]);
    monitor.wait().ok();
}

#[test]
fn the_variable_names_several_webhooks_and_is_kept_from_a_program() {
    let (folder, servers) = (Folder::new(), [(); 2].map(|()| Server::new()));
    let program = folder.script("spy", r#"test -z "$ARPSCOPE_WEBHOOK""#);
    let flags = ["--webhook-format=slack", "--webhook-format=discord", "--exec", &program];
    let mut command = arpscope(&[&["monitor", "--test-alert"], &flags[..]].concat());
    command.env("ARPSCOPE_WEBHOOK", servers.each_ref().map(Server::url).join(" "));
    let monitor = Running::start(&mut command);
    assert!(servers[0].answer(200).json()["text"].is_string());
    assert!(servers[1].answer(204).json()["content"].is_string());
    monitor.wait().ok();
}

#[test]
fn unclear_flags_are_refused_without_showing_a_secret() {
    let server = Server::new();
    let hook = &*format!("--webhook={}hunter2", server.url());
    let bad_password = &*format!("--webhook=http://127.0.0.1:hunter2/x@{}/", server.address());
    let (slack, header) = ("--webhook-format=slack", "--webhook-header=Key: hunter2");
    for (flags, words) in [
        (&[header, hook, hook][..], "after its --webhook"),
        (&[hook, slack, hook], "once for each"),
        (&[hook, hook, hook, slack, slack], "once for each"),
        (&[slack], "needs --webhook"),
        (&[hook, "--webhook-format=telegram"], "chat_id=CHAT"),
        (&[header], "needs --webhook"),
        (&[hook, "--webhook-header=hunter2"], "Name: value"),
        (&[hook, "--webhook-header=A: hunter2\r\nB: c"], "one line"),
        (&[hook, "--webhook-header=Content-Length: 1"], "leave it out"),
        (&[bad_password], "percent-encoded"),
    ] {
        let ran = run(&[&["monitor", "-r", "-"], flags].concat()).fails_with(&[words]);
        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
    }
}

#[test]
fn secrets_leave_the_process_list_and_reach_only_their_webhook() {
    let (folder, servers) = (Folder::new(), [(); 2].map(|()| Server::new()));
    let program = folder.script("spy", "! env | grep hunter2");
    let urls = servers.each_ref().map(|server| server.url() + "hunter2");
    let mut command = arpscope(&["monitor", "--test-alert", "--exec", &program]);
    command.args(["--webhook", &urls[0], "--webhook-header=A: hunter2"]);
    command.args([&format!("--webhook={}", urls[1]), "--webhook-header", "A: hunter2 too"]);
    command.args(["--webhook-header", "ARPSCOPE_WEBHOOK_KEY"]);
    let monitor = Running::start(command.env("ARPSCOPE_WEBHOOK_KEY", "B: hunter2"));
    let first = servers[0].answer(200);
    let listed =
        |file| std::fs::read_to_string(format!("/proc/{}/{file}", monitor.child.id())).unwrap();
    assert!(listed("cmdline").contains("--test-alert") && !listed("cmdline").contains("hunter2"));
    assert_eq!(listed("comm"), "arpscope\n");
    let second = servers[1].answer(200);
    assert_eq!([&first.head[0], &second.head[0]], ["POST /hunter2 HTTP/1.1"; 2]);
    assert_eq!([first.header("a"), first.header("b")].concat(), ["hunter2"]);
    assert_eq!([second.header("a"), second.header("b")].concat(), ["hunter2 too", "hunter2"]);
    monitor.wait().ok();
    run(&["monitor", "-r", "-", "--webhook", "ARPSCOPE_WEBHOOK_KEY"]).fails_with(&["export it"]);
}
