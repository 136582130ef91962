//! Vendor lists and sysctls, as other programs leave them.

use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

/// What a list calls the maker of 00:11:22:00:00:07, and what is said of the list.
fn vendor(list: &str) -> (serde_json::Value, String) {
    let folder = Folder::new();
    let capture = pcap_of([Host { mac: [0, 0x11, 0x22, 0, 0, 7], ..host(7) }.announces()]);
    let flags = ["devices", "-r", "-", "--json", "--vendors", &folder.write("vendors", list)];
    let ran = run_with_input(&flags, &capture).ok();
    (ran.json()["devices"][0]["vendor"].clone(), ran.err)
}

#[test]
fn a_comment_or_a_spreadsheet_changes_no_vendor() {
    for list in [
        "00:11:22\tAcme\tAcme #1\t# was Emca\n#00:11:22\tOld\n",
        "00:11:22\tAcme #1   # was Emca\n",
        "Registry,Assignment,Organization Name\nMA-L,1122,Acme #1\n",
        "sep=;\nVendors\n\"Registry\";\"Assignment\"\nMA-M;11220;Acme #1\n",
        "Registry\tAssignment\tOrganization Name\nMA-S\t1122000\tAcme #1\n",
    ] {
        assert_eq!(vendor(list), (json!("Acme #1"), String::new()), "{list}");
    }
}

#[test]
fn a_block_that_became_a_power_of_ten_is_reported() {
    let (name, said) = vendor("Registry,Assignment\nMA-L,1.00E+06,Lost\nMA-L,001122,Acme\n");
    assert!(name == "Acme" && said.contains("1 block that a spreadsheet"), "{name}: {said}");
}

#[test]
fn greps_colours_change_no_audit() {
    let plain = std::fs::read_to_string(fixture("text/sysctl.txt")).unwrap();
    let audit = |input: &str| run_with_input(&["audit", "--from", "-"], input.as_bytes()).ok().out;
    assert_eq!(audit(&plain.replace("arp", "\x1b[01;31m\x1b[Karp\x1b[m\x1b[K")), audit(&plain));
}
