//! The values that every other module speaks in.

mod binding;
mod device;
mod entry;
mod event;
pub mod host;
mod ip;
mod known;
mod mac;
mod offer;
mod port;
mod provider;
mod query;
mod segment;
mod time;
mod trouble;
pub mod vendor;

pub use binding::{BindingRow, SpanChange, Standing};
pub use device::{Device, Presence, Sighting, SightingSource, telling_name};
pub use entry::{Entry, Status};
pub use event::{Cause, Ended, Event, Evidence, Kind, Severity, Suppressed, WordedSign};
pub use ip::{Ip, IpTag};
pub use known::{Allowed, KnownDevice, KnownDevices, goes_by};
pub use mac::{Hex, Mac, MacTag, Virtual};
pub use offer::{Offer, OfferInForce, Preference, Term, Terms, WebProxy};
pub use port::{BridgePort, PortChange, PortFields};
pub use provider::{DhcpServerRow, ProviderRows, RouterRow};
pub use query::{Filter, Query, parse_network};
pub use segment::{Segment, SegmentId};
pub use time::{Period, Precision, Stamp, Time, parse_duration, spoken};
pub use trouble::Trouble;

/// Stores a type in JSON and TOML as the text that it displays and parses.
macro_rules! serde_as_text {
    ($type:ty) => {
        $crate::model::serde_as_text!($type, str::parse);
    };
    ($type:ty, $parse:expr) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                $parse(&String::deserialize(source)?).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use event::display_as_json_name;
pub(crate) use serde_as_text;
