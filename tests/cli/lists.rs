//! The MACs and names that each form of `--devices` list gives.

use std::collections::BTreeMap;

use crate::support::frames::*;
use crate::support::*;

const A: &str = "00:1b:21:00:00:0a";
const B: &str = "00:1b:21:00:00:0b";

/// `<A>` and `<B>` stand for the two MACs.
fn give(content: &str) -> Ran {
    let folder = Folder::new();
    let list = folder.write("list", content.replace("<A>", A).replace("<B>", B));
    run_with_input(
        &["devices", "-r", "-", "--json", "--devices", &list],
        &pcap_of([host(1).announces()]),
    )
}

/// Each known device's name by its first MAC, and what is said of the list.
fn load(content: &str) -> (BTreeMap<String, Option<String>>, Vec<String>) {
    let ran = give(content).ok();
    let (report, text) = (ran.json(), |value: &serde_json::Value| value.as_str().map(String::from));
    let known = items(&report["devices"]).iter().filter(|device| device["known"] == true);
    let complaints = ran.err.lines().map(|line| line.split_once("/list: ").unwrap().1.into());
    (known.map(|it| (text(&it["mac"]).unwrap(), text(&it["name"]))).collect(), complaints.collect())
}

#[track_caller]
fn assert_names(content: &str, names: [Option<&str>; 2]) {
    let wanted =
        [A, B].into_iter().zip(names).map(|(mac, name)| (mac.into(), name.map(String::from)));
    assert_eq!(load(content), (wanted.collect(), Vec::new()), "{content}");
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(fixture(&format!("text/{name}"))).unwrap()
}

