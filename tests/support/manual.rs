//! The examples in the manual that show their output.

use std::process::Command;

/// A `$` line of a console block, and what stands below it.
pub struct Example {
    pub command: String,
    shown: Vec<String>,
}

pub fn examples(page: &str) -> Vec<Example> {
    let page = std::fs::read_to_string(format!("{}/{page}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let blocks = page.split("```console").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let example = |text: &str| {
        let mut lines = text.lines().map(str::to_owned);
        Example { command: lines.next().unwrap(), shown: lines.collect() }
    };
    blocks.flat_map(|block| block.split("\n$ ").skip(1)).map(example).collect()
}

impl Example {
    pub fn needs_root(&self) -> bool {
        self.command.starts_with("sudo ")
    }

    /// A line of `…` stands for any lines, and lengths of time may differ.
    #[track_caller]
    pub fn check(&self, folder: &std::path::Path) {
        let output = shell(self.command.trim_start_matches("sudo ")).current_dir(folder).output();
        let output = output.unwrap();
        let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        let shown = self.shown.iter().map(|line| match line.trim() {
            "…" => "*".into(),
            line => glob::Pattern::escape(&words(line)),
        });
        let pattern = glob::Pattern::new(&String::from_iter(shown)).unwrap();
        assert!(pattern.matches(&words(&printed)), "$ {}\n{printed}", self.command);
    }
}

/// The text without its white space, and without the digits of times such as `0.2 ms` and `13s`.
fn words(text: &str) -> String {
    let words = Vec::from_iter(text.split_whitespace());
    let is_time = |(place, word): &(usize, &&str)| {
        let number = word.trim_end_matches([',', '.']).strip_suffix('s');
        let unit = words.get(place + 1).map(|next| next.trim_end_matches([',', '.', ')', ';']));
        number
            .or(matches!(unit, Some("ms" | "s")).then_some(word.trim_start_matches('(')))
            .is_some_and(|number| number.parse::<f64>().is_ok())
    };
    words.iter().enumerate().filter(|word| !is_time(word)).map(|(_, word)| *word).collect()
}

/// A shell that finds the program under test.
pub fn shell(line: &str) -> Command {
    let programs = std::path::Path::new(env!("CARGO_BIN_EXE_arpscope")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", line]).env("PATH", path).env("TZ", "UTC").env_remove("SUDO_UID");
    shell
}
