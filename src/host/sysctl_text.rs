//! Sysctls as people hand them over, in saved `sysctl -a` output or a sysctl.conf, read for what
//! was meant.

use std::collections::BTreeMap;

use glob::Pattern;

use super::misspelling;
use crate::model::host::sysctl::{ALL, DEFAULT, Key, PerInterface, Sysctls};
use crate::util::{distinct, text};

/// The most lines with wildcards that are honoured. Each is tried on every interface.
pub(super) const MAX_WILDCARDS: usize = 256;

const MAX_FAULTS: usize = 1000;

/// `None` for `-key`, which only shields the key from wildcards.
type Value = Option<i32>;

/// The assignments of a file, later ones winning.
#[derive(Debug)]
pub struct Assignments<K = Key> {
    explicit: BTreeMap<(String, K), Value>,
    wildcards: Vec<(Pattern, K, Value)>,
    /// Lines that name one of these sysctls but could not be used.
    pub faults: Vec<String>,
}

impl<K: PerInterface> Assignments<K> {
    pub fn parse(content: &str, file: &str) -> Self {
        let mut assignments =
            Self { explicit: BTreeMap::new(), wildcards: Vec::new(), faults: Vec::new() };
        assignments.read(content, file);
        assignments
    }

    /// Forwarding alone does not count: it stands in many a file that has nothing to do with ARP.
    pub fn sets_any(&self) -> bool {
        let explicit = self.explicit.iter().map(|((_, key), value)| (key, value));
        let mut every = explicit.chain(self.wildcards.iter().map(|(_, key, value)| (key, value)));
        every.any(|(key, value)| *key != K::FORWARDING && value.is_some())
    }

    /// An explicit key beats a wildcard, wherever either stands.
    fn find(&self, scope: &str, key: K) -> Value {
        let matching = || {
            self.wildcards.iter().rfind(|(pattern, each, _)| *each == key && pattern.matches(scope))
        };
        *self.explicit.get(&(scope.to_owned(), key)).or_else(|| Some(&matching()?.2))?
    }

    /// The values for `all`, `default` and every interface or pattern that the files name.
    pub fn to_sysctls(&self) -> Sysctls<K> {
        let named = self.explicit.keys().map(|(scope, _)| scope.as_str());
        let patterns = self
            .wildcards
            .iter()
            .map(|(pattern, ..)| pattern.as_str())
            .filter(|pattern| *pattern != "*");
        let mut sysctls = Sysctls::default();
        for scope in distinct(named.chain(patterns).chain([ALL, DEFAULT])) {
            for &key in K::VARIANTS {
                if let Some(value) = self.find(scope, key) {
                    sysctls.set(scope, key, value);
                }
            }
        }
        sysctls
    }

    fn read(&mut self, content: &str, file: &str) {
        for (index, line) in content.lines().enumerate() {
            let mut leave_out = |why: &str| {
                let shown = text::clean(&text::shorten(line.trim(), 80));
                let fault =
                    format!("{file}: line {}: {why}, so it was left out: {shown}", index + 1);
                self.faults.extend((self.faults.len() < MAX_FAULTS).then_some(fault));
            };
            let Some((scope, keys, value)) = split::<K>(line) else {
                if let Some(meant) =
                    misspelling::meant_by(line).filter(|meant| meant.contains(K::FAMILY))
                {
                    leave_out(&format!(
                        "there is no such sysctl (did you mean {}?)",
                        text::clean(&meant)
                    ));
                }
                continue;
            };
            let value = match value.map(str::parse) {
                None => None,
                Some(Ok(value)) => Some(value),
                Some(Err(_)) => {
                    leave_out("the value is not a whole number");
                    continue;
                }
            };
            let is_wild = scope.contains(['*', '?', '[']) || keys.len() > 1;
            for key in keys {
                match Pattern::new(&scope).ok().filter(|_| is_wild) {
                    Some(pattern) if self.wildcards.len() < MAX_WILDCARDS => {
                        self.wildcards.push((pattern, key, value))
                    }
                    Some(_) => {}
                    None if value.is_none() => {
                        self.explicit.entry((scope.clone(), key)).or_insert(None);
                    }
                    None => drop(self.explicit.insert((scope.clone(), key), value)),
                }
            }
        }
    }
}

/// The scope, the keys and the value's text, if the line is about sysctls of this family. In
/// `net.ipv4.conf.eth0.100.arp_ignore`, as BusyBox prints it, the scope is `eth0.100`.
fn split<K: PerInterface>(line: &str) -> Option<(String, Vec<K>, Option<&str>)> {
    let line = line.trim();
    let start =
        ['.', '/'].iter().find_map(|dot| line.find(&format!("net{dot}{}{dot}", K::FAMILY)))?;
    let (before, rest) = (&line[..start], &line[start + "net.ipv4.".len()..]);
    // What may stand in front: a quotation mark from mail, a path from grep, or sysctl.d's minus.
    let is_command =
        before.contains("sysctl ") || before.contains("sysctl:") || before.contains("cat ");
    if before.contains(['#', ';', '$'])
        || is_command
        || rest.to_lowercase().contains("permission denied")
    {
        return None;
    }
    let (name, value) = match rest.split_once('=').or_else(|| rest.rsplit_once(':')) {
        Some((name, value)) => {
            (name.trim(), Some(value.split(['#', ';']).next()?.trim().trim_matches(['"', '\''])))
        }
        None if before == "-" => (rest, None),
        None => (rest.split_whitespace().next()?, Some(rest.split_whitespace().nth(1)?)),
    };
    if name == "ip_forward" {
        return Some((ALL.into(), vec![K::FORWARDING], value));
    }
    let separator = if line[start..].starts_with("net.") { '.' } else { '/' };
    let (scope, key) =
        name.strip_prefix("conf")?.strip_prefix(separator)?.rsplit_once(separator)?;
    if scope.is_empty() {
        return None;
    }
    let pattern = Pattern::new(key).ok()?;
    let keys: Vec<K> =
        K::VARIANTS.iter().copied().filter(|known| pattern.matches(&known.to_string())).collect();
    let scope = text::name(scope.replace('/', ".").as_bytes())?;
    (!keys.is_empty()).then_some((scope, keys, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_output_is_read_through_its_clutter() {
        let pasted = "root@web:~# sysctl -a | grep net.ipv4.conf.all.arp_ignore\n\
            sysctl: permission denied on key 'net.ipv4.conf.all.arp_filter'\n\
            # net.ipv4.conf.all.arp_filter = 1\n\
            net.ipv4.conf.all.arp_ignore=1\n\
            > net.ipv4.conf.eth0/100.arp_announce = 2 # for the VIP\n\
            net/ipv4/conf/eth1.7/rp_filter = 2\n\
            /proc/sys/net/ipv4/conf/eth2/arp_accept:1\n\
            net.ipv4.conf.eth2.arp_ignore = yes\n";
        let assignments = Assignments::<Key>::parse(pasted, "pasted");
        let sysctls = assignments.to_sysctls();
        assert_eq!(sysctls.get(ALL, Key::ArpIgnore), Some(1));
        assert_eq!(sysctls.get(ALL, Key::ArpFilter), None);
        assert_eq!(sysctls.get("eth0.100", Key::ArpAnnounce), Some(2));
        assert_eq!(sysctls.get("eth1.7", Key::RpFilter), Some(2));
        assert_eq!(sysctls.get("eth2", Key::ArpAccept), Some(1));
        assert!(matches!(&assignments.faults[..], [fault] if fault.contains("line 8")));
    }
}
