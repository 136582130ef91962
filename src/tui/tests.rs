use std::sync::Arc;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::KeyCode;
use ratatui::style::Color;

use super::board::{Board, Snapshot};
use super::draw;
use super::view::View;
use crate::audit::{self, neighbors};
use crate::capture::Tap;
use crate::capture::file::Files;
use crate::model::host::{Neighbor, NeighborState};
use crate::model::{
    BindingRow, Device, Entry, Event, Presence, Segment, Severity, SightingSource, Stamp, Status,
    Time,
};
use crate::os::stop::Stop;
use crate::pipeline::{Clock, EventStream, Listing, Pool, PoolSettings, Source, Update};
use crate::report::audit::Audit;
use crate::settings::Settings;

const SIZES: [(u16, u16); 2] = [(80, 24), (140, 40)];

struct User {
    board: Board,
    view: View,
    shown: Snapshot,
    now: Time,
}

impl User {
    fn facing(board: Board) -> Self {
        board.arrange_hosts();
        let day_of_the_recordings: Stamp = "2026-12-21T12:00:00Z".parse().unwrap();
        Self {
            shown: board.snapshot(),
            board,
            view: View::new(false),
            now: day_of_the_recordings.time,
        }
    }

    /// Runs a recording through the real pipeline, to its end.
    fn opening(scenario: &str) -> Self {
        let path =
            format!("{}/tests/fixtures/scenarios/{scenario}.pcap", env!("CARGO_MANIFEST_DIR"));
        let board = Board::new(&[format!("{scenario}.pcap")], Source::File, Severity::Info);
        let setup = PoolSettings {
            workers: Some(1),
            max_bindings: 1000,
            settings: Settings::default(),
            known_holders: None,
            explained: None,
            listing: Listing::Bindings,
            source: Source::File,
            clock: Clock::Off,
        };
        let ((pool, mut feeder), (tap, frames)) =
            (Pool::start(setup).unwrap(), Tap::new(Source::File.when_full()));
        feeder.add_tap(tap);
        let outcome =
            Files::open(&[path.into()], &Stop::new().unwrap()).unwrap().read(&mut feeder, false);
        feeder.finish();
        frames.iter().for_each(|batch| board.add_frames(&batch));
        let (mut event_stream, mut entries) = (EventStream::default(), Vec::new());
        for update in &pool.updates {
            match update {
                Update::Notices(notices) => {
                    notices.into_iter().for_each(|notice| event_stream.record(notice, &mut entries))
                }
                Update::Finished(worker, findings) => board.set_rows(worker, findings.bindings),
                Update::Spans(_) | Update::Rows(..) | Update::Sightings(..) => {}
                Update::ProbeRequests(_)
                | Update::Providers(..)
                | Update::Probed(..)
                | Update::Saved(_) => {}
            }
        }
        board.add_entries(entries.into_iter().map(crate::report::wording::entry).collect());
        board.end(&outcome);
        Self::facing(board)
    }

    /// `\n` is Enter, `\t` Tab and `~` Esc.
    fn types(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '~' => KeyCode::Esc,
                other => KeyCode::Char(other),
            };
            self.view.press(code.into(), &self.shown);
            self.board.arrange_hosts_by(self.view.arrangement.clone());
            self.refresh();
        }
        self
    }

    fn refresh(&mut self) {
        self.board.arrange_hosts();
        self.shown = self.board.snapshot();
        self.sees(SIZES[0]);
    }

    fn sees(&mut self, (width, height): (u16, u16)) -> TestBackend {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        self.shown.now = self.now;
        terminal.draw(|frame| draw::screen(frame, &mut self.view, &self.shown)).unwrap();
        terminal.backend().clone()
    }

    fn selected_line(&mut self) -> String {
        self.sees(SIZES[0]).to_string().lines().find(|line| line.starts_with("\">")).unwrap().into()
    }

    fn assert_snapshots(&mut self, name: &str) {
        for size in SIZES {
            insta::assert_snapshot!(format!("{name}_{}x{}", size.0, size.1), self.sees(size));
        }
    }
}

#[test]
fn each_view_of_a_poisoning() {
    let mut user = User::opening("poison-two-way");
    user.assert_snapshots("hosts");
    user.types("G\n").assert_snapshots("host");
    user.types("2").assert_snapshots("events");
    user.types("\nj").assert_snapshots("event");
    user.types("\n").assert_snapshots("evidence_frame");
    user.types("3").assert_snapshots("frames");
    user.types("?").assert_snapshots("help");
}

