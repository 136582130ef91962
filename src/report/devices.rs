//! The inventory as text, JSON and CSV.
