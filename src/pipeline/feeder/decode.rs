//! Turning each frame into the observations that the rules use.

use std::net::IpAddr;
use std::ops::ControlFlow;

use super::{Feeder, Source, seen};
use crate::capture::Frame;
use crate::detect::{Malformed, ObservationKind};
use crate::model::Mac;
use crate::pipeline::claim::{self, ethernet};
use crate::pipeline::discovery;
use crate::pipeline::flows::Headers;
use crate::wire::arp::Arp;
use crate::wire::nd::{Datagram, Fault, Nd, Type};
use crate::wire::{Envelope, Payload, Unsupported, dhcp, dhcpv6, mdns, redundancy};

impl Feeder {
    pub(super) fn decode(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        if let Some(packet) = frame.usual_arp()
            && let Some(segment) = self.directory.find(frame.interface, &packet.place())
        {
            self.counts.count_arp(frame.time.stamp(frame.interface.precision));
            self.copy_to_taps(frame);
            return self
                .enqueue(seen(segment, frame), ObservationKind::Claim(claim::of_usual(packet)));
        }
        self.decode_in_full(frame)
    }

    fn decode_in_full(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        let mut envelope = frame.envelope();
        let payload = envelope.open(frame.interface.link, frame.data);
        if envelope.is_damaged {
            self.skip_damaged(frame);
        } else if envelope.is_aggregate() {
            self.take_subframes(frame, envelope.subframes(frame.interface.link, frame.data))?;
        } else {
            self.take(frame, &envelope, payload)?;
        }
        ControlFlow::Continue(())
    }

    fn take(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        payload: Payload<'_>,
    ) -> ControlFlow<()> {
        if let Some(packet) = envelope.mdns {
            self.take_mdns(frame, envelope, packet)?;
        }
        if let Payload::Arp(bytes) = payload
            && let Ok(packet) = Arp::parse(bytes)
        {
            self.take_arp(frame, envelope, &packet)?;
        } else if let (Payload::Ipv4 { source, destination, id, ttl }, Source::File) =
            (payload, self.source)
        {
            if let (Some(from), Some(to)) =
                (envelope.source.and_then(ethernet), envelope.destination.and_then(ethernet))
                && let Some(what) = self
                    .flows
                    .observe(Headers { from, to, source, destination, id, ttl }, frame.time)
            {
                self.pass_on_traffic(frame, envelope, what)?;
            }
        } else if let Payload::Nd(datagram) = payload {
            self.take_nd(frame, envelope, datagram)?;
        } else if let (Payload::Dhcpv6 { source, message }, true) = (payload, self.reads_ipv6)
            && let Some(messages) = dhcpv6::parse(message, source, envelope)
        {
            self.counts.dhcp += 1;
            for dhcp in messages {
                self.pass_on(frame, envelope, ObservationKind::Dhcp(Box::new(dhcp)))?;
            }
        } else if let Some(what) = self.interpret(envelope, payload) {
            self.pass_on(frame, envelope, what)?;
        } else if self.source == Source::Wire {
            self.copy_to_taps(frame);
        }
        ControlFlow::Continue(())
    }

    fn take_arp(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        packet: &Arp<'_>,
    ) -> ControlFlow<()> {
        self.counts.count_arp(frame.time.stamp(frame.interface.precision));
        let what = match (claim::parties(packet), Mac::new(packet.sender_hardware)) {
            (Some(parties), Some(mac)) => {
                ObservationKind::Claim(claim::of(packet, envelope, mac, parties))
            }
            (_, sender) => ObservationKind::OtherResolution(sender),
        };
        self.pass_on(frame, envelope, what)
    }

    fn take_mdns(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        packet: &[u8],
    ) -> ControlFlow<()> {
        match (envelope.source.and_then(ethernet), mdns::own_name(packet)) {
            (Some(card), Some(name)) => {
                self.pass_on(frame, envelope, ObservationKind::Name(card, Box::new(name)))
            }
            _ => ControlFlow::Continue(()),
        }
    }

    fn take_nd(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        datagram: Datagram<'_>,
    ) -> ControlFlow<()> {
        if !self.reads_ipv6 {
            self.counts.nd_left_out += 1;
            return ControlFlow::Continue(());
        }
        let message = Nd::parse(datagram);
        if !matches!(message.fault, Some(Fault::CutShort | Fault::TooShort)) {
            self.counts.count_nd(frame.time.stamp(frame.interface.precision));
        }
        self.counts.malformed += u64::from(message.fault.is_some());
        self.copy_to_taps(frame);
        if message.fault.is_none()
            && let Some(claim) = discovery::claim(&message, envelope)
        {
            self.pass_on(frame, envelope, ObservationKind::Claim(claim))?;
        }
        let is_routers = matches!(message.kind, Type::RouterAdvertisement | Type::Redirect);
        if (is_routers || message.fault.is_some())
            && let Some(what) = discovery::rest(&message, envelope)
        {
            self.pass_on(frame, envelope, what)?;
        }
        ControlFlow::Continue(())
    }

    fn take_subframes<'a>(
        &mut self,
        frame: &Frame<'_>,
        subframes: impl Iterator<Item = (Envelope<'a>, Payload<'a>)>,
    ) -> ControlFlow<()> {
        for (envelope, payload) in subframes {
            if envelope.is_damaged {
                self.skip_damaged(frame);
            } else if self.counts.resolutions() < self.arp_limit {
                self.take(frame, &envelope, payload)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// What a frame says, unless it is a whole ARP packet.
    fn interpret(
        &mut self,
        envelope: &Envelope<'_>,
        payload: Payload<'_>,
    ) -> Option<ObservationKind> {
        let advert =
            |advert| ObservationKind::Advert(Box::new(advert), envelope.source.and_then(ethernet));
        match payload {
            Payload::Arp(bytes) => {
                self.counts.malformed += 1;
                Some(ObservationKind::Malformed(
                    envelope.source.and_then(Mac::new),
                    Malformed::Arp(Arp::parse(bytes).err()?),
                ))
            }
            Payload::Dhcp { source, message, to_client } => {
                let dhcp = dhcp::parse(message, to_client, source, envelope)?;
                self.counts.dhcp += 1;
                (!dhcp.is_elsewhere).then(|| ObservationKind::Dhcp(Box::new(dhcp)))
            }
            Payload::Vrrp { source: IpAddr::V6(_), .. }
            | Payload::Hsrp { source: IpAddr::V6(_), .. }
                if !self.reads_ipv6 =>
            {
                None
            }

            Payload::Vrrp { source, message } => redundancy::vrrp(source, message).map(advert),
            Payload::Hsrp { source, message } => redundancy::hsrp(source, message).map(advert),
            Payload::Unsupported(reason) => {
                self.counts.count_unsupported(reason);
                None
            }
            Payload::Nd(_) | Payload::Dhcpv6 { .. } | Payload::Ipv4 { .. } | Payload::Other => None,
        }
    }

    fn skip_damaged(&mut self, frame: &Frame<'_>) {
        self.counts.count_unsupported(Unsupported::Damaged);
        if self.source == Source::Wire {
            self.copy_to_taps(frame);
        }
    }
}
