//! How text names a MAC.

use crate::model::{Mac, vendor};

/// An address with what is known of it: `b8:27:eb:09:ef:32 (printer, Raspberry Pi Foundation)`.
pub fn mac_label(mac: Mac, name: Option<&str>) -> String {
    match (name, vendor::short(mac)) {
        (Some(name), Some(vendor)) => format!("{mac} ({name}, {vendor})"),
        (Some(name), None) => format!("{mac} ({name})"),
        (None, Some(vendor)) => format!("{mac} ({vendor})"),
        (None, None) => mac.to_string(),
    }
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