#[test]
fn every_form_gives_the_same_devices() {
    for content in [
        "# MAC, name\n0:1b:21:0:0:a nas # cellar, left\n\n<B> 192.0.2.11\n",
        "# MAC\tname\n<A>\t\tnas\t# cellar\n<B>   192.0.2.11",
        "MAC address   Name\n<A> nas\n<B>",
        "nas <A>\n<B>",
        "#MAC addresses of our network\n<A> nas\n<B>",
        "# Devices, by location\n<A>,nas\n<B>,",
        "MAC                Name\n<A>  nas  # old\n<B>",
        "| Name | MAC |\n|---|---|\n| nas | <A> |\n| | <B> |",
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
    assert_names("TV #1,<A>\nTV #2,<B>", [Some("TV #1"), Some("TV #2")]);
    assert_names("mac,name\n<A>,phone\n<B>,phone", [Some("phone"); 2]);
    assert_names("<A> dev box two\n<B> (tv) at home", [Some("dev box two"), Some("(tv) at home")]);
    assert_names("mac,name\n<A>,'=a;'-b\n<B>,'t Hoekje", [Some("=a;-b"), Some("'t Hoekje")]);
    assert_names(
        "name,mac\n\"TV, 55\"\"\",<A>\n#2 \u{202e},<B>",
        [Some("TV, 55\""), Some("#2 \\u{202e}")],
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
        assert_eq!(known.len(), 2, "{bad}");
        assert!(
            matches!(&complaints[..], [only] if only.starts_with("line 3: ") && only.contains(cause)),
            "{complaints:?}"
        );
    }
    assert!(load("00:1b:21 nas\n<A> tv").1[0].starts_with("line 1: "));
    assert!(load("oops,nas\n<A>,tv").1[0].starts_with("line 1: "));
}

#[test]
fn an_empty_list_is_fine_and_another_kind_of_file_is_not() {
    for empty in ["", "\n# none yet\n", "mac,name,vendor\n", "duid 00:01:00:01:2c:aa\n"] {
        assert_eq!(load(empty).0.len(), 0);
    }
    for other in ["192.0.2.1 gateway", "name,ip\nnas,192.0.2.7", "mac,name\n1.1E+11,nas"] {
        give(other).fails_with(&["no device could be read"]);
    }
}

#[test]
fn the_files_of_dhcp_servers_and_inventories_give_the_same_devices() {
    for name in ["dnsmasq.conf", "openwrt-dhcp", "dhcpd.leases", "netbox.json", "arp-a.txt"] {
        assert_names(&sample(name), [Some("nas"), None]);
    }
    for content in [
        "<A>,set:known,nas,192.0.2.10\n<B>,set:known",
        "<A>,nas,192.0.2.10\n<B>,192.0.2.11",
        "dhcp-host=\"<A>,nas # cellar\"\ndhcp-host=<B>",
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
fn what_is_left_out_is_said() {
    for (content, cause) in [
        ("dhcp-host=<A>,nas\ndhcp-host=<B>,ignore", "line 2: dnsmasq ignores"),
        ("dhcp-host=<A>,nas\ndhcp-host=00:1b:21:*:*:*,set:intel", "line 2"),
        (r#"[{"mac": "<A>", "uplink": "<B>"}]"#, "under 'uplink' are left out"),
    ] {
        let (known, complaints) = load(content);
        assert!(known.len() == 1 && complaints[0].contains(cause), "{complaints:?}");
    }
}

#[test]
fn a_host_that_dhcpd_turns_away_is_not_known() {
    let lease = "lease 192.0.2.7 { hardware ethernet <B>; }";
    for (content, remarks) in [
        (format!("host b {{ hardware ethernet <B>; deny booting; }}\n{lease}"), 1),
        ("group { ignore booting;\n host b { hardware ethernet <B>; }\n}".into(), 1),
        ("host b { hardware ethernet <B>; }\nhost b { deleted; }\nhost a { deleted; }".into(), 0),
    ] {
        let (known, complaints) = load(&format!("{content}\nhost a {{ hardware ethernet <A>; }}"));
        let macs = Vec::from_iter(known.into_keys());
        assert_eq!((macs, complaints.len()), (vec![A.into()], remarks), "{content}");
    }
    assert_eq!(load(&sample("dhcpd-deny.conf")).0.len(), 0);
    assert_eq!(load(&sample("dhcpd-deleted.leases")).0.len(), 1);
}

#[test]
fn the_tables_of_routers_and_servers_are_read_by_their_headings() {
    for (file, names) in [
        ("mikrotik-print.txt", [Some("nas"), Some("printer")]),
        ("pihole.toml", [Some("nas"), Some("printer")]),
        ("win-table.txt", [Some("nas.corp.example"), Some("printer")]),
        ("win-mmc.txt", [Some("nas.corp.example"), Some("printer")]),
        ("meraki.csv", [Some("Anna laptop"), Some("Bob phone")]),
        ("cisco-arp.txt", [None, None]),
    ] {
        assert_names(&sample(file), names);
    }
    assert_names(
        &(sample("arp-fr.txt").replace("00-11-32-00-00-01", A)
            + "  192.0.2.102           <B>     statique"),
        [None, None],
    );
    assert_names("dhcp-host=<A>,nas,192.0.2.7,12H\ndhcp-host=<B>,1W", [Some("nas"), None]);
    for file in ["meraki.json", "unifi.json"] {
        let known = load(&sample(file)).0;
        assert_eq!(known.len(), 2, "an access point is no device");
        assert_eq!(known[A].as_deref(), Some("Anna laptop"));
    }
}

#[test]
fn any_other_text_gives_its_macs_and_says_why_it_gives_no_names() {
    for content in [
        "<dhcpd>\n<mac><A></mac>\n</dhcpd>",
        "hosts:\n  - name: nas\n    mac: <A>",
        "[[device]]\nmacs = [\"<A>\"]",
        "Nmap scan report for 192.0.2.10\nMAC Address: <A> (Intel)",
        "Name: nas\nMAC Address: <A>",
        "dhcp.@host[0].mac='<A>'",
        "2: eth0: <UP> mtu 1500\n    link/ether <A> brd ff:ff:ff:ff:ff:ff",
        "Station <A> (on wlan0)\n\tinactive time: 10 ms",
        "/ip dhcp-server lease\nadd address=192.0.2.7 mac-address=<A> server=lan",
        "192.0.2.7;nas;<A>;Hall",
    ] {
        let (known, complaints) = load(content);
        assert_eq!(known, [(A.into(), None)].into(), "{content}");
        assert!(
            matches!(&complaints[..], [only] if only.contains("is the name")),
            "{content}: {complaints:?}"
        );
    }
    for content in [&sample("fing.csv"), "<A>,192.0.2.7,Hall\n<B>,192.0.2.8,Hall"] {
        let (known, complaints) = load(content);
        assert_eq!((known.values().flatten().count(), complaints.len()), (0, 1), "{content}");
    }
    assert_names("<A> dev eth0 master br0\n<B> dev eth0 self", [None, None]);
    assert_names("10 <A> DYNAMIC Gi1/0/1\n10 <B> STATIC Gi1/0/2", [None, None]);
}

#[test]
fn what_is_no_list_is_refused_by_its_cause() {
    for (content, cause) in [
        (r#"[{"mac": "<A>"}, {"mac": "#, "not valid JSON"),
        (&format!("{}\"{A}\"{}", "[".repeat(40), "]".repeat(40)), "nested"),
        ("PK[Content_Types].xml", "save the list as CSV"),
        (&"a,".repeat(256 << 10), "line 1 is longer"),
    ] {
        give(content).fails_with(&[cause]);
    }
}