#[test]
fn a_time_of_another_day_has_its_date_in_every_view() {
    let mut user = User::opening("poison-two-way");
    user.now = user.now.after(std::time::Duration::from_hours(12));
    user.assert_snapshots("hosts_of_yesterday");
    for keys in ["G\n", "2", "\n", "3"] {
        let screen = user.types(keys).sees(SIZES[0]).to_string();
        let [clocks, dated] =
            ["04:50:", "2026-12-21 04:50:"].map(|time| screen.matches(time).count());
        assert!(clocks > 0 && clocks == dated, "{screen}");
    }
}

#[test]
fn the_audit_tab_and_an_empty_screen() {
    let (board, host) = (
        Board::new(&["eth0".into(), "eth1".into()], Source::Wire, Severity::Info),
        audit::tests::two_cards(),
    );
    let gateway = Neighbor {
        link: 2,
        ip: "192.0.2.254".parse().unwrap(),
        mac: Some([0, 0x1b, 0x21, 0, 0, 1].into()),
        state: NeighborState::Reachable,
        extern_learn: false,
        is_router: false,
    };
    let audit = Audit::new(&host, &[&host.links[1], &host.links[2]], &audit::advise(&host, None));
    board.set_host(audit, neighbors::rows(&host, &[gateway], &[]));
    let mut user = User::facing(board);
    user.assert_snapshots("waiting");
    user.types("4").assert_snapshots("audit");
}

#[test]
fn the_banner_names_the_suspect_on_every_tab() {
    let mut user = User::opening("poison-by-broadcast");
    for _ in 0..5 {
        assert!(
            user.types("\t")
                .sees(SIZES[0])
                .to_string()
                .contains("CRITICAL spoofing 192.0.2.254 by b8:27:eb:a6:d0:54")
        );
    }
}

#[test]
fn a_dismissed_incident_leaves_the_banner_until_it_grows() {
    let mut user = User::opening("poison-by-broadcast");
    let is_shown = |user: &mut User| {
        user.sees(SIZES[0]).to_string().contains("CRITICAL spoofing 192.0.2.254 by")
    };
    assert!(!is_shown(user.types("d")));
    assert!(is_shown(user.types("D")));
    assert!(!is_shown(user.types("d")));
    let event = Event { id: 999, ..user.shown.incidents()[0].lead.clone() };
    user.board.add_entries(vec![Entry { status: Status::Opened, event, replaces: Vec::new() }]);
    user.refresh();
    assert!(is_shown(&mut user));
}

#[test]
fn devices_have_their_ages_and_marks_and_fill_an_empty_screen() {
    let mut user = User::facing(Board::new(&["eth0".into()], Source::Wire, Severity::Info));
    let device = |number: u8, name: Option<&str>, minutes: u64, presence, source| Device {
        macs: vec![[0, 0x1b, 0x21, 0, 0, number].into()],
        name: name.map(Into::into),
        is_known: name.is_some(),
        is_this_host: false,
        by_segment: Box::default(),
        addresses: vec![std::net::Ipv4Addr::new(192, 168, 100, 100 + number).into()],
        segments: vec![Arc::new(Segment::named("eth0"))],
        first_seen: Some(user.now.before(std::time::Duration::from_hours(9))),
        last_seen: Some(user.now.before(std::time::Duration::from_mins(minutes))),
        presence,
        source,
        unanswered: u64::from(number % 2) * 12,
        port: None,
        probably: None,
        rate: if minutes == 0 { 30 } else { 0 },
    };
    user.board.set_devices(Arc::new(vec![
        device(1, Some("router"), 0, Presence::Present, SightingSource::Arp),
        device(2, Some("nas"), 7, Presence::Missing, SightingSource::Arp),
        device(3, Some("printer"), 200, Presence::Quiet, SightingSource::Arp),
        device(4, None, 1, Presence::Present, SightingSource::Kernel),
        device(5, None, 1, Presence::Present, SightingSource::Lease),
    ]));
    user.refresh();
    user.assert_snapshots("unheard_hosts");
    user.types("5").assert_snapshots("devices");
    user.types("/nas\n\n").assert_snapshots("device");
}

