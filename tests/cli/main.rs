//! The real binary, on files, SQLite and loopback sockets.

mod alerts;
mod allowed;
mod audit;
mod changes;
mod columns;
mod devices;
mod dhcp_clients;
mod dhcp_offers;
mod discovery;
mod files;
mod floods;
mod habits;
mod history;
mod history_at_rest;
mod history_over_time;
mod incidents;
mod known;
mod lists;
mod manual;
mod names;
mod noise;
mod outages;
mod packaging;
mod pages;
mod reports;
mod saving;
mod screen;
mod servers;
mod settings;
mod stories;
mod strangers;
#[path = "../support/mod.rs"]
mod support;
mod systemd;
mod text_files;
mod verdicts;
