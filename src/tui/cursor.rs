//! A selection that stays on its row while rows come and go.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Up,
    Down,
    PageUp,
    PageDown,
    Home,
    End,
}

impl Step {
    /// The position after this step, among `count` of which `page` are in sight.
    pub fn from(self, position: usize, count: usize, page: usize) -> usize {
        let next = match self {
            Self::Up => position.saturating_sub(1),
            Self::Down => position + 1,
            Self::PageUp => position.saturating_sub(page.max(1)),
            Self::PageDown => position + page.max(1),
            Self::Home => 0,
            Self::End => count,
        };
        next.min(count.saturating_sub(1))
    }
}

/// Rows as a cursor needs them.
pub trait Rows {
    type Key;

    fn count(&self) -> usize;

    fn key(&self, position: usize) -> Self::Key;

    fn has_key(&self, position: usize, key: &Self::Key) -> bool;
}

impl Rows for Vec<u64> {
    type Key = u64;

    fn count(&self) -> usize {
        self.len()
    }

    fn key(&self, position: usize) -> u64 {
        self[position]
    }

    fn has_key(&self, position: usize, key: &u64) -> bool {
        self[position] == *key
    }
}

pub struct Cursor<K> {
    /// `None` until the user picks a row; till then it rests at the list's `rest`.
    pub chosen: Option<K>,
    rest: Step,
    position: usize,
    top: usize,
    page: usize,
}

impl<K> Cursor<K> {
    pub fn resting_at(rest: Step) -> Self {
        Self { chosen: None, rest, position: 0, top: 0, page: 1 }
    }

    /// Finds the chosen row again. If it has gone, its place is kept.
    pub fn locate(&mut self, rows: &impl Rows<Key = K>) -> Option<usize> {
        let last = rows.count().checked_sub(1)?;
        let before = self.position.min(last);
        let position = match &self.chosen {
            None => self.rest.from(0, rows.count(), 1),
            Some(key) => std::iter::once(before)
                .chain(0..=last)
                .find(|position| rows.has_key(*position, key))
                .unwrap_or(before),
        };
        // The row stays on its line of the screen, too.
        self.top = (self.top + position).saturating_sub(self.position);
        self.position = position;
        Some(position)
    }

    pub fn selected(&mut self, rows: &impl Rows<Key = K>) -> Option<K> {
        self.locate(rows).map(|position| rows.key(position))
    }

    pub fn step(&mut self, step: Step, rows: &impl Rows<Key = K>) {
        let Some(position) = self.locate(rows) else { return };
        self.position = step.from(position, rows.count(), self.page);
        self.chosen = (step != self.rest).then(|| rows.key(self.position));
    }

    /// The positions in sight, and the selected one.
    pub fn window(&mut self, rows: &impl Rows<Key = K>, height: usize) -> (Range<usize>, usize) {
        let Some(position) = self.locate(rows) else { return (0..0, 0) };
        self.page = height;
        self.top = self
            .top
            .clamp((position + 1).saturating_sub(height.max(1)), position)
            .min(rows.count().saturating_sub(height));
        (self.top..rows.count().min(self.top + height), position)
    }
}
