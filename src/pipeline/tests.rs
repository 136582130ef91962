use std::ops::ControlFlow;
use std::sync::Arc;

use crossbeam_channel::{Receiver, bounded};
use pcap_file::DataLink;

use super::directory::{Catalogue, Directory};
use super::feeder::BATCH;
use super::lane::{self, Inbox};
use super::pool::Control;
use super::{Clock, Controller, Feeder, Listing, Pool, PoolSettings, Source, Update};
use crate::capture::{Frame, FrameSink, Interface, InterfaceId};
use crate::detect::{Observation, ObservationKind};
use crate::model::{Precision, Time, Trouble};
use crate::settings::Settings;

fn start(source: Source, workers: usize) -> (Pool, Feeder) {
    let setup = PoolSettings {
        workers: Some(workers),
        max_bindings: 1 << 16,
        settings: Settings::default(),
        known_holders: None,
        explained: None,
        listing: Listing::Bindings,
        source,
        clock: Clock::Off,
    };
    Pool::start(setup).unwrap()
}

/// Announces `count` hosts, spread over five VLANs.
fn feed(feeder: &mut Feeder, count: usize) {
    let interface = Arc::new(Interface {
        vlan: None,
        id: InterfaceId(0),
        name: "eth0".into(),
        link: DataLink::ETHERNET,
        precision: Precision::MICROS,
    });
    for number in 1..=count as u64 {
        let [.., high, low] = number.to_be_bytes();
        let (mac, ip) = ([2, 0, 0, 0, high, low], [10, 0, high, low]);
        let data = [
            &[0xff; 6][..],
            &mac,
            &[0x81, 0, 0, 1 + low % 5, 8, 6, 0, 1, 8, 0, 6, 4, 0, 1],
            &mac,
            &ip,
            &[0; 6],
            &ip,
        ]
        .concat();
        let frame = Frame {
            number,
            time: Time::new(number as i64, 0),
            interface: &interface,
            data: &data,
            length_on_wire: 46,
            is_damaged: false,
            is_own_question: false,
        };
        assert_eq!(feeder.frame(&frame), ControlFlow::Continue(()));
    }
}

/// A feeder whose queue holds one batch and has no worker behind it.
fn unserved(source: Source) -> (Feeder, Receiver<Vec<Observation>>, Receiver<Control>) {
    let ((lane, Inbox { batches, .. }), (control, controls)) = (lane::open(1), bounded(16));
    let lanes = vec![lane];
    let gauges = start(source, 1).0.gauges;
    (
        Feeder::new(
            source,
            lanes,
            Directory::new(Catalogue::default()),
            Controller(vec![control]),
            gauges,
        ),
        batches,
        controls,
    )
}

#[test]
fn a_full_queue_makes_a_file_wait() {
    let (mut feeder, batches, _controls) = unserved(Source::File);
    let reader = std::thread::spawn(move || {
        feed(&mut feeder, 4 * BATCH);
        feeder.finish().0
    });
    while !batches.is_full() {
        std::thread::yield_now();
    }
    let first = batches.recv().unwrap();
    // Three more batches cannot all have gone into a queue of one.
    assert!(!reader.is_finished());
    let mut numbers = Vec::new();
    for batch in [first].into_iter().chain(&batches) {
        numbers.extend(batch.iter().map(|observation| observation.at.frame));
    }
    assert_eq!(numbers, Vec::from_iter(1..=4 * BATCH as u64));
    assert_eq!(reader.join().unwrap().dropped, 0);
}

#[test]
fn a_full_queue_makes_the_wire_count_its_drops() {
    let (mut feeder, batches, controls) = unserved(Source::Wire);
    feed(&mut feeder, 3 * BATCH);
    assert_eq!((feeder.finish().0.dropped, batches.len()), (2 * BATCH as u64, 1));
    let is_loss = |control| matches!(control, Control::Observe(Observation { what: ObservationKind::Trouble(Trouble::QueueDropped(lost)), .. }) if lost == BATCH as u64);
    assert_eq!(controls.try_iter().map(is_loss).collect::<Vec<_>>(), [true, true]);
}

#[test]
fn shutdown_runs_everything_that_was_queued() {
    const HOSTS: usize = 10 * BATCH + 7;
    let (pool, mut feeder) = start(Source::Wire, 3);
    feed(&mut feeder, HOSTS);
    assert_eq!(feeder.finish().0.dropped, 0);
    let (mut bindings, mut events) = (0, 0);
    for update in &pool.updates {
        match update {
            Update::Finished(_, findings) => bindings += findings.bindings.len(),
            Update::Notices(notices) => events += notices.len(),
            Update::Spans(_) | Update::Rows(..) | Update::Sightings(..) => {}
            Update::ProbeRequests(_)
            | Update::Providers(..)
            | Update::Probed(..)
            | Update::Saved(_) => {}
        }
    }
    assert_eq!((bindings, events), (HOSTS, HOSTS));
}
