//! The sysctls under `net.ipv6.conf` that bear on Neighbor Discovery.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use super::sysctl::{Combination, PerInterface};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, VariantArray,
)]
#[serde(rename_all = "snake_case")]
pub enum NdKey {
    AcceptRa,
    AcceptRedirects,
    AcceptDad,
    Forwarding,
    ProxyNdp,
    DropUnsolicitedNa,
    AcceptUntrackedNa,
    NdiscNotify,
    SuppressFragNdisc,
    DisableIpv6,
}

impl NdKey {
    pub const MAIN: [Self; 4] =
        [Self::AcceptRa, Self::AcceptRedirects, Self::AcceptDad, Self::Forwarding];
}

impl PerInterface for NdKey {
    const FAMILY: &str = "ipv6";
    const FORWARDING: Self = Self::Forwarding;

    fn combination(self) -> Combination {
        match self {
            Self::AcceptDad => Combination::Max,
            Self::ProxyNdp | Self::NdiscNotify => Combination::Or,
            Self::Forwarding | Self::DisableIpv6 => Combination::Copied,
            _ => Combination::Own,
        }
    }

    fn kernel_default(self) -> i32 {
        use NdKey::*;
        matches!(self, AcceptRa | AcceptRedirects | AcceptDad | SuppressFragNdisc).into()
    }

    fn default_of_all(self) -> i32 {
        if self == Self::AcceptDad { 0 } else { self.kernel_default() }
    }

    fn acts_as(self, value: i32) -> i32 {
        match (self, value) {
            (Self::AcceptDad, _) => value.clamp(0, 2),
            (Self::AcceptRa | Self::AcceptUntrackedNa, 0..=2) => value,
            (Self::AcceptUntrackedNa, _) => 0,
            _ => (value != 0).into(),
        }
    }
}

crate::model::display_as_json_name!(NdKey);
