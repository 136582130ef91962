//! What the files of sysctl.d will set at boot, by the rules of `systemd-sysctl`. These are strict:
//! a line that a person would understand may well set nothing.

use std::collections::BTreeMap;

use glob::Pattern;
use strum::VariantArray;

use super::sysctl_text::MAX_WILDCARDS;
use crate::model::host::sysctl::{BootValue, BootValues, Key, Sysctls};
use crate::util::text;

const FOLDERS: [&str; 3] = ["net", "ipv4", "conf"];
/// The most globs that the braces of one line may stand for.
const MAX_ALTERNATIVES: usize = 64;

#[derive(Debug, Default)]
pub struct Boot {
    /// A key that is named at all is shielded from globs, even by a line that sets nothing.
    explicit: BTreeMap<(String, Key), Option<BootValue>>,
    /// In the order in which they are applied.
    globs: Vec<Glob>,
}

#[derive(Debug)]
struct Glob {
    path: String,
    written_value: Option<String>,
    /// Patterns for the scope, each with a key.
    targets: Vec<(Pattern, Key)>,
    sets: Option<BootValue>,
}

impl Boot {
    pub fn find(&self, scope: &str, key: Key) -> Option<&BootValue> {
        if let Some(explicit) = self.explicit.get(&(scope.to_owned(), key)) {
            return explicit.as_ref();
        }
        let fits = |(pattern, each): &(Pattern, Key)| *each == key && pattern.matches(scope);
        let fitting = self.globs.iter().filter(|glob| glob.targets.iter().any(fits));
        fitting.rev().find_map(|glob| glob.sets.as_ref())
    }

    /// What it sets for the scopes that exist now.
    pub fn values_for(&self, running: &Sysctls) -> BootValues {
        let keys =
            running.scopes().flat_map(|scope| Key::VARIANTS.iter().map(move |&key| (scope, key)));
        keys.filter_map(|(scope, key)| Some(((scope.into(), key), self.find(scope, key)?.clone())))
            .collect()
    }

    /// Adds a file, which overrides those before it.
    pub fn read(&mut self, content: &str, file: &str) {
        for (index, line) in content.replace("\r\n", "\n").split(['\n', '\r', '\0']).enumerate() {
            let line = line.trim_ascii();
            if line.starts_with(['#', ';']) {
                continue;
            }
            let (name, written_value) = match line.split_once('=') {
                Some((name, value)) => (name, Some(value.trim_ascii())),
                None if line.starts_with('-') => (line, None),
                None => continue,
            };
            let path = path_of(name.strip_prefix('-').unwrap_or(name).trim_ascii());
            let sets = written_value.and_then(number).map(|value| BootValue {
                file: file.into(),
                line: index + 1,
                value,
            });
            if path.contains(['*', '?', '[']) {
                let targets = alternatives(&path).iter().flat_map(|path| targets(path)).collect();
                self.add(Glob {
                    path,
                    written_value: written_value.map(Into::into),
                    targets,
                    sets,
                });
            } else if let Some(target) = target(&path) {
                self.explicit.insert(target, sets);
            }
        }
    }

    /// A glob replaces one that is spelt the same, but a mere repetition keeps its earlier turn.
    fn add(&mut self, glob: Glob) {
        if let Some(position) = self.globs.iter().position(|earlier| earlier.path == glob.path) {
            if self.globs[position].written_value == glob.written_value {
                return;
            }
            self.globs.remove(position);
        }
        if !glob.targets.is_empty() && self.globs.len() < MAX_WILDCARDS {
            self.globs.push(glob);
        }
    }
}

/// The path below `/proc/sys`. If the first separator is a dot, dots and slashes change places.
fn path_of(name: &str) -> String {
    let is_dotted = name.matches(['.', '/']).next() == Some(".");
    let swap = |character| match character {
        '.' if is_dotted => '/',
        '/' if is_dotted => '.',
        other => other,
    };
    let path: String = name.chars().map(swap).collect();
    Vec::from_iter(path.split('/').filter(|part| !matches!(*part, "" | "."))).join("/")
}

fn target(path: &str) -> Option<(String, Key)> {
    let [net, ipv4, conf, scope, name] = Vec::from_iter(path.split('/'))[..] else { return None };
    let key = Key::VARIANTS.iter().copied().find(|key| key.to_string() == name)?;
    ([net, ipv4, conf] == FOLDERS).then(|| (text::clean(scope), key))
}

fn targets(path: &str) -> Vec<(Pattern, Key)> {
    let parts: Option<Vec<Pattern>> = path.split('/').map(pattern).collect();
    let Some([folders @ .., scope, name]) = parts.as_deref() else { return Vec::new() };
    let is_in_conf = folders.len() == FOLDERS.len()
        && folders.iter().zip(FOLDERS).all(|(pattern, folder)| pattern.matches(folder));
    let keys =
        Key::VARIANTS.iter().copied().filter(|key| is_in_conf && name.matches(&key.to_string()));
    keys.map(|key| (scope.clone(), key)).collect()
}

/// glob(3) also takes `[^a]` for `[!a]`, and `**` for `*`.
fn pattern(part: &str) -> Option<Pattern> {
    let mut characters: Vec<char> = part.replace("[^", "[!").chars().collect();
    characters.dedup_by(|a, b| *a == '*' && *b == '*');
    Pattern::new(&String::from_iter(characters)).ok()
}

/// `{a,b}*` stands for `a*` and `b*`.
fn alternatives(path: &str) -> Vec<String> {
    let (mut waiting, mut done) = (vec![path.to_owned()], Vec::new());
    for _ in 0..2 * MAX_ALTERNATIVES {
        let Some(path) = waiting.pop() else { break };
        let innermost =
            path.split_once('}').and_then(|(start, after)| Some((start.rsplit_once('{')?, after)));
        match innermost {
            Some(((before, choices), after)) => {
                let choices = choices.split(',').take(MAX_ALTERNATIVES);
                waiting.extend(choices.map(|choice| format!("{before}{choice}{after}")));
            }
            None => done.push(path),
        }
    }
    done
}

/// The kernel reads the first word as C would, and ignores the rest.
fn number(written: &str) -> Option<i32> {
    let word = written.split([' ', '\t']).next()?.to_ascii_lowercase();
    let (sign, digits) = word.strip_prefix('-').map_or((1, &*word), |digits| (-1, digits));
    let (radix, digits) = match digits.strip_prefix("0x") {
        Some(digits) => (16, digits),
        None => (if digits.starts_with('0') { 8 } else { 10 }, digits),
    };
    let size =
        i32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with(['+', '-']))?;
    Some(sign * size)
}
