//! HTML into which only escaped text can get.

use std::fmt::{Display, Write};

use crate::util::text;

/// No sentence of ours is longer; a history may have been through other hands.
const LONGEST_TEXT: usize = 1500;

#[derive(Default)]
pub struct Markup(String);

impl Markup {
    /// Fills each `{}` of the template with a value, as text.
    pub fn add(&mut self, template: &'static str, values: &[&dyn Display]) {
        let mut values = values.iter();
        for literal in template.split("{}") {
            self.0 += literal;
            values.next().into_iter().for_each(|value| self.escape(&value.to_string()));
        }
    }

    /// Adds a space and the text. What is to be typed is set as code, and a flag is not broken.
    pub fn add_prose(&mut self, prose: &str) {
        self.0.push(' ');
        for (place, run) in text::shorten(prose, LONGEST_TEXT).split('`').enumerate() {
            if place % 2 == 1 {
                self.add("<code>{}</code>", &[&run]);
                continue;
            }
            for word in run.split_inclusive(' ') {
                match word.strip_suffix(' ').filter(|word| word.starts_with("--")) {
                    Some(flag) => self.add("<span class=whole>{}</span> ", &[&flag]),
                    None => self.escape(word),
                }
            }
        }
    }

    pub fn tags(&mut self, tags: &'static str) {
        self.0 += tags;
    }

    /// Adds items until `budget` bytes are used, and returns how many were left out.
    pub fn add_within<T>(
        &mut self,
        budget: usize,
        items: impl IntoIterator<Item = T>,
        mut add: impl FnMut(&mut Self, T),
    ) -> usize {
        let (limit, mut items) = (self.0.len() + budget, items.into_iter());
        while let Some(item) = items.next() {
            let before = self.0.len();
            add(self, item);
            if self.0.len() > limit {
                self.0.truncate(before);
                return 1 + items.count();
            }
        }
        0
    }

    pub fn into_string(self) -> String {
        self.0
    }

    fn escape(&mut self, value: &str) {
        for character in text::clean(&text::shorten(value, LONGEST_TEXT)).chars() {
            match character {
                '<' | '>' | '&' | '"' | '\'' => drop(write!(self.0, "&#{};", character as u8)),
                _ => self.0.push(character),
            }
        }
    }
}
