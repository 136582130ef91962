//! `--format html`

use crate::support::frames::*;
use crate::support::*;

const TAGS: &str = "!DOCTYPE html meta style title h1 h2 h3 p b br code span ul li div article \
    figure figcaption footer table thead tbody tr th td svg defs pattern rect circle line";

fn page_of(capture: &[u8], flags: &[&str]) -> String {
    run_with_input(&[&["analyze", "-", "--format", "html"], flags].concat(), capture).ok().out
}

#[track_caller]
fn assert_inert(page: &str) {
    for tag in page.split('<').skip(1) {
        let (inside, _) = tag.split_once('>').unwrap();
        let name = inside.trim_start_matches('/').split([' ', '/']).next().unwrap();
        assert!(TAGS.split_whitespace().any(|known| known == name), "<{inside}>");
        assert!(
            ["src=", "href", " on", "//"].iter().all(|word| !inside.contains(word)),
            "<{inside}>"
        );
    }
    assert!(page.len() < 1_000_000 && page.ends_with("</html>\n"));
}

#[test]
fn a_poisoning_has_its_finding_signs_advice_and_lanes_from_a_capture_and_from_the_history() {
    let (folder, capture) = (Folder::new(), scenario("poison-seen-by-victim"));
    let db = folder.path("arp.db");
    let analysed = run(&["analyze", &capture, "--format", "html", "--db", &db]).ok().out;
    for page in [analysed, run(&["events", "--db", &db, "--format", "html"]).ok().out] {
        assert_inert(&page);
        for words in [
            "<h1 class=critical>ARP poisoning: d8:3a:dd:ea:8f:12",
            "<li>it asks for the very address that it claims",
            "<b>Next:</b> Find d8:3a:dd:ea:8f:12",
            "<b>holder</b> b8:27:eb:96:2a:82",
            "<b>FORGED</b> d8:3a:dd:ea:8f:12",
            "<rect class=forger",
            "<rect class=bar",
            "203.0.113.43 <b>forges 203.0.113.254</b>",
        ] {
            assert!(page.contains(words), "no {words} in {page}");
        }
    }
    let before =
        run(&["events", "--db", &db, "--format", "html", "--until", "2020-01-01"]).ok().out;
    assert!(before.contains("No sign of") && !before.contains("203.0.113."), "{before}");
}

#[test]
fn hostile_names_stay_text() {
    let names: [&[u8]; 4] = [
        b"</title><script>alert(1)</script>",
        b"' onload='x' \"",
        b"<img src=//x>{}&lt;",
        b"\xe2\x80\xae<!--",
    ];
    for name in names {
        let mut frames =
            vec![host(1).leases(host(66), name), host(1).announces(), host(66).announces()];
        frames.extend(vec![host(66).posing_as(host(1)).replies_to(host(7)); 6]);
        let folder = Folder::new();
        let file = folder.write("<b onclick=x>.pcap", pcap_of(frames));
        let page = run(&["analyze", &file, "--format", "html"]).ok().out;
        assert_inert(&page);
        assert!(page.contains("class=critical>ARP poisoning: 00:1b:21:00:00:42 ("), "{page}");
        assert!(page.contains("&#60;b onclick=x&#62;.pcap") && !page.contains('\u{202e}'));
    }
}

#[test]
fn a_large_capture_stays_under_a_megabyte_and_says_what_is_left_out() {
    let mut frames = Vec::new();
    for number in 0..3000 {
        let (owner, rival) = (stranger(2 * number), stranger(2 * number + 1));
        let claim = rival.posing_as(owner).replies_to(host(7));
        let story = [host(1).leases(rival, &[b'<'; 120]), owner.announces(), rival.announces()];
        let times = (0..).map(|step| f64::from(10 * number + step));
        frames.extend(times.zip(story.into_iter().chain(vec![claim; 4])));
    }
    let page = page_of(&pcap(&frames), &[]);
    assert_inert(&page);
    assert_eq!(page.matches("Left out, to keep this page small").count(), 3);
    assert_inert(&page_of(&pcap(&[]), &["--ipv6"]));
}
