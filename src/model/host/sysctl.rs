//! The sysctls under `net.ipv4.conf` that bear on ARP, and how the kernel combines them.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use strum::VariantArray;

pub const ALL: &str = "all";
pub const DEFAULT: &str = "default";

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, VariantArray,
)]
#[serde(rename_all = "snake_case")]
pub enum Key {
    ArpIgnore,
    ArpAnnounce,
    ArpFilter,
    RpFilter,
    ArpAccept,
    ArpNotify,
    ProxyArp,
    ProxyArpPvlan,
    DropGratuitousArp,
    AcceptLocal,
    RouteLocalnet,
    ArpEvictNocarrier,
    Forwarding,
    MediumId,
}

/// How the value of `all` and an interface's own become the effective one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Combination {
    Max,
    Or,
    And,
    Own,
    /// Writing `all` writes every interface's.
    Copied,
}

/// A sysctl that exists for `all`, `default` and each interface.
pub trait PerInterface: Copy + Ord + fmt::Display + VariantArray {
    /// `ipv4` or `ipv6`
    const FAMILY: &str;
    const FORWARDING: Self;

    fn combination(self) -> Combination;
    fn kernel_default(self) -> i32;
    /// The kernel stores any number; this is the documented value that it behaves like.
    fn acts_as(self, value: i32) -> i32;

    fn default_of_all(self) -> i32 {
        self.kernel_default()
    }

    /// The full name, in which the dots of an interface's name become slashes.
    fn full_name(self, scope: &str) -> String {
        format!("net.{}.conf.{}.{self}", Self::FAMILY, scope.replace('.', "/"))
    }
}

impl Key {
    pub const MAIN: [Self; 4] =
        [Self::ArpIgnore, Self::ArpAnnounce, Self::ArpFilter, Self::RpFilter];
}

impl PerInterface for Key {
    const FAMILY: &str = "ipv4";
    const FORWARDING: Self = Self::Forwarding;

    fn combination(self) -> Combination {
        match self {
            Self::ArpIgnore | Self::ArpAnnounce | Self::RpFilter | Self::ArpAccept => {
                Combination::Max
            }
            Self::ArpEvictNocarrier => Combination::And,
            Self::Forwarding => Combination::Copied,
            Self::MediumId => Combination::Own,
            _ => Combination::Or,
        }
    }

    fn kernel_default(self) -> i32 {
        (self == Self::ArpEvictNocarrier).into()
    }

    fn acts_as(self, value: i32) -> i32 {
        match (self, value) {
            (Self::ArpIgnore, 0..=3 | 8) | (Self::MediumId, _) => value,
            (Self::ArpAnnounce | Self::ArpAccept | Self::RpFilter, 0..=2) => value,
            (Self::RpFilter, 3..) => 2,
            (Self::ArpIgnore | Self::ArpAnnounce | Self::ArpAccept | Self::RpFilter, _) => 0,
            _ => (value != 0).into(),
        }
    }
}

crate::model::display_as_json_name!(Key);

/// Values by scope: `all`, `default` or an interface's name.
#[derive(Clone, Debug, PartialEq)]
pub struct Sysctls<K = Key>(BTreeMap<String, BTreeMap<K, i32>>);

impl<K> Default for Sysctls<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

/// One sysctl of one interface. `None` is a value that the kernel or the file does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    pub all: Option<i32>,
    pub own: Option<i32>,
    pub effective: i32,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// Nothing differs from the kernel's own default.
    Kernel,
    All,
    Own,
}

impl fmt::Display for Setting {
    /// `1 (all)`
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.origin {
            Origin::Kernel => write!(f, "{}", self.effective),
            Origin::All => write!(f, "{} (all)", self.effective),
            Origin::Own => write!(f, "{} (own)", self.effective),
        }
    }
}

impl<K: PerInterface> Sysctls<K> {
    pub fn get(&self, scope: &str, key: K) -> Option<i32> {
        self.0.get(scope)?.get(&key).copied()
    }

    pub fn set(&mut self, scope: &str, key: K, value: i32) {
        self.0.entry(scope.into()).or_default().insert(key, value);
    }

    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn setting(&self, interface: &str, key: K) -> Setting {
        // A file may leave an interface's value to what it inherits when it is created.
        let (all, own) =
            (self.get(ALL, key), self.get(interface, key).or_else(|| self.get(DEFAULT, key)));
        let (shared, mine) =
            (all.unwrap_or(key.default_of_all()), own.unwrap_or(key.kernel_default()));
        let effective = match key.combination() {
            Combination::Max => shared.max(mine),
            Combination::Or => (shared != 0 || mine != 0).into(),
            Combination::And => (shared != 0 && mine != 0).into(),
            Combination::Copied => own.unwrap_or(shared),
            Combination::Own => mine,
        };
        let origin = match key.acts_as(mine) == key.acts_as(effective)
            && (mine >= shared || key.combination() != Combination::Max)
        {
            _ if effective == key.kernel_default() => Origin::Kernel,
            true => Origin::Own,
            false => Origin::All,
        };
        Setting { all, own, effective, origin }
    }

    /// The documented value that the interface behaves by.
    pub fn behaviour(&self, interface: &str, key: K) -> i32 {
        key.acts_as(self.setting(interface, key).effective)
    }

    pub fn is_on(&self, interface: &str, key: K) -> bool {
        self.behaviour(interface, key) != 0
    }

    pub fn cite(&self, interface: &str, key: K) -> Cited<K> {
        Cited { key, setting: self.setting(interface, key) }
    }
}

/// A line of sysctl.d that the next boot will apply.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BootValue {
    pub file: String,
    pub line: usize,
    pub value: i32,
}

/// By scope and key.
pub type BootValues = BTreeMap<(String, Key), BootValue>;

/// The setting that decides something. It prints as `rp_filter=1 (from all)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cited<K = Key> {
    pub key: K,
    pub setting: Setting,
}

impl<K: fmt::Display> fmt::Display for Cited<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Setting { effective, origin, .. } = self.setting;
        write!(
            f,
            "{}={effective}{}",
            self.key,
            if origin == Origin::All { " (from all)" } else { "" }
        )
    }
}
