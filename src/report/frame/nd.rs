//! A Neighbor Discovery frame in words.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv6Addr};

use ipnet::Ipv6Net;
use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::{Decoded, Field, Record, nd_header};
use crate::capture::Frame;
use crate::model::{Hex, Ip, Mac, Preference};
use crate::report::Csv;
use crate::wire::Envelope;
use crate::wire::arp::Role;
use crate::wire::nd::{self, Datagram, Fault, Nd, NdOption, Type};

/// A frame that carries Neighbor Discovery, valid or not.
pub struct NdFrame<'a> {
    frame: &'a Frame<'a>,
    envelope: &'a Envelope<'a>,
    pub message: Nd<'a>,
}

#[derive(Serialize, FieldNamesAsSlice)]
struct NdRecord<'a> {
    #[serde(flatten)]
    common: Record<'a>,
    flags: Vec<&'static str>,
    valid: bool,
    destination_ip: Ipv6Addr,
    redirected_ip: Option<Ipv6Addr>,
    #[serde(flatten)]
    offer: Option<Offer>,
}

/// What a router advertisement offers.
#[derive(Default, Serialize, FieldNamesAsSlice)]
struct Offer {
    router_lifetime: u16,
    preference: Preference,
    prefixes: Vec<String>,
    routes: Vec<String>,
    name_servers: Vec<Ipv6Addr>,
}

/// One table holds all frames. ARP leaves the columns of Neighbor Discovery empty.
pub(super) fn columns() -> Csv {
    Csv::of::<NdRecord<'_>>().flatten::<Record<'_>>("common").flatten::<Offer>("offer")
}

impl<'a> NdFrame<'a> {
    pub fn new(frame: &'a Frame<'a>, envelope: &'a Envelope<'a>, datagram: Datagram<'a>) -> Self {
        Self { frame, envelope, message: Nd::parse(datagram) }
    }

    fn role(&self) -> Role {
        let nd = &self.message;
        match nd.kind {
            Type::NeighborSolicitation if nd.source.is_unspecified() => Role::Probe,
            Type::NeighborSolicitation => Role::Request,
            Type::NeighborAdvertisement if nd.flags() & nd::SOLICITED != 0 => Role::Reply,
            Type::NeighborAdvertisement => Role::Announcement,
            _ => Role::Other,
        }
    }

    fn offer(&self) -> Option<Offer> {
        let mut offer = Offer {
            router_lifetime: self.message.router_lifetime()?,
            preference: Preference::from_flags(self.message.flags()),
            ..Offer::default()
        };
        let written = |prefix: Ipv6Net| prefix.to_string();
        for option in self.message.options() {
            match option.decode() {
                NdOption::Prefix { prefix, .. } => offer.prefixes.push(written(prefix)),
                NdOption::Route { prefix, .. } => offer.routes.push(written(prefix)),
                NdOption::NameServers { addresses, .. } => {
                    offer.name_servers.extend(addresses.iter().copied().map(Ipv6Addr::from))
                }
                _ => {}
            }
        }
        Some(offer)
    }

    fn write_meaning(&self, line: &mut Vec<u8>) -> io::Result<()> {
        let nd = &self.message;
        let Nd { source, destination, .. } = nd;
        if self.is_damaged() {
            write!(line, "damaged: ")?;
        }
        match nd.fault {
            Some(Fault::CutShort) => write!(line, "cut short: ")?,
            Some(fault) => write!(line, "invalid ({fault}): ")?,
            None => {}
        }
        write!(line, "{}", nd_header::type_name(nd.kind))?;
        let named = match (self.role(), nd.target(), nd.redirected()) {
            (Role::Probe, Some(target), _) => {
                write!(line, " is {target} free?")?;
                return self
                    .envelope
                    .source
                    .map_or(Ok(()), |mac| write!(line, " asks {}", Hex(mac)));
            }
            (Role::Request, Some(target), _) => {
                write!(line, " who has {target}? tell {source}")?;
                push_at(line, " at ", nd.source_mac())
            }
            (Role::Reply | Role::Announcement, Some(target), _) => {
                write!(line, " {target}")?;
                let named = push_at(line, " is at ", nd.target_mac());
                write!(line, ", to {destination}")?;
                named
            }
            (_, Some(first_hop), Some(redirected)) => {
                write!(line, " reach {redirected} by {first_hop}")?;
                push_at(line, " at ", nd.target_mac());
                write!(line, ", from {source} to {destination}")?;
                None
            }
            _ => {
                write!(line, " from {source}")?;
                push_at(line, " at ", nd.source_mac())
            }
        };
        self.offer().map_or(Ok(()), |offer| offer.write(line))?;
        let flags = nd_header::flag_names(nd);
        if !flags.is_empty() {
            write!(line, " [{}]", flags.join(", "))?;
        }
        let sender = self.envelope.source.filter(|mac| mac.len() == 6 && Some(*mac) != named);
        push_at(line, ", sent by ", sender);
        Ok(())
    }
}

