//! The Frames tab: the list, and the selected frame's header beside its bytes.

use std::ops::Range;

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::{nothing, row, severity_style};
use crate::capture::Frame;
use crate::model::{Hex, Severity};
use crate::report::frame::{ArpFrame, Decoded, Field, NdFrame, OtherFrame};
use crate::tui::board::Snapshot;
use crate::tui::view::View;
use crate::util::text;
use crate::wire::{Envelope, Payload};

/// A title and the nine fields.
const DETAIL_HEIGHT: u16 = 11;
/// From this width on, the whole frame's bytes fit beside the fields.
const WIDE: usize = 135;
const FIELDS_WIDTH: usize = 81;

pub fn list(screen: &mut ratatui::Frame<'_>, area: Rect, view: &mut View, snapshot: &Snapshot) {
    let numbers = view.listed_frames(snapshot);
    if numbers.is_empty() {
        return nothing(screen, area, "frames", view, snapshot);
    }
    let detail_height = if area.height >= DETAIL_HEIGHT + 4 { DETAIL_HEIGHT } else { 0 };
    let [list, detail] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(detail_height)]).areas(area);
    let (window, selected) = view.frames.window(&numbers, list.height.into());
    let line = |position: usize| {
        let frame = snapshot.frames.find(numbers[position])?;
        let time = frame.time.local();
        let is_usual = time.zone_name() == snapshot.now.local().zone_name() && !time.is_repeated();
        let zone = if is_usual { String::new() } else { format!(" {}", time.zone_name()) };
        let words = format!(
            "{:5} {}.{:03}{zone} {}",
            frame.number,
            time.seen_from(snapshot.now),
            frame.time.subsec_nanos() / 1_000_000,
            meaning(&frame)
        );
        Some(row(
            &text::shorten(&words, usize::from(area.width).saturating_sub(1)),
            Style::new(),
            position == selected,
            area.width,
        ))
    };
    screen.render_widget(Paragraph::new(window.filter_map(line).collect::<Vec<_>>()), list);
    if let Some(frame) = snapshot.frames.find(numbers[selected]) {
        let mut lines = vec![Line::from("─".repeat(area.width.into()))];
        lines.extend(frame_detail(&frame, area.width.into(), view.is_coloured));
        // The fields of ARP fit; those of Neighbor Discovery may not.
        if matches!(Envelope::default().open(frame.interface.link, frame.data), Payload::Nd(_))
            && let Some(last) = lines.get_mut(usize::from(DETAIL_HEIGHT) - 1)
        {
            *last = Line::from("     … Enter shows the whole frame").dim();
        }
        screen.render_widget(Paragraph::new(lines), detail);
    }
}

fn meaning(frame: &Frame<'_>) -> String {
    let mut envelope = Envelope::default();
    match envelope.open(frame.interface.link, frame.data) {
        Payload::Arp(bytes) => words(&ArpFrame::new(frame, &envelope, bytes)),
        Payload::Nd(datagram) => words(&NdFrame::new(frame, &envelope, datagram)),
        payload => OtherFrame::new(&envelope, payload).line,
    }
}

fn words(packet: &impl Decoded) -> String {
    let mut words = Vec::new();
    packet.push_meaning(&mut words);
    String::from_utf8_lossy(&words).into_owned()
}

/// A packet's lines, and the bytes of the frame that they cover.
fn dissect(packet: &impl Decoded, is_faulty: bool, width: usize) -> (Vec<String>, Range<usize>) {
    let fields = packet.fields();
    let length = fields.last().map_or(0, |last| last.offset + last.bytes.len());
    let sentences = is_faulty.then(|| words(packet)).into_iter().chain(packet.remark());
    let wrap = |sentence: String| {
        Vec::from_iter(textwrap::wrap(&sentence, width).into_iter().map(String::from))
    };
    let lines = sentences.flat_map(wrap).chain(fields.iter().flat_map(Field::lines));
    (lines.collect(), packet.start()..packet.start() + length)
}

/// The header's fields with their bytes, and the whole frame in hex: beside them if there is room.
pub fn frame_detail(frame: &Frame<'_>, width: usize, is_coloured: bool) -> Vec<Line<'static>> {
    let mut envelope = Envelope::default();
    let payload = envelope.open(frame.interface.link, frame.data);
    let address =
        |address: Option<&[u8]>| address.map_or_else(|| "?".into(), |bytes| Hex(bytes).to_string());
    let (source, destination) = (address(envelope.source), address(envelope.destination));
    let (start, end) =
        (format!("Frame {} on ", frame.number), format!(": {source} → {destination}"));
    let room = width.saturating_sub(start.len() + end.chars().count());
    let segment = envelope.place.segment_name(&frame.interface.name);
    let title = start + &text::shorten_segment(&segment, room) + &end;

    let room = if width >= WIDE { FIELDS_WIDTH - 1 } else { width };
    let (fields, header_bytes) = match payload {
        Payload::Arp(bytes) => {
            let arp = ArpFrame::new(frame, &envelope, bytes);
            dissect(&arp, arp.packet.is_err(), room)
        }
        Payload::Nd(datagram) => {
            let nd = NdFrame::new(frame, &envelope, datagram);
            dissect(&nd, nd.message.fault.is_some(), room)
        }
        _ => (
            textwrap::wrap(&meaning(frame), room.max(1)).into_iter().map(String::from).collect(),
            0..0,
        ),
    };
    let mut dump =
        hex_dump(frame.data, &header_bytes, severity_style(Severity::Notice, is_coloured).bold());
    let mut lines = vec![Line::from(title).bold()];
    for field in fields {
        let beside = if width >= WIDE { dump.next() } else { None };
        let field = text::shorten(&field, room);
        let mut line = Line::from(format!("{field:FIELDS_WIDTH$}"));
        line.extend(beside.into_iter().flatten());
        lines.push(line);
    }
    let margin = if width >= WIDE { FIELDS_WIDTH } else { 0 };
    lines.extend((margin == 0).then(Line::default));
    lines.extend(dump.map(|spans| {
        std::iter::once(" ".repeat(margin).into()).chain(spans).collect::<Line<'_>>()
    }));
    lines
}

fn hex_dump(
    data: &[u8],
    marked: &Range<usize>,
    mark: Style,
) -> impl Iterator<Item = Vec<Span<'static>>> {
    data.chunks(16).zip((0..).step_by(16)).map(move |(bytes, start)| {
        let byte = |(offset, byte): (usize, &u8)| {
            Span::styled(
                format!(" {byte:02x}"),
                if marked.contains(&offset) { mark } else { Style::new() },
            )
        };
        std::iter::once(format!("{start:04x} ").into())
            .chain((start..).zip(bytes).map(byte))
            .collect()
    })
}
