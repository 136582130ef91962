use std::fmt::Write;
use std::time::Duration;

use super::*;
use crate::model::{Allowed, Kind};

const A: &str = "00:1b:21:00:00:0a";
const B: &str = "00:1b:21:00:00:0b";

/// `<A>` and `<B>` stand for the two MACs.
fn load(content: &str) -> (KnownDevices, Vec<String>) {
    let mut known = KnownDevices::default();
    let complaints = add_list(&mut known, &content.replace("<A>", A).replace("<B>", B));
    (known, complaints.unwrap_or_else(|error| panic!("{content}: {error}")))
}

#[track_caller]
fn assert_names(content: &str, names: [Option<&str>; 2]) {
    let (known, complaints) = load(content);
    assert_eq!(complaints, [""; 0], "{content}");
    let found: Vec<_> =
        known.iter().map(|device| (device.macs.clone(), device.name.as_deref())).collect();
    let wanted = [A, B].map(|mac| vec![mac.parse().unwrap()]).into_iter().zip(names);
    assert_eq!(found, wanted.collect::<Vec<_>>(), "{content}");
}

#[test]
fn every_form_gives_the_same_devices() {
    for content in [
        "# MAC, name\n0:1b:21:0:0:a nas # cellar, left\n\n<B> 192.0.2.11\n",
        "# MAC\tname\n<A>\t\tnas\t# cellar\n<B>   192.0.2.11",
        "MAC address   Name\n<A> nas\n<B>",
        "nas <A>\n<B>",
        "1800000000 <A> 192.0.2.10 nas 01:<A>\n0 <B> 192.0.2.11 * *\nduid 00:01:00:01:2c:aa\n\
         1800000000 1234 2001:db8::5 tv 00:01:00:01:2c:bb\n",
        "0:1b:21:0:0:a\t192.0.2.10\t1800000000\tnas\teth0\n<B>\t192.0.2.11\t1800000000\t\teth0",
        "<A>\t192.0.2.10\t1.8E+09\tnas\teth0\n<B>\t192.0.2.11\t1,8E+09\t\teth0",
        "mac,name\n<A>,nas\n#00:1b:21:00:00:0c,gone\n,\nmac,name\n<B>,\n",
        "sep=;\nName;MAC-Adresse\nnas;001B.2100.000A\n;001b2100000b",
        "sep=;\nnas;<A>\n;<B>",
        "MAC addresses,,\nSaved 2026-03-01,,\n,,\n#,Host Name,HW addr\n1,nas,<A>\n2,-,<B>",
        "Vendor name|Physical Address|Device\nAcme| 00-1B-21-00-00-0A |nas\nAcme|<B>|",
        "MAC\tName\n00 1b 21 00 00 0a\tnas\n=\"001b2100000b\"\t",
        "192.0.2.10\tnas\t<A>\n192.0.2.11\t\t<B>",
        "<A>,Intel Corporate,192.0.2.10,nas\n<B>,Intel Corporate,192.0.2.11,",
        "\"<A>\", \"nas\"\n\"<B>\", \"\"",
        "Имя;MAC-адрес\nnas;<A>\n;<B>",
        "name,AP MAC,Client MAC\nnas,02:00:00:00:00:01,<A>\n,02:00:00:00:00:01,<B>",
        "mac,hardware,notes,name\n<A>,DS220,\"two\nlines\",nas\n<B>,Pi,spare,",
    ] {
        assert_names(content, [Some("nas"), None]);
    }
}

#[test]
fn a_list_without_names_gives_none() {
    for content in [
        "<A>\n<B>",
        "<A> <B>",
        "<A>, <B>",
        "<A>,\n<B>,",
        "Office\nMAC\n<A>\n<B>",
        "mac,vendor\n<A>,Acme\n<B>,Acme",
        "mac,known,witness\n<A>,true,arp\n<B>,false,arp",
    ] {
        assert_names(content, [None, None]);
    }
}

#[test]
fn names_are_kept_as_they_were_meant() {
    assert_names("mac,name\n<A>,phone\n<B>,phone", [Some("phone"); 2]);
    assert_names("<A> dev box two\n<B> (tv) at home", [Some("dev box two"), Some("(tv) at home")]);
    assert_names("mac,name\n<A>,'=a;'-b\n<B>,'t Hoekje", [Some("=a;-b"), Some("'t Hoekje")]);
    assert_names(
        "name,mac\n\"TV, 55\"\"\",<A>\n#2 \x1b[2J,<B>",
        [Some("TV, 55\""), Some("#2 \\u{1b}[2J")],
    );
}