#[test]
fn the_filter_takes_a_range_a_mac_or_a_vendor() {
    let mut user = User::opening("poison-two-way");
    for (filter, rows) in [
        ("203.0.113.224/27", 4),
        ("F4-8E-38-C3-10-0E", 3),
        ("203.0.113.*", 6),
        ("203.0.113.91", 1),
        ("wistron", 2),
        ("nobody", 0),
    ] {
        assert_eq!(user.types(&format!("/{filter}\n")).shown.hosts.len(), rows, "{filter}");
    }
    let mistyped = user.types("/203.0.113.300\n").sees(SIZES[0]).to_string();
    assert!(mistyped.contains("is not an IPv4 address"), "{mistyped}");
    assert_eq!(user.types("~").shown.hosts.len(), 6);
}

#[test]
fn the_selection_stays_on_its_row_as_rows_arrive_and_move() {
    let mut user = User::opening("quiet-lan");
    let chosen = user.types("j").selected_line()[..16].to_owned();
    let rows: Vec<BindingRow> = user.shown.hosts.all().cloned().collect();
    let earlier = (1..100).map(|last| BindingRow {
        ip: std::net::Ipv4Addr::new(10, 0, 0, last).into(),
        ..rows[0].clone()
    });
    user.board.set_rows(0, earlier.chain(rows.clone()).collect());
    user.refresh();
    for keys in ["", "r", "s", "s", "ssss"] {
        assert_eq!(user.types(keys).selected_line()[..16], chosen, "{keys}");
    }
}

#[test]
fn a_vlans_number_is_whole_at_80_columns() {
    for vlans in [["3001", "3002"], ["3001.2001", "3001.2002"]] {
        let mut user = User::opening("poison-two-way");
        let interface = "mirror-of-the-uplink-".repeat(4);
        let segments =
            vlans.map(|vlan| Arc::new(Segment::named(&format!("{interface} vlan {vlan}"))));
        let named = |row: &BindingRow| BindingRow {
            name: Some("a-printer-with-a-long-name".into()),
            gateway: true,
            ..row.clone()
        };
        let rows = segments.iter().flat_map(|segment| {
            user.shown.hosts.all().map(|row| BindingRow { segment: segment.clone(), ..named(row) })
        });
        user.board.set_rows(0, rows.collect());
        user.refresh();
        let list = user.sees(SIZES[0]).to_string();
        assert_eq!(vlans.map(|vlan| list.matches(&format!("{vlan} ")).count()), [6, 6], "{list}");
        assert!(list.contains("gateway, disputed"), "{list}");
        assert!(
            user.types("g\n").sees(SIZES[0]).to_string().contains(&format!("vlan {}", vlans[0]))
        );
    }
}

#[test]
fn keys_that_come_before_a_drawing_are_not_lost() {
    let mut user = User::opening("poison-two-way");
    for code in [KeyCode::Char('2'), KeyCode::Enter, KeyCode::Down, KeyCode::Enter] {
        user.view.press(code.into(), &user.shown);
    }
    assert!(user.sees(SIZES[0]).to_string().contains("Frame 21 on"));
}

#[test]
fn without_colour_nothing_is_coloured() {
    let mut user = User::opening("poison-two-way");
    let has_colour = |user: &mut User| {
        user.sees(SIZES[0])
            .buffer()
            .content
            .iter()
            .any(|cell| (cell.fg, cell.bg) != (Color::Reset, Color::Reset))
    };
    assert!(["1", "2", "\n", "3"].iter().all(|keys| !has_colour(user.types(keys))));
    user.view.is_coloured = true;
    assert!(has_colour(&mut user));
}

#[test]
fn no_size_and_no_keys_make_it_panic() {
    let (mut user, mut rng) = (User::opening("poison-two-way"), fastrand::Rng::with_seed(826));
    let long_name: Arc<str> = "界".repeat(100).into();
    user.board.set_rows(
        0,
        user.shown
            .hosts
            .all()
            .map(|row| BindingRow { name: Some(long_name.clone()), ..row.clone() })
            .collect(),
    );
    for _ in 0..1500 {
        user.types(
            &rng.choice("\n\n\n\t~~jjkgG12345dD/?sr é".chars().collect::<Vec<_>>())
                .unwrap()
                .to_string(),
        );
        let largest = *rng.choice(&[3, 20, 150]).unwrap();
        let size = (rng.u16(0..largest), rng.u16(0..largest / 3 + 2));
        assert_eq!(user.sees(size).buffer().area.as_size(), size.into());
    }
}
