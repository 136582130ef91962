//! How text names a MAC.

use crate::model::Mac;

/// An address with what is known of it: `b8:27:eb:09:ef:32 (printer, Raspberry Pi Foundation)`.
pub fn mac_label(mac: Mac, name: Option<&str>) -> String {
    let who = super::hosts::identity(mac, name);
    if who.is_empty() { mac.to_string() } else { format!("{mac} ({who})") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_drop_the_legal_form() {
        let mac = "00:25:90:00:00:01".parse().unwrap();
        assert_eq!(mac_label(mac, Some("db1")), "00:25:90:00:00:01 (db1, Super Micro Computer)");
    }
}