impl Offer {
    fn write(&self, line: &mut Vec<u8>) -> io::Result<()> {
        match self.router_lifetime {
            0 => write!(line, ", no default route")?,
            seconds => {
                write!(line, ", default route for {seconds} s, {} preference", self.preference)?
            }
        }
        self.prefixes.iter().try_for_each(|prefix| write!(line, ", prefix {prefix}"))?;
        self.routes.iter().try_for_each(|route| write!(line, ", route {route}"))?;
        self.name_servers.iter().try_for_each(|server| write!(line, ", DNS {server}"))
    }
}

impl Decoded for NdFrame<'_> {
    const NAME: &'static str = "ICMPv6";

    fn frame(&self) -> &Frame<'_> {
        self.frame
    }

    fn envelope(&self) -> &Envelope<'_> {
        self.envelope
    }

    fn bytes(&self) -> &[u8] {
        self.message.message
    }

    fn fields(&self) -> Vec<Field<'_>> {
        nd_header::fields(&self.message)
    }

    fn remark(&self) -> Option<String> {
        let Nd { source, destination, hop_limit, .. } = self.message;
        Some(format!("IPv6 from {source} to {destination}, hop limit {hop_limit}"))
    }

    fn ips(&self) -> impl Iterator<Item = Ip> {
        let nd = &self.message;
        let all = [Some(nd.source), Some(nd.destination), nd.target(), nd.redirected()];
        all.into_iter().flatten().map(|ip| IpAddr::V6(ip).into())
    }

    fn macs(&self) -> impl Iterator<Item = Mac> {
        let (nd, envelope) = (&self.message, self.envelope);
        let all = [nd.source_mac(), nd.target_mac(), envelope.source, envelope.destination];
        all.into_iter().flatten().filter_map(Mac::new)
    }

    fn push_meaning(&self, line: &mut Vec<u8>) {
        self.write_meaning(line).expect("a vector takes everything");
    }

    fn record<'a>(&'a self, segment: &'a str) -> impl Serialize {
        let nd = &self.message;
        NdRecord {
            common: Record {
                opcode: Some(nd.kind as u16),
                role: self.role(),
                sender_mac: nd.source_mac().map(Hex),
                sender_ip: Some(nd.source.into()),
                target_mac: nd.target_mac().map(Hex),
                target_ip: nd.target().map(IpAddr::V6),
                operation: Some(nd_header::type_name(nd.kind)),
                malformed: nd.fault.map(|fault| fault.to_string()),
                ..Record::around(self, segment, "nd")
            },
            flags: nd_header::flag_names(nd),
            valid: nd.fault.is_none(),
            destination_ip: nd.destination,
            redirected_ip: nd.redirected(),
            offer: self.offer(),
        }
    }
}

/// Appends `words` and the MAC, if there is one, and hands it back.
fn push_at<'a>(line: &mut Vec<u8>, words: &str, mac: Option<&'a [u8]>) -> Option<&'a [u8]> {
    mac.inspect(|mac| {
        line.extend_from_slice(words.as_bytes());
        Hex(mac).push_to(line);
    })
}
