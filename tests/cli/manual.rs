//! The manual against the program.

use std::path::{Path, PathBuf};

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
        "devices" | "hosts" | "events" | "changes" | "import" => {
            !command.contains(" --db ") && !command.contains(" -r ")
        }
        _ => true,
    }
}

fn pages() -> Vec<PathBuf> {
    let pattern = glob::Pattern::escape(ROOT) + "/docs/**/*.md";
    let pages = glob::glob(&pattern).unwrap().map(Result::unwrap);
    pages.chain(["README.md", "CHANGELOG.md"].map(|page| Path::new(ROOT).join(page))).collect()
}

/// The manual's commands must work outside a checkout, with only the examples that the package has.
fn beside_the_examples() -> Folder {
    let folder = Folder::new();
    std::os::unix::fs::symlink(format!("{ROOT}/examples"), folder.path("examples")).unwrap();
    folder
}

#[test]
fn commands_that_need_no_root_find_something_and_the_others_have_real_flags() {
    let mut count = 0;
    for page in pages() {
        let folder = beside_the_examples();
        run(&["analyze", "--db", &folder.path("arp.db"), &scenario("dhcp-reuse")]).ok();
        for command in commands(&read(&page)) {
            let line = match needs_root_or_a_monitor(&command) {
                true => format!("{} --help", command.trim_start_matches("sudo ")),
                false => command,
            };
            count += usize::from(!line.ends_with("--help"));
            let output = manual::shell(&line).current_dir(folder.root()).output().unwrap();
            let complaint = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}: {line}: {complaint}", page.display());
            // A query that finds nothing prints no MAC.
            let printed = String::from_utf8_lossy(&output.stdout);
            let has_mac = printed.split_whitespace().any(|word| word.matches(':').count() == 5);
            let is_query =
                line.contains("arp.db") && !line.contains('>') && !line.ends_with("--help");
            assert!(has_mac || !is_query, "{line}: {printed}");
        }
    }
    assert!(count > 15, "only {count} commands were run");
}

#[test]
fn the_guide_shows_what_its_commands_on_files_print() {
    let (folder, examples) = (beside_the_examples(), manual::examples("docs/guide.md"));
    let on_files = Vec::from_iter(examples.iter().filter(|example| !example.needs_root()));
    assert!(on_files.len() > 3);
    on_files.iter().for_each(|example| example.check(folder.root()));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages() {
        for link in read(&page).split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_place =
                || read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == place);
            assert!(target.exists() && (place.is_empty() || has_place()), "{page:?}: {link}");
        }
    }
}

#[test]
fn the_manual_explains_every_sign_and_its_trust_example_convicts_nobody() {
    let manual = read("docs/reference/signs.md");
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
