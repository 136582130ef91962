//! Sending frames. Nothing else in arpscope can, and only the commands and flags that ask open it.

use std::io;
use std::os::fd::IntoRawFd;
use std::time::Duration;

use anyhow::Result;
use pnet::datalink::{self, Channel, ChannelType, Config, DataLinkSender, NetworkInterface};
use socket2::{Domain, Socket, Type};

use super::refusal::explain;

/// How long a full queue may hold up one frame.
const PATIENCE: Duration = Duration::from_secs(1);

/// A packet socket that receives nothing. Once open it needs no privilege, on any interface.
pub struct Sender {
    socket: Socket,
    /// pnet's channel to the interface that was used last.
    channel: Option<(u32, Box<dyn DataLinkSender>)>,
}

impl Sender {
    /// `place` names the interfaces, for the error.
    pub fn open(place: &str) -> Result<Self> {
        // With no protocol, the kernel hands the socket no frames.
        let socket = Socket::new(Domain::PACKET, Type::RAW, None)
            .map_err(|error| explain(&error, "send", place))?;
        Ok(Self { socket, channel: None })
    }

    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(Self { socket: self.socket.try_clone()?, channel: None })
    }

    /// Sends a whole Ethernet frame on the interface with this index.
    pub fn send(&mut self, link: u32, frame: &[u8]) -> io::Result<()> {
        let mut channel = match self.channel.take() {
            Some((last, channel)) if last == link => channel,
            _ => self.channel_to(link)?,
        };
        let sent = channel.send_to(frame, None);
        self.channel = Some((link, channel));
        sent.unwrap_or_else(|| Err(io::ErrorKind::InvalidInput.into()))
    }

    fn channel_to(&self, index: u32) -> io::Result<Box<dyn DataLinkSender>> {
        let (name, description) = Default::default();
        let interface =
            NetworkInterface { name, description, index, mac: None, ips: Vec::new(), flags: 0 };
        let config = Config {
            // pnet closes this copy.
            socket_fd: Some(self.socket.try_clone()?.into_raw_fd()),
            // On a socket of ours this sets only the protocol to bind; `Layer2` would receive all.
            channel_type: ChannelType::Layer3(0),
            promiscuous: false,
            write_timeout: Some(PATIENCE),
            ..Config::default()
        };
        match datalink::channel(&interface, config)? {
            Channel::Ethernet(sender, _) => Ok(sender),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}
