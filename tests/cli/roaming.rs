//! Laptops come and go, and their leases pass on.

use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

fn arrives(time: f64, laptop: Host) -> Timeline {
    let gateway = host(1);
    let frames =
        [gateway.leases(laptop, b"pc"), laptop.asks_for(gateway), gateway.replies_to(laptop)];
    (0..).map(|step| time + f64::from(step) / 100.0).zip(frames).collect()
}

#[test]
fn a_lease_that_passes_on_is_info_once_its_holder_has_gone() {
    let severity = |address: Host, later: f64| {
        let [first, next] = [20, 21].map(|card| host(card).posing_as(address));
        let capture = pcap(&[arrives(0.0, first), arrives(later, next)].concat());
        let report = analyze(&capture, &["--min-severity=info"]);
        let moved = json!({"kind": "mac_changed", "cause": "dhcp"});
        find(items(&report["events"]), moved)["severity"].clone()
    };
    assert_eq!(severity(host(20), 3600.0), "info");
    assert_eq!(severity(host(20), 60.0), "notice");
    assert_eq!(severity(host(254), 3600.0), "notice");
}

#[test]
fn a_host_that_only_the_gateway_misses_is_listed_but_not_in_the_headline() {
    let report = |asker: Host, absent: Host| {
        let seen = [20.0, 25.0, 30.0].into_iter().flat_map(|time| {
            [(time, asker.asks_for(host(20))), (time + 0.01, host(20).replies_to(asker))]
        });
        let asks = (60..90).map(|second| (f64::from(second), asker.asks_for(absent)));
        let frames =
            [arrives(0.0, host(20)), arrives(9.0, host(10)), seen.collect(), asks.collect()];
        let capture = pcap(&frames.concat());
        let listed = json!({"ip": absent.ip, "certain": true});
        find(items(&analyze(&capture, &[])["unanswered"]), listed);
        run_with_input(&["analyze", "-"], &capture).ok().out
    };
    assert!(report(host(1), host(20)).starts_with("No attack or fault"));
    assert!(report(host(10), host(20)).contains("went unanswered"));
    assert!(report(host(1), host(30)).contains("went unanswered"));
}
