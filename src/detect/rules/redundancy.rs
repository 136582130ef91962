//! What the advertisements of a VRRP, CARP or HSRP group say by themselves.

use super::several_addresses;
use crate::detect::judge::both_advertise;
use crate::detect::network::Group;
use crate::detect::{
    Detail, Engine, EthernetAddr, Explanation, Finding, FrameMeta, Occurrences, Shows, Sign,
    SignId, Topic, Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, Severity};
use crate::util::distinct;
use crate::wire::redundancy::Advert;

impl Engine {
    pub(in crate::detect) fn take_advert(
        &mut self,
        at: FrameMeta,
        advert: &Advert,
        source: Option<EthernetAddr>,
    ) {
        let network = &mut self.network;
        let source = source.map(Mac::from);
        let cards = [network.holder(at.key(advert.speaker)).map(|own| own.mac), source];
        let limits = &network.settings.thresholds;
        let news = network.routers.learn(at, advert, cards, limits);
        cards
            .into_iter()
            .flatten()
            .for_each(|mac| several_addresses::review(network, &mut self.incidents, at, mac));
        let Some((group, replaced)) = news else { return };
        let split = both_advertise(group.split, limits).filter(|_| group.split.last == at.mark());
        if split.is_none() && replaced.is_none() {
            return;
        }
        let shared = source.filter(|mac| mac.virtual_role().is_some());
        let mut addresses = advert.addresses.clone();
        if let Some(shared) = shared.filter(|_| addresses.is_empty()) {
            addresses.extend(network.table.claims_of(at.segment, shared).map(|(ip, _)| ip));
        }
        addresses.retain(|ip| !network.settings.ignores(*ip));
        if let Some(sign) = split {
            addresses.iter().for_each(|ip| self.report_split(at, *ip, &group, sign));
            cards.into_iter().flatten().for_each(|mac| self.reconsider(at, mac));
        } else if let (Some(from), Some(shared), Some(ip)) = (replaced, shared, addresses.first()) {
            self.report_new_active(at, *ip, shared, from, advert);
        }
    }

    /// With a virtual MAC the two routers never differ in ARP, so no case would show this. A case
    /// that finds them competing makes it a warning.
    fn report_split(&mut self, at: FrameMeta, ip: Ip, group: &Group, sign: Sign) {
        let macs = [group.active.mac, group.previous.and_then(|router| router.mac)];
        let detail = Detail::Shared(Explanation::SplitBrain);
        let mut finding = Finding {
            ip: Some(ip),
            severity: Severity::Notice,
            cause: Some(Cause::SplitBrain),
            time: group.split.first.time,
            macs: distinct(macs.into_iter().flatten()),
            signs: vec![sign],
            ..self.network.finding_on(at, Kind::IpConflict, detail, macs)
        };
        finding.cite(at.mark(), Shows::Sign(sign.id));
        self.incidents.file(at, Topic::Conflict(ip), Vec::new(), finding);
        self.call_case(at, ip);
    }

    /// Where the routers use their own MACs for the address, its move says this already.
    fn report_new_active(&mut self, at: FrameMeta, ip: Ip, shared: Mac, from: Ip, advert: &Advert) {
        let Self { network, incidents, .. } = self;
        if network
            .table
            .address(at.key(ip))
            .is_some_and(|address| address.binding(shared).is_none())
        {
            return;
        }
        incidents.instant(at, Kind::MacChanged, ip, Vec::new(), || {
            let detail = Detail::RouterChanged { from, to: advert.speaker };
            let mut finding = Finding {
                severity: Severity::Info,
                ip: Some(ip),
                cause: Some(advert.protocol),
                signs: vec![
                    SignId::Advertised.weighing(Weight::Strong, Occurrences::once(at.mark())),
                ],
                ..network.finding_on(at, Kind::MacChanged, detail, [Some(shared), None])
            };
            finding.cite(at.mark(), Shows::Sign(SignId::Advertised));
            finding
        });
    }
}
