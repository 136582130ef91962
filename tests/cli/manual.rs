//! The manual against the program.

use std::path::Path;

use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap()
}

/// The lines of a page's shell blocks that call arpscope, without their comments.
fn commands(page: &str) -> Vec<String> {
    let page = page.replace("\\\n", "");
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    blocks
        .flat_map(str::lines)
        .filter(|line| line.trim_start_matches("sudo ").starts_with("arpscope "))
        .map(|line| line.split(" #").next().unwrap().trim().to_owned())
        .collect()
}

fn needs_root_or_a_monitor(command: &str) -> bool {
    match command.split(' ').nth(1).unwrap() {
        "analyze" | "dump" | "audit" | "predict" | "neighbors" => false,
        "devices" | "hosts" | "events" | "import" => {
            !command.contains(" --db ") && !command.contains(" -r ")
        }
        _ => true,
    }
}

#[test]
fn commands_that_need_no_root_run_and_the_others_have_real_flags() {
    let mut pages: Vec<_> =
        std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|it| it.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    let programs = Path::new(env!("CARGO_BIN_EXE_arpscope")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages {
        let folder = Folder::new();
        std::os::unix::fs::symlink(format!("{ROOT}/tests"), folder.path("tests")).unwrap();
        run(&["analyze", "--db", &folder.path("arp.db"), &scenario("quiet-lan")]).ok();
        for command in commands(&read(&page)) {
            let line = match needs_root_or_a_monitor(&command) {
                true => format!("{} --help", command.trim_start_matches("sudo ")),
                false => command,
            };
            count += usize::from(!line.ends_with("--help"));
            let mut shell = std::process::Command::new("sh");
            shell.args(["-c", &line]).env("PATH", &path).current_dir(folder.root());
            let output = shell.output().unwrap();
            let complaint = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}: {line}: {complaint}", page.display());
        }
    }
    assert!(count > 25, "only {count} commands were run");
}

#[test]
fn the_manual_explains_every_sign_and_its_trust_example_convicts_nobody() {
    let manual = read("docs/reference/detection.md") + &read("docs/reference/ipv6.md") + &read("docs/reference/servers.md");
    let source = read("src/detect/sign.rs");
    let variants = source.split_once("pub enum SignId {").unwrap().1.split_once('}').unwrap().0;
    let named = manual.replace('_', "");
    for variant in variants.split(',').map(str::trim) {
        assert!(
            variant.is_empty() || named.contains(&format!("`{}`", variant.to_lowercase())),
            "{variant}"
        );
    }
    let settings = read("docs/reference/settings.md");
    let rule = settings.split_once("analyze --trust ").unwrap().1.split_once(' ').unwrap().0;
    run(&["analyze", "--fail-on", "warning", "--trust", rule, &scenario("router-replaced")]).ok();
}

#[test]
fn each_short_help_fits_two_screens_and_leaves_the_rest_to_the_long_one() {
    let help =
        |words: &[&str]| Ran::from(arpscope(words).env("COLUMNS", "80").output().unwrap()).ok().out;
    let overview = help(&["-h"]);
    let listed =
        overview.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    for command in listed
        .filter_map(|line| line[2..].split(' ').next().filter(|name| !["", "help"].contains(name)))
    {
        let short = help(&[command, "-h"]);
        assert!(short.lines().count() <= 48, "{command}: {} lines\n{short}", short.lines().count());
    }
    assert!(!help(&["monitor", "-h"]).contains("--max-bindings"));
    assert!(help(&["monitor", "--help"]).contains("--max-bindings"));
    assert!(
        help(&["predict", "--help"]).split_once("without effect").unwrap().1.contains("--vendors")
    );
}
