//! Broadcast domains.

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

use super::Precision;
use crate::util::text;

/// Segments are numbered in the order of their first frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SegmentId(pub u32);

impl SegmentId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One broadcast domain: an interface, a tunnel and a VLAN stack.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Segment {
    /// `eth0`, `eth0 vlan 10`, `eth0 vxlan 42 vlan 10.20`
    pub name: String,
    pub vlans: Vec<u16>,
    pub precision: Precision,
}

impl Segment {
    /// The name for imported bindings whose interface is not known.
    pub const IMPORTED: &str = "imported";

    /// The untagged segment of an interface, or one of which only the name is known.
    pub fn named(name: &str) -> Self {
        Self { name: text::clean(name), vlans: Vec::new(), precision: Precision::MICROS }
    }

    /// The name of a link's segment or of a VLAN on it: `eth0`, or `eth0 vlan 10`.
    pub fn name_on(link: &str, vlan: Option<u16>) -> String {
        vlan.map_or_else(|| link.into(), |id| format!("{link} vlan {id}"))
    }

    /// A segment from the history, whose VLANs only its name tells: `eth0 vlan 10.20`, or an
    /// interface such as `eth0.10` or `vlan10`.
    pub fn stored(name: &str, precision: Precision) -> Self {
        let (place, tags) = name.split_once(" vlan ").unwrap_or((name, ""));
        let own = place.rsplit_once('.').map(|(_, id)| id).or(place.strip_prefix("vlan"));
        let vlans = own.into_iter().chain(tags.split('.')).filter_map(|id| id.parse().ok());
        Self { name: text::clean(name), vlans: vlans.collect(), precision }
    }

    /// VLAN 0 stands for untagged.
    pub fn is_on_vlan(&self, vlan: u16) -> bool {
        self.vlans.contains(&vlan) || (vlan == 0 && self.vlans.is_empty())
    }
}

impl fmt::Display for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl FromStr for Segment {
    type Err = Infallible;

    fn from_str(name: &str) -> Result<Self, Infallible> {
        Ok(Self::named(name))
    }
}

super::serde_as_text!(Segment);

/// Serialises a segment with its VLANs and precision, for a reader that needs more than its name.
pub(super) mod whole {
    use std::sync::Arc;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Precision, Segment};

    pub fn serialize<S: Serializer>(segment: &Segment, out: S) -> Result<S::Ok, S::Error> {
        (&segment.name, &segment.vlans, segment.precision.decimals()).serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Arc<Segment>, D::Error> {
        let (name, vlans, decimals) = Deserialize::deserialize(source)?;
        Ok(Arc::new(Segment { name, vlans, precision: Precision::new(decimals) }))
    }
}
