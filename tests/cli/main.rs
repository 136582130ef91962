//! The real binary, on files, SQLite and loopback sockets.

mod alerts;
mod audit;
mod files;
mod floods;
mod history;
mod lan;
mod reports;
mod screen;
mod settings;
#[path = "../support/mod.rs"]
mod support;
mod variations;
mod verdicts;
