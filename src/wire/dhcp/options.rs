//! Finding an option in a DHCP message.

use std::borrow::Cow;
use std::net::Ipv4Addr;

use super::MAX_LISTED;
use crate::model::Ip;

const PADDING: u8 = 0;
pub const NETMASK: u8 = 1;
pub const ROUTERS: u8 = 3;
pub const NAME_SERVERS: u8 = 6;
pub const HOST_NAME: u8 = 12;
pub const REQUESTED_ADDRESS: u8 = 50;
pub const LEASE_TIME: u8 = 51;
const OVERLOAD: u8 = 52;
const MESSAGE_TYPE: u8 = 53;
pub const SERVER_ID: u8 = 54;
pub const WISH_LIST: u8 = 55;
pub const CLIENT_ID: u8 = 61;
pub const QUALIFIED_NAME: u8 = 81;
/// RFC 3442's option, and Microsoft's number for the same.
pub const CLASSLESS_ROUTES: [u8; 2] = [121, 249];
pub const WEB_PROXY: u8 = 252;
const END: u8 = 255;

pub const COOKIE_OFFSET: usize = 236;
const COOKIE: [u8; 4] = [99, 130, 83, 99];

/// The parts of a message that hold options.
pub struct Options<'a>([&'a [u8]; 3]);

impl<'a> Options<'a> {
    /// An option may lend the fields for a boot file and a server name to more (RFC 2131, 4.1).
    pub fn of(message: &'a [u8]) -> Option<Self> {
        let usual = message.get(COOKIE_OFFSET..)?.strip_prefix(&COOKIE)?;
        let overload =
            Self([usual, &[], &[]]).get(OVERLOAD).and_then(|value| value.first().copied());
        let lent = |bit: u8, field| match overload {
            Some(fields @ 1..=3) if fields & bit != 0 => message.get(field).unwrap_or_default(),
            _ => &[][..],
        };
        Some(Self([usual, lent(1, 108..COOKIE_OFFSET), lent(2, 44..108)]))
    }

    /// An option that appears several times is one value in parts (RFC 3396).
    pub fn get(&self, wanted: u8) -> Option<Cow<'a, [u8]>> {
        let options = self.0.into_iter().flat_map(each_option);
        let mut parts = options.filter(|(code, _)| *code == wanted).map(|(_, part)| part);
        let mut value = Cow::Borrowed(parts.next()?);
        parts.for_each(|part| value.to_mut().extend(part));
        Some(value)
    }

    pub fn message_type(&self) -> Option<u8> {
        self.get(MESSAGE_TYPE)?.first().copied()
    }

    pub fn address(&self, code: u8) -> Option<Ipv4Addr> {
        self.get(code)?.first_chunk::<4>().copied().map(Ipv4Addr::from)
    }

    pub fn addresses(&self, code: u8) -> Vec<Ip> {
        let bytes = self.get(code).unwrap_or_default();
        let all = bytes.as_chunks::<4>().0.iter().map(|octets| Ip::from(Ipv4Addr::from(*octets)));
        all.filter(|ip| !ip.is_unspecified()).take(MAX_LISTED).collect()
    }
}

/// They ask for every term that offers are compared by.
pub fn of_a_survey(kind: u8) -> Vec<u8> {
    let wishes = [&CLASSLESS_ROUTES[..], &[NETMASK, ROUTERS, NAME_SERVERS, WEB_PROXY]].concat();
    [&COOKIE[..], &[MESSAGE_TYPE, 1, kind, WISH_LIST, wishes.len() as u8], &wishes, &[END]].concat()
}

fn each_option(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        while let [PADDING, rest @ ..] = bytes {
            bytes = rest;
        }
        let [code, length, rest @ ..] = bytes else { return None };
        let (value, rest) = rest.split_at_checked((*length).into())?;
        bytes = rest;
        (*code != END).then_some((*code, value))
    })
    .fuse()
}
