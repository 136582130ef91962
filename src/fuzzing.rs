//! Entry points for the fuzz targets. The property tests go through them too.

use std::io::{Cursor, sink};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use pcap_file::DataLink;

use crate::audit;
use crate::capture::file::{Numbering, Reader};
use crate::capture::{Frame, FrameSink, Interface, InterfaceId};
use crate::cli::parse_moment;
use crate::detect::KnownHolders;
use crate::devices::list;
use crate::history::arpwatch;
use crate::host::sysctl_d::Boot;
use crate::host::sysctl_text::Assignments;
use crate::model::host::Snapshot;
use crate::model::{Precision, Query, Standing, Time, parse_duration};
use crate::os::textfile;
use crate::pipeline::{Clock, EventReport, Listing, Pool, PoolSettings, Source, Update};
use crate::probe::Range;
use crate::report::frame::{ArpFrame, Decoded, LineStarts, NdFrame, OtherFrame};
use crate::settings::{Allow, Settings, Trust};
use crate::wire::Payload;

const LINKS: [u32; 10] = [1, 1, 1, 113, 276, 105, 127, 192, 242, 101];
/// Enough to fill, so that eviction is exercised.
const MAX_BINDINGS: usize = 24;
/// A few compressed bytes can hold millions of frames.
const MOST_FRAMES: u64 = 10_000;

/// Formats every frame as `dump -v` would.
#[derive(Default)]
struct Dump(LineStarts);

impl Dump {
    fn format(&mut self, frame: &impl Decoded) {
        let mut text = Vec::new();
        self.0.push_line(&mut text, frame, true);
        assert!(!text[..text.len() - 1].iter().any(u8::is_ascii_control));
        assert!(frame.fields().iter().all(|field| !field.value.contains(char::is_control)));
        frame.write_fields(&mut sink()).expect("a sink takes everything");
        serde_json::to_writer(sink(), &frame.record("")).expect("a record is valid JSON");
    }
}

impl FrameSink for Dump {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        let mut envelope = frame.envelope();
        let payload = envelope.open(frame.interface.link, frame.data);
        let subframes = envelope.subframes(frame.interface.link, frame.data);
        for (envelope, payload) in subframes.chain([(envelope, payload)]) {
            match payload {
                Payload::Arp(bytes) => self.format(&ArpFrame::new(frame, &envelope, bytes)),
                Payload::Nd(datagram) => self.format(&NdFrame::new(frame, &envelope, datagram)),
                _ => assert!(!OtherFrame::new(&envelope, payload).line.contains(char::is_control)),
            }
        }
        if frame.number < MOST_FRAMES { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn pause(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// Takes `bytes` as a capture file.
pub fn capture_file(bytes: &[u8]) {
    if let Ok(mut reader) = Reader::new(Cursor::new(bytes.to_vec()), false, Path::new("input")) {
        reader.first_time();
        let _ = reader.read(&mut Numbering::default(), &mut Dump::default());
    }
}

/// Takes `bytes` as frames, each after three bytes for its link type, its delay and its length, and
/// runs them through the decoders and the rules.
pub fn frames(mut bytes: &[u8]) {
    let known_holders = Some(KnownHolders::default());
    let setup = PoolSettings {
        workers: Some(1),
        max_bindings: MAX_BINDINGS,
        settings: Settings::default(),
        known_holders,
        explained: None,
        listing: Listing::Bindings,
        source: Source::File,
        clock: Clock::Off,
    };
    let (pool, mut feeder) = Pool::start(setup).expect("a thread can be started");
    let interface = |link| {
        Arc::new(Interface {
            vlan: None,
            id: InterfaceId(0),
            name: "if0".into(),
            link: DataLink::from(link),
            precision: Precision::NANOS,
        })
    };
    let interfaces = LINKS.map(interface);
    std::thread::scope(|scope| {
        scope.spawn(|| check_results(&pool));
        let (mut number, mut time, mut dump) = (0, Time::new(1_800_000_000, 0), Dump::default());
        while let [link, delay, length, rest @ ..] = bytes {
            let (data, rest) = rest.split_at(rest.len().min(usize::from(*length) << (link >> 7)));
            // Cubing spreads the delays from milliseconds to half an hour, in both directions.
            (bytes, number, time) =
                (rest, number + 1, Time(time.0 + i64::from(*delay as i8).pow(3) * 1_000_000));
            let interface = &interfaces[usize::from(link & 0x7f) % LINKS.len()];
            let frame = Frame {
                number,
                time,
                interface,
                data,
                length_on_wire: data.len() as u32,
                is_damaged: false,
                is_own_question: false,
            };
            let _ = (dump.frame(&frame), feeder.frame(&frame));
        }
        feeder.finish();
    });
}

fn check_results(pool: &Pool) {
    let mut event_report = EventReport::new(crate::model::Severity::Info);
    let mut bindings = 0;
    for update in &pool.updates {
        match update {
            Update::Notices(notices) => {
                notices.into_iter().for_each(|notice| event_report.record(notice))
            }
            Update::Finished(_, findings) => {
                bindings += findings.bindings.len();
                for claimants in
                    findings.bindings.chunk_by(|a, b| a.ip == b.ip && a.segment == b.segment)
                {
                    assert!(
                        claimants.iter().filter(|row| row.standing == Standing::Holder).count()
                            <= 1
                    );
                }
            }
            Update::Spans(_) | Update::Rows(..) | Update::Sightings(..) => {}
            Update::ProbeRequests(_)
            | Update::Providers(..)
            | Update::Probed(..)
            | Update::Saved(_) => {}
        }
    }
    assert!(bindings <= MAX_BINDINGS);
    assert_eq!(bindings, pool.gauges.capacity.in_use());
    let mut events =
        event_report.finish().0.into_iter().map(|finding| crate::report::wording::event(&finding));
    assert!(events.all(|event| !event.message.contains(char::is_control)));
}

/// Takes `bytes` as each kind of text file and argument.
pub fn text(bytes: &[u8]) {
    let text = textfile::plain(&textfile::decode(bytes).0);
    let _ = Settings::parse(&text);
    let _ = list::add_list(&mut Default::default(), &text);
    let _ = crate::devices::vendors::parse(&text);
    arpwatch::parse(&text, None).for_each(drop);
    let host = Snapshot::of_sysctls(
        Assignments::parse(&text, "input").to_sysctls(),
        Assignments::parse(&text, "input").to_sysctls(),
    );
    Boot::default().read(&text, "input");
    audit::plan(&host, None, &[]);
    let now = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let _ = (
        parse_duration(&text),
        parse_moment(&text, &now),
        text.parse::<Trust>(),
        text.parse::<Allow>(),
        Query::host(&text),
        text.parse::<Range>(),
    );
    let _ = crate::history::parse_size(&text);
    crate::alert::fuzzing::webhook(&text);
}

/// Takes `bytes` as what arrives on the query socket, at either end, from netlink and in the ring.
pub fn sockets(bytes: &[u8]) {
    crate::control::fuzzing::conversation(bytes, &mut Dump::default());
    crate::host::fuzzing::netlink(bytes);
    crate::capture::live::fuzzing::ring_block(bytes);
}
