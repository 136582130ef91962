//! Both ends of the socket, for the fuzz target.

use std::io::{BufRead, Read, sink};

use super::answer::{SocketReply, read_answer, read_bindings, read_inventory};
use super::protocol::{News, SocketRequest};
use super::server::read_question;
use crate::capture::FrameSink;
use crate::model::{Severity, Time};
use crate::report::status::Status;
use crate::report::{Page, Palette, devices, hosts};

/// Takes `bytes` as a client's question and as each answer of a monitor, and shows what it can read.
pub fn conversation(bytes: &[u8], frames: &mut impl FrameSink) {
    const TAKES_ALL: &str = "a sink takes everything";
    if let Ok(Some(question)) = read_question(bytes) {
        let line = serde_json::to_string(&question).expect("a question is valid JSON");
        assert!(serde_json::from_str::<SocketRequest>(&line).is_ok());
    }
    let (mut text, palette, now) = (Vec::new(), Palette::default(), Time::new(1_800_000_000, 0));
    if let Some(status) = read(bytes, read_answer::<Status>) {
        status.write_text(Page::new(&mut text, palette), Severity::Info, now).expect(TAKES_ALL);
    }
    if let Some(inventory) = read(bytes, read_inventory) {
        let listed = inventory.into_devices();
        devices::write_text(&mut text, &listed, now, palette).expect(TAKES_ALL);
        devices::write_json(&mut sink(), &listed).expect(TAKES_ALL);
    }
    if let Some(rows) = read(bytes, read_bindings) {
        hosts::write_spans(&mut Page::new(&mut text, palette), &rows).expect(TAKES_ALL);
    }
    if let Some(news) = read(bytes, read_answer::<News>) {
        let _ = news.frames.unpack().frames().try_for_each(|frame| frames.frame(&frame));
    }
    assert!(text.iter().all(|byte| *byte == b'\n' || !byte.is_ascii_control()));
}

fn read<T>(mut bytes: &[u8], reader: fn(&mut SocketReply) -> anyhow::Result<T>) -> Option<T> {
    let source: &mut dyn BufRead = &mut bytes;
    reader(&mut source.take(u64::MAX)).ok()
}