#[test]
fn a_bad_line_is_reported_by_its_number_and_the_rest_loads() {
    for (bad, cause) in [
        ("1,12233E+11;Mac mini", "spreadsheet"),
        ("1122334455;tv", "spreadsheet"),
        ("21.12.2026;tv", "not a MAC"),
        ("00:1b:21:00:00;tv", "not a MAC"),
        (";tv", "no MAC"),
        ("00:1b:21:00:00:0c;\"tv", "quote"),
        ("<A>;;soon", "not watched"),
        ("<A>;;;scna", "not a kind"),
    ] {
        let (known, complaints) = load(&format!("mac;name;watch;allow\n\n{bad}\n<A>;\"a\"\n<B>;b"));
        assert_eq!(known.mac_count(), 2, "{bad}");
        assert!(
            matches!(&complaints[..], [only] if only.starts_with("line 3: ") && only.contains(cause)),
            "{complaints:?}"
        );
    }
    assert!(load("00:1b:21 nas\n<A> tv").1[0].starts_with("line 1: "));
    assert!(load("oops,nas\n<A>,tv").1[0].starts_with("line 1: "));
}

#[test]
fn complaints_are_bounded() {
    let (_, complaints) = load(&format!("<A>\n{}", "oops\n".repeat(500)));
    assert_eq!(complaints[MAX_COMPLAINTS..], ["and 490 more faults"]);
}

#[test]
fn an_empty_list_is_fine_and_another_kind_of_file_is_not() {
    for empty in ["", "\n# none yet\n", "mac,name,vendor\n", "duid 00:01:00:01:2c:aa\n"] {
        assert_eq!(load(empty).0.mac_count(), 0);
    }
    for other in ["192.0.2.1 gateway", "name,ip\nnas,192.0.2.7", "mac,name\n1.1E+11,nas"] {
        assert!(add_list(&mut KnownDevices::default(), other).is_err(), "{other}");
    }
}

#[test]
fn entries_that_share_a_mac_merge() {
    let (known, _) = load(
        "mac,name,macs,watch,allow\n<A>,,,,scan\n<B>,nas,,5m,\n<B>,late,<B> <A>,1h,\"storm, scan\"",
    );
    let merged = KnownDevice {
        macs: vec![A.parse().unwrap(), B.parse().unwrap()],
        name: Some("nas".into()),
        watch: Some(Duration::from_mins(5)),
        allowed: Allowed::Kinds(vec![Kind::Scan, Kind::Storm]),
        addresses: Vec::new(),
    };
    assert_eq!(known.iter().collect::<Vec<_>>(), [&merged]);
    assert_eq!(known.of(merged.macs[1]), Some(&merged));
}

#[test]
fn a_column_that_says_allowed_silences_nothing() {
    let (known, _) = load("mac,allowed\n<A>,true");
    assert_eq!(known.iter().next().unwrap().allowed, Allowed::Nothing);
}

