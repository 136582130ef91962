//! `audit --from`. The audit of a running kernel is among the live tests.

use serde_json::json;

use crate::support::*;

#[test]
fn saved_sysctls_are_audited_as_far_as_they_go() {
    let path = fixture("text/sysctl.txt");
    let audit = run(&["audit", "--from", &path, "--format", "json"]).ok().json();
    let eth0 = find(items(&audit["interfaces"]), json!({"name": "eth0"}));
    assert!(has(&eth0["sysctls"]["arp_ignore"], &json!({"all": 3, "own": 1, "effective": 3})));
    find(items(&audit["advisories"]), json!({"id": "ineffective", "interfaces": ["eth0"]}));
    assert!(items(&audit["skipped"]).contains(&json!("arp_flux")));

    let fixes = run(&["audit", "--from", &path, "--format", "sysctl"]).ok().out;
    let settings: Vec<_> =
        fixes.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
    assert_eq!(settings, ["net.ipv4.conf.eth0/100.arp_announce = 0"]);
    let text = run(&["audit", "--from", &path, "--fail-on", "warning"]);
    assert!(
        text.code == 1
            && text.out.contains("No sysctl prevents ARP poisoning")
            && text.out.contains("left out"),
        "{text:?}"
    );
}

#[test]
fn a_file_from_windows_gives_the_same_audit() {
    let plain = std::fs::read_to_string(fixture("text/sysctl.txt")).unwrap();
    let pasted = format!(
        "\u{feff}me@host:~$ sysctl -a\r\n{}",
        plain.replace('\n', "\r\n").replace(" = ", "=")
    );
    let utf16: Vec<u8> = pasted.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let audit = |input: &[u8]| {
        run_with_input(&["audit", "--from", "-", "--format", "json"], input).ok().out
    };
    assert_eq!(audit(&utf16), audit(plain.as_bytes()));
}

#[test]
fn a_file_without_arp_keys_is_an_error() {
    run_with_input(&["audit", "--from", "-"], b"vm.swappiness = 10\nnet.ipv4.ip_forward = 1\n")
        .fails_with(&["no ARP sysctl"]);
}

#[test]
fn the_verdict_wins_over_a_closed_pipe() {
    let path = fixture("text/sysctl.txt");
    for format in ["text", "json", "csv", "sysctl"] {
        let (_, closed) = std::io::pipe().unwrap();
        let args = ["audit", "--from", &path, "--fail-on", "warning", "--format", format];
        let ended = arpscope(&args).stdout(closed).output().unwrap();
        assert_eq!((ended.status.code(), &*ended.stderr), (Some(1), &b""[..]), "{format}");
    }
}

#[test]
fn a_glob_or_any_keeps_the_advisories_of_what_it_chooses() {
    let path = fixture("text/sysctl.txt");
    let audit = |name| run(&["audit", "--from", &path, "-i", name, "--format", "json"]).ok().json();
    assert_eq!(audit("eth0.1*"), audit("eth0.100"));
    find(items(&audit("eth0.1*")["advisories"]), json!({"id": "invalid_value"}));
    assert_eq!(audit("any"), run(&["audit", "--from", &path, "--format", "json"]).ok().json());
    run(&["audit", "--from", &path, "-i", "wl*"]).fails_with(&["no interface 'wl*'"]);
}

#[test]
fn a_misspelt_key_is_pointed_out_and_a_real_one_is_not() {
    let complaint = |name: &str| {
        let file = format!("net.ipv4.conf.all.rp_filter = 2\n{name} = 1\n");
        run_with_input(&["audit", "--from", "-"], file.as_bytes()).ok().err
    };
    for (written, meant) in [
        ("net.ipv4.conf.all.arp_ingore", "all.arp_ignore"),
        ("net.ipv4.conf.eth0/7.arp_anounce", "eth0/7.arp_announce"),
        ("net/ipv4/conf/eth0.7/ARP-FILTER", "eth0/7.arp_filter"),
        ("net.ipv4.config.eth0.proxy_arp", "eth0.proxy_arp"),
        ("net.ipv6.conf.all.arp_accept", "all.arp_accept"),
        ("net.ipv4.arp_ignore", "all.arp_ignore"),
    ] {
        let said = complaint(written);
        assert!(
            said.contains("line 2") && said.contains(&format!("net.ipv4.conf.{meant}?")),
            "{said}"
        );
    }
    for real in [
        "net.ipv4.conf.all.mc_forwarding",
        "net.ipv4.conf.all.accept_redirects",
        "net.ipv6.conf.all.proxy_ndp",
        "net.ipv6.conf.all.forwarding",
        "net.bridge.bridge-nf-call-arptables",
        "# net.ipv4.conf.all.arp_ingore",
    ] {
        assert_eq!(complaint(real), "");
    }
}

#[test]
fn a_file_is_audited_for_ipv6_unless_that_is_left_out() {
    let file = b"net.ipv4.conf.all.arp_ignore = 1\nnet.ipv6.conf.all.accept_ra = 0\nnet/ipv6/conf/eth0.7/accept_dad = 0\n";
    let ids = |flags: &[&str]| {
        let report = run_with_input(&[&["audit", "--json", "--from", "-"], flags].concat(), file);
        Vec::from_iter(items(&report.ok().json()["advisories"]).iter().map(|it| it["id"].clone()))
    };
    assert_eq!(ids(&[]), ["dad_off", "ineffective"]);
    assert!(ids(&["-4"]).is_empty());
}
