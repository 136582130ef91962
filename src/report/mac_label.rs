//! How text names a MAC.

use crate::model::{Mac, vendor};

/// An address with what is known of it: `b8:27:eb:09:ef:32 (printer, Raspberry Pi Foundation)`.
pub fn mac_label(mac: Mac, name: Option<&str>) -> String {
    match (name, short_vendor(mac)) {
        (Some(name), Some(vendor)) => format!("{mac} ({name}, {vendor})"),
        (Some(name), None) => format!("{mac} ({name})"),
        (None, Some(vendor)) => format!("{mac} ({vendor})"),
        (None, None) => mac.to_string(),
    }
}

/// The vendor without its legal form, for sentences and narrow columns.
pub fn short_vendor(mac: Mac) -> Option<String> {
    const LEGAL_FORMS: [&str; 14] = [
        "inc",
        "ltd",
        "co",
        "corp",
        "corporation",
        "corporate",
        "llc",
        "gmbh",
        "limited",
        "company",
        "ag",
        "sa",
        "bv",
        "incorporated",
    ];
    let full = vendor::of(mac)?;
    let is_legal_form = |word: &str| {
        let letters =
            word.bytes().filter(|byte| *byte != b'.').map(|byte| byte.to_ascii_lowercase());
        LEGAL_FORMS.iter().any(|form| form.bytes().eq(letters.clone()))
    };
    let mut words: Vec<&str> = full.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    while let [_, .., last] = words[..]
        && is_legal_form(last)
    {
        words.pop();
    }
    Some(words.join(" "))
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