#[test]
fn the_limits_hold() {
    let mut chain = String::from("mac,macs\n");
    for number in 1..=MAX_MACS_OF_A_DEVICE {
        writeln!(chain, "<A>,0a{number:010x}").unwrap();
    }
    let (known, complaints) = load(&chain);
    assert_eq!((known.mac_count(), complaints.len()), (MAX_MACS_OF_A_DEVICE, 1));

    let mut known = KnownDevices::default();
    for [_, _, bytes @ ..] in (1..MAX_MACS as u64).map(u64::to_be_bytes) {
        known.add(KnownDevice { macs: vec![bytes.into()], ..KnownDevice::default() });
    }
    let error = add_list(&mut known, &format!("{A}\n{B}")).unwrap_err().to_string();
    assert!(error.starts_with("line 2: more than 1,000,000"), "{error}");
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/text/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn the_files_of_dhcp_servers_and_inventories_give_the_same_devices() {
    for name in ["dnsmasq.conf", "openwrt-dhcp", "dhcpd.leases", "netbox.json", "arp-a.txt"] {
        assert_names(&fixture(name), [Some("nas"), None]);
    }
    for content in [
        "<A>,set:known,nas,192.0.2.10\n<B>,set:known",
        "<A>,nas,192.0.2.10\n<B>,192.0.2.11",
        "lease 192.0.2.11 { hardware ethernet <B>; }\ngroup {\n host nas { hardware ethernet <A>; }\n}",
        "ID,Name,Device,Label,Enabled,Type,MAC Address\n1,Uplink,nas,,True,1000BASE-T,<A>\n2,lo,nas,,True,Virtual,\n3,eth0,,,True,Virtual,<B>",
        "Name,Virtual Machine,Primary MAC\neth0,nas,<A>\nens18,,<B>",
        "MAC Address,Parent,Interface\n<A>,nas,eth0\n<B>,,eth0",
        "Name,Device,MAC\nnas,storage,<A>\n,,<B>",
        r#"[{"hostname":"nas","hw-address":"<A>"},{"mac":["<B>"]}]"#,
        "{\"name\":\"nas\",\"interfaces\":[{\"name\":\"Uplink\",\"mac\":\"<A>\"}]}\n{\"dst\":\"192.0.2.11\",\"lladdr\":\"<B>\"}",
        r#"{"<A>": "nas", "<B>": {"ip": "192.0.2.11"}}"#,
    ] {
        assert_names(content, [Some("nas"), None]);
    }
}

#[test]
fn the_output_of_tools_gives_no_false_names() {
    for content in [
        "192.0.2.10 dev eth0 lladdr <A> REACHABLE\n192.0.2.9 dev eth0 FAILED\nfe80::b dev eth0 lladdr <B> router STALE",
        "Address  HWtype  HWaddress  Flags Mask  Iface\n192.0.2.10  ether  <A>  C  eth0\n192.0.2.9  (incomplete)  eth0\n192.0.2.11  ether  <B>  C  eth0",
        "IP address  HW type  Flags  HW address  Mask  Device\n192.0.2.10 0x1 0x2 <A> * eth0\n192.0.2.9 0x1 0x0 00:00:00:00:00:00 * eth0\n192.0.2.11 0x1 0x2 <B> * eth0",
        "Schnittstelle: 192.0.2.2 --- 0x4\n  Internetadresse  Physische Adresse  Typ\n  192.0.2.10  00-1b-21-00-00-0a  dynamisch\n  192.0.2.11  00-1b-21-00-00-0b  dynamisch\n  192.0.2.255  ff-ff-ff-ff-ff-ff  statisch",
        "Interface: eth0, type: EN10MB, MAC: 00:1b:21:00:00:02, IPv4: 192.0.2.2\nStarting arp-scan 1.10.0 with 256 hosts\n192.0.2.10\t<A>\tAcme, Inc.\n192.0.2.11\t<B>\t(Unknown)\n\n2 packets received by filter",
        "192.0.2.10\t<A>\tIntel Corporate\n192.0.2.11\t<B>\tIntel Corporate",
    ] {
        assert_names(content, [None, None]);
    }
}

#[test]
fn only_a_lease_that_still_counts_keeps_its_address() {
    let addresses = |content: &str| {
        let known = load(content).0;
        let listed = known.iter().flat_map(|device| &device.addresses).chain(&known.reserved);
        text::list(listed)
    };
    assert_eq!(addresses(&fixture("dhcpd.leases")), "192.0.2.10");
    assert_eq!(addresses(&fixture("dnsmasq.conf")), "192.0.2.10, 2001:db8::b and 192.0.2.12");
    assert_eq!(
        addresses("host nas {\n hardware ethernet <A>;\n fixed-address 192.0.2.1, 192.0.2.2;\n}"),
        "192.0.2.1 and 192.0.2.2"
    );
}

#[test]
fn what_is_left_out_is_said() {
    for (content, cause) in [
        ("dhcp-host=<A>,nas\ndhcp-host=<B>,ignore", "line 2: dnsmasq ignores"),
        ("dhcp-host=<A>,nas\ndhcp-host=00:1b:21:*:*:*,set:intel", "line 2"),
        (r#"[{"mac": "<A>", "uplink": "<B>"}]"#, "under 'uplink' are left out"),
    ] {
        let (known, complaints) = load(content);
        assert!(known.mac_count() == 1 && complaints[0].contains(cause), "{complaints:?}");
    }
}

#[test]
fn any_other_form_is_refused_by_name() {
    for (content, form) in [
        ("<dhcpd>\n<mac><A></mac>\n</dhcpd>", "XML"),
        ("hosts:\n  - name: nas\n    mac: <A>", "YAML"),
        ("[[device]]\nmacs = [\"<A>\"]", "TOML"),
        ("Nmap scan report for 192.0.2.10\nMAC Address: <A> (Intel)", "Nmap"),
        ("Name: nas\nMAC Address: <A>", "keys and values"),
        ("dhcp.@host[0].mac='<A>'", "uci show"),
        ("<A> dev eth0 master br0", "bridge fdb"),
        ("Internet  192.0.2.10  5  001b.2100.000a  ARPA  Vlan1", "show arp"),
        (r#"[{"mac": "<A>"}, {"mac": "#, "not valid JSON"),
    ] {
        let error = add_list(&mut KnownDevices::default(), &content.replace("<A>", A)).unwrap_err();
        assert!(error.to_string().contains(form), "{content}: {error}");
    }
}
