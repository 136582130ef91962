//! Both ends of the socket, for the fuzz target.

use std::io::sink;

use super::client::read_answer;
use super::packed::PackedRow;
use super::protocol::{News, Question};
use super::server::read_question;
use crate::capture::FrameSink;
use crate::model::{Device, Time};
use crate::report::status::Status;
use crate::report::{Page, Palette, devices, hosts};

/// Takes `bytes` as a client's question and as each answer of a monitor, and shows what it can read.
pub fn conversation(bytes: &[u8], frames: &mut impl FrameSink) {
    const TAKES_ALL: &str = "a sink takes everything";
    if let Ok(Some(question)) = read_question(bytes) {
        let line = serde_json::to_string(&question).expect("a question is valid JSON");
        assert!(serde_json::from_str::<Question>(&line).is_ok());
    }
    let Ok(line) = str::from_utf8(bytes) else { return };
    let (mut text, palette, now) =
        (Vec::new(), Palette { is_coloured: false }, Time::new(1_800_000_000, 0));
    if let Ok(status) = read_answer::<Status>(line.into()) {
        status.write_text(Page::new(&mut text, palette), now).expect(TAKES_ALL);
    }
    if let Ok(listed) = read_answer::<Vec<Device>>(line.into()) {
        devices::write_text(&mut text, &listed, now, palette).expect(TAKES_ALL);
        devices::write_json(&mut sink(), &listed).expect(TAKES_ALL);
    }
    if let Ok(rows) = read_answer::<Vec<PackedRow>>(line.into()) {
        let rows = Vec::from_iter(rows.into_iter().map(PackedRow::unpack));
        hosts::write_spans(&mut Page::new(&mut text, palette), &rows).expect(TAKES_ALL);
    }
    if let Ok(news) = read_answer::<News>(line.into()) {
        let _ = news.frames.unpack().frames().try_for_each(|frame| frames.frame(&frame));
    }
    assert!(text.iter().all(|byte| *byte == b'\n' || !byte.is_ascii_control()));
}
