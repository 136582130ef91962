//! An address as the `ip` column holds it: IPv4 as a number, IPv6 as 16 bytes. SQLite sorts every
//! number before every blob, so one range can cover either family or both.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use rusqlite::types::{Assign, FromSql, FromSqlResult, ToSql, ValueRef};

use crate::model::Ip;

pub struct IpColumn(pub IpAddr);

impl IpColumn {
    pub const LOWEST: Self = Self(IpAddr::V4(Ipv4Addr::UNSPECIFIED));

    pub fn highest(with_ipv6: bool) -> Self {
        Self(if with_ipv6 {
            Ipv6Addr::from_bits(u128::MAX).into()
        } else {
            Ipv4Addr::BROADCAST.into()
        })
    }
}

impl From<Ip> for IpColumn {
    fn from(ip: Ip) -> Self {
        Self(ip.into())
    }
}

impl ToSql for IpColumn {
    fn to_sql(&self, place: Assign) -> rusqlite::Result<()> {
        match self.0 {
            IpAddr::V4(ip) => ip.to_bits().to_sql(place),
            IpAddr::V6(ip) => ValueRef::Blob(&ip.octets()).to_sql(place),
        }
    }
}

impl FromSql for IpColumn {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Ok(Self(match value {
            ValueRef::Blob(_) => <[u8; 16]>::column_result(value)?.into(),
            _ => Ipv4Addr::from_bits(u32::column_result(value)?).into(),
        }))
    }
}
