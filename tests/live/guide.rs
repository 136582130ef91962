//! The guide's examples, in the office that they show.

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};

use crate::names::{answer_mdns, own_resolver};
use crate::net;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Switch, silence_ipv6};

crate::tests![the_guide_shows_what_its_live_commands_print];

fn the_guide_shows_what_its_live_commands_print() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    drop(own_resolver(&folder));
    unshare(CloneFlags::CLONE_NEWUTS).unwrap();
    nix::unistd::sethostname("desk").unwrap();
    silence_ipv6("eth0");
    for (parent, own) in [("/var/lib", "/var/lib/arpscope"), ("/run", "/run/arpscope")] {
        mount(Some("tmpfs"), parent, Some("tmpfs"), MsFlags::empty(), None::<&str>).unwrap();
        std::fs::create_dir(own).unwrap();
    }

    let made_by =
        |[a, b, c]: [u8; 3], number| Host { mac: [a, b, c, 10, 11, number], ..host(number) };
    let [router, printer, nas, pi, laptop] = [
        made_by([0x00, 0x00, 0x0c], 1),
        made_by([0x3c, 0xd9, 0x2b], 7),
        made_by([0x00, 0x11, 0x32], 8),
        made_by([0xb8, 0x27, 0xeb], 50),
        made_by([0xf4, 0x8e, 0x38], 51).posing_as(host(50)),
    ];
    let camera = Host { ip: [192, 168, 1, 64].into(), ..made_by([0x00, 0x40, 0x8c], 64) };
    let machines =
        [router, printer, nas, pi, laptop, camera].map(|machine| switch.plug_in(machine));
    machines[0].run(|_| {
        net::set_sysctl("all", "forwarding", "1");
        net::add_default_route(host(254).ip);
    });
    let _questions = answer_mdns(&machines[2], nas, "nas");
    net::add_default_route(router.ip);
    let _service = Running::monitor(&[
        "-i",
        "eth0",
        "--db",
        "/var/lib/arpscope/arpscope.db",
        "--socket",
        "/run/arpscope/arpscope.sock",
    ]);

    let examples = manual::examples("docs/guide.md");
    let live = Vec::from_iter(examples.iter().filter(|example| example.needs_root()));
    assert!(live.len() > 5);
    live.iter().for_each(|example| example.check(folder.root()));
}
