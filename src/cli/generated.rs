//! The committed man pages and completions must be what the definitions generate.
//! `UPDATE=1 cargo test generated` writes them anew.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;

fn generate() -> BTreeMap<PathBuf, Vec<u8>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut files = BTreeMap::new();
    for (shell, name) in
        [(Shell::Bash, "arpscope.bash"), (Shell::Zsh, "_arpscope"), (Shell::Fish, "arpscope.fish")]
    {
        let script = files.entry(root.join("completions").join(name)).or_default();
        clap_complete::generate(shell, &mut Cli::command(), "arpscope", script);
    }
    let mut program = Cli::with_help().disable_help_subcommand(true);
    program.build();
    for command in program.get_subcommands().chain([&program]) {
        let page = clap_mangen::Man::new(command.clone());
        let (path, title) = (root.join("man").join(page.get_filename()), page.get_filename());
        let page = page
            .title(title.trim_end_matches(".1").to_uppercase())
            .date("2026-12-21")
            .manual("arpscope manual");
        let mut roff = Vec::new();
        page.source(concat!("arpscope ", env!("CARGO_PKG_VERSION"))).render(&mut roff).unwrap();
        files.insert(path, tidy(&String::from_utf8(roff).unwrap()).into_bytes());
    }
    files
}

/// Makes the generator's output pass `mandoc -T lint`, and keeps examples on their own lines.
fn tidy(roff: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    let mut in_examples = false;
    for line in roff.lines().map(str::trim_end) {
        let follows_break = lines.last().is_some_and(|last| last == ".br");
        match line {
            "" | ".br" if follows_break => {}
            "" => lines.push(".br".into()),
            ".SH EXTRA" => lines.push(".SH NOTES".into()),
            _ if in_examples && !line.starts_with('.') => {
                lines.extend([".br".into(), line.trim_start().into()])
            }
            _ if line.starts_with('.') || line.len() <= 80 => lines.push(line.into()),
            _ => {
                let options = textwrap::Options::new(76)
                    .break_words(false)
                    .word_splitter(textwrap::WordSplitter::NoHyphenation);
                lines.extend(textwrap::wrap(line, options).iter().map(|part| format!("\\&{part}")));
            }
        }
        in_examples = line.starts_with("Example") || (in_examples && !line.starts_with('.'));
    }
    lines.join("\n") + "\n"
}

#[test]
fn man_pages_and_completions_are_up_to_date() {
    let files = generate();
    for (path, content) in &files {
        if std::env::var_os("UPDATE").is_some() {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        assert!(
            fs::read(path).ok().as_ref() == Some(content),
            "{} is stale; run UPDATE=1 cargo test generated",
            path.display()
        );
    }
    for page in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("man")).unwrap() {
        let path = page.unwrap().path();
        assert!(files.contains_key(&path), "{} belongs to no command", path.display());
    }
}
