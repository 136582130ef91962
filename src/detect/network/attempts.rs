//! A DHCP client's way to a lease: it discovers, is offered an address, and requests that.

use std::time::Duration;

use super::Network;
use crate::detect::{FrameMeta, Occurrences};
use crate::model::{Ip, Mac, SegmentId};
use crate::wire::dhcp::{Action, Dhcp};

/// Messages this close are one try: some clients send each twice.
const ONE_TRY: Duration = Duration::from_millis(750);

#[derive(Clone, Debug, Default)]
pub struct Attempt {
    pub discovers: Occurrences,
    pub offers: Occurrences,
    /// The latest address that was offered, and its server.
    pub offered: Option<(Ip, Ip)>,
}

impl Network {
    /// Returns whether the message completes an attempt. A switch port shows no offer, but
    /// the request that follows names the server.
    pub fn follow_attempt(&mut self, at: FrameMeta, dhcp: &Dhcp) -> bool {
        let pause = self.limits().dhcp_pause;
        let record = self.records.entry(at.segment, dhcp.client);
        record.dhcp_sender = dhcp.sender.or(record.dhcp_sender);
        record.attempt.take_if(|attempt| !attempt.discovers.last.time.within(pause, at.time));
        let count = |tries: &mut Occurrences| {
            if !tries.any() || !tries.last.time.within(ONE_TRY, at.time) {
                tries.add(at.mark());
            }
        };
        match (&dhcp.action, &dhcp.server, &mut record.attempt) {
            _ if dhcp.sender.is_some_and(|sender| sender.is_survey) => {}
            (Action::Discovered, _, attempt) => {
                count(&mut attempt.get_or_insert_default().discovers)
            }
            (Action::Offered(ip), Some(server), Some(attempt)) if !ip.is_v6() => {
                count(&mut attempt.offers);
                attempt.offered = Some((*ip, server.id));
            }
            (Action::Requested(ip) | Action::Leased { ip, .. }, Some(_), attempt)
                if !ip.is_v6() =>
            {
                return attempt.take().is_some();
            }
            _ => {}
        }
        false
    }

    /// Whether nothing is known of the MAC, or only of what a server sent to it.
    pub fn is_stranger(&self, segment: SegmentId, mac: Mac) -> bool {
        self.records.of(segment, mac).is_none_or(|record| record.dhcp_sender.is_none())
            && self.table.station(segment, mac).is_none()
    }

    /// The IPv4 addresses that a MAC has used since it began to look for a server.
    pub fn addresses_since(
        &self,
        at: FrameMeta,
        mac: Mac,
        attempt: &Attempt,
    ) -> impl Iterator<Item = Ip> {
        let began = attempt.discovers.first.time.after(self.limits().last_answer);
        let claims = self.table.some_claims_of(at.segment, mac);
        claims.filter(move |(ip, own)| !ip.is_v6() && own.last_seen > began).map(|(ip, _)| ip)
    }
}
