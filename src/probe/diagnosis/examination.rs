//! All that is asked on one link: about one address, or about the link itself.

use anyhow::{Result, ensure};

use super::path::{self, LocalSetup};
use super::questions::{FollowUp, ask_everyone};
use super::services::dhcp_fault;
use super::{DhcpFault, Diagnosis, Expected, Routing, Services};
use crate::capture::Echoes;
use crate::model::host::{Link, Master, Snapshot};
use crate::model::{Event, Ip, Kind, ProviderRows, Severity};
use crate::probe::{CannotSend, Prober, Responses, links, plan};

/// Of each family: the most gateways, and further addresses of this host, that are asked for.
const MOST_ADDRESSES: usize = 2;

pub struct Examination<'a> {
    pub host: &'a Snapshot,
    /// `None` if the address leads to no link.
    pub link: Option<&'a Link>,
    /// False if it is about one address.
    pub is_of_link: bool,
    pub with_ipv6: bool,
    pub diagnoses: Vec<Diagnosis<'a>>,
    pub was_asked: bool,
    pub asked_for: Services,
    pub providers: ProviderRows,
    /// Of notice and above.
    pub events: Vec<Event>,
}

impl<'a> Examination<'a> {
    /// `name` is the interface that `-i` gives.
    pub fn of_address(
        host: &'a Snapshot,
        ip: Ip,
        name: Option<&str>,
        device: Option<Expected<'a>>,
    ) -> Result<Self> {
        let routing = path::find(host, ip, name)?;
        let (link, with_ipv6) = match &routing {
            Routing::NoRoute => (None, ip.is_v6()),
            Routing::Local(link) => (*link, ip.is_v6()),
            Routing::Through(path) => (Some(path.link), path.next_hop.is_v6()),
        };
        Ok(Self::new(host, link, with_ipv6, vec![Diagnosis { ip, routing, device, answers: None }]))
    }

    /// The link that is named, or else those with a default route, or else those that could have one.
    pub fn of_links(host: &'a Snapshot, name: Option<&str>, with_ipv6: bool) -> Result<Vec<Self>> {
        let has_neighbours = |link: &&Link| link.probe_source() != Err(CannotSend::NotEthernet);
        let all = || host.links.iter().filter(has_neighbours);
        let has_ipv4 = |link: &Link| host.addresses_on(link.index).next().is_some();
        let is_port = |link: &Link| link.master == Some(Master::Aggregate);
        let choices = [
            Vec::from_iter(links::named(host, name)?),
            all().filter(|link| !plan::gateways(host, link).is_empty()).collect(),
            all().filter(|link| link.is_physical && (has_ipv4(link) || !is_port(link))).collect(),
            all().filter(|link| has_ipv4(link) || !is_port(link)).collect(),
        ];
        let mut chosen = choices.into_iter().find(|links| !links.is_empty()).unwrap_or_default();
        ensure!(!chosen.is_empty(), "this host has no Ethernet or Wi-Fi link to examine");
        // A laptop's unplugged cable is no fault while its Wi-Fi works.
        if chosen.iter().any(|link| link.up && link.carrier) {
            chosen.retain(|link| link.up && link.carrier);
        }
        chosen.into_iter().map(|link| Self::of_link(host, link, with_ipv6)).collect()
    }

    fn of_link(host: &'a Snapshot, link: &'a Link, with_ipv6: bool) -> Result<Self> {
        if let Err(why) = link.probe_source()
            && (why == CannotSend::NotEthernet
                || (why == CannotSend::Port && plan::subnets(host, link).is_empty()))
        {
            return Err(links::unfit(host, link, None, why));
        }
        let first_few = |all: Vec<Ip>| {
            let (ipv6, ipv4): (Vec<Ip>, Vec<Ip>) = all.into_iter().partition(|ip| ip.is_v6());
            let ipv6 = ipv6.into_iter().take(if with_ipv6 { MOST_ADDRESSES } else { 0 });
            ipv4.into_iter().take(MOST_ADDRESSES).chain(ipv6)
        };
        let diagnosis = |ip, routing| Diagnosis { ip, routing, device: None, answers: None };
        let mut diagnoses = Vec::new();
        if link.probe_source().is_ok() {
            for gateway in first_few(plan::gateways(host, link)) {
                diagnoses.push(diagnosis(gateway, path::through_gateway(host, link, gateway)?));
            }
            let mut own = plan::own_addresses(host, link);
            // The kernel has tested its IPv6 addresses itself, and they do not collide by chance.
            own.retain(|ip| {
                !ip.is_v6() && diagnoses.iter().all(|each| each.own_address() != Some(*ip))
            });
            diagnoses.extend(first_few(own).map(|ip| diagnosis(ip, Routing::Local(Some(link)))));
        }
        Ok(Self { is_of_link: true, ..Self::new(host, Some(link), with_ipv6, diagnoses) })
    }

    fn new(
        host: &'a Snapshot,
        link: Option<&'a Link>,
        with_ipv6: bool,
        diagnoses: Vec<Diagnosis<'a>>,
    ) -> Self {
        let (asked_for, providers, events) = Default::default();
        Self {
            host,
            link,
            is_of_link: false,
            with_ipv6,
            diagnoses,
            was_asked: false,
            asked_for,
            providers,
            events,
        }
    }

    /// The link, if anything can be asked on it.
    pub fn askable_link(&self) -> Option<&'a Link> {
        self.link.filter(|link| link.probe_source().is_ok())
    }

    pub fn ask(&mut self, prober: &mut Prober<'_>, echoes: &[Echoes; 2]) -> Result<()> {
        let (host, mut due) = (self.host, None);
        if self.is_of_link {
            let has_ipv6 = host.ipv6.link_local(prober.link.index).is_some();
            self.asked_for = Services { dhcp: true, routers: self.with_ipv6 && has_ipv6 };
            due = Some(self.asked_for.ask(prober, host)?);
        }
        ask_everyone(prober, host, &self.diagnoses)?;
        // Once more, in case the first was lost.
        self.asked_for.ask(prober, host)?;
        for diagnosis in &mut self.diagnoses {
            let Some(path) = diagnosis.path() else { continue };
            let echoes = &echoes[usize::from(diagnosis.ip.is_v6())];
            let answers = FollowUp { prober, echoes, path }.ask(host, diagnosis)?;
            // The gateway may have come from a rogue.
            if !self.is_of_link && path.next_hop != diagnosis.ip && !answers.has_echo() {
                self.asked_for = Services { dhcp: !self.with_ipv6, routers: self.with_ipv6 };
                due = Some(self.asked_for.ask(prober, host)?);
            }
            diagnosis.answers = Some(answers);
        }
        due.map(|time| prober.wait_until(time));
        Ok(())
    }

    pub fn conclude(
        &mut self,
        responses: &Responses,
        mut events: Vec<Event>,
        providers: ProviderRows,
    ) {
        events.retain(|event| event.severity >= Severity::Notice);
        self.diagnoses
            .iter_mut()
            .for_each(|each| each.conclude(&self.host.links, responses, &events));
        (self.was_asked, self.events, self.providers) = (true, events, providers);
    }

    /// The rogue servers and routers. For one address, only those that its gateway comes from.
    pub fn rogues(&self) -> impl Iterator<Item = &Event> {
        let is_in_the_way = |rogue: Option<Ip>| {
            let servers =
                self.providers.dhcp_servers.iter().filter(|server| Some(server.ip) == rogue);
            let gateways =
                Vec::from_iter(servers.flat_map(|server| &server.gateways).copied().chain(rogue));
            self.diagnoses.iter().any(|each| {
                let has_failed = each.answers.as_ref().is_some_and(|its| !its.has_echo());
                has_failed
                    && each.path().is_some_and(|path| {
                        path.next_hop != each.ip && gateways.contains(&path.next_hop)
                    })
            })
        };
        self.events.iter().filter(move |event| {
            matches!(event.kind, Kind::RogueDhcp | Kind::RogueRouter)
                && (self.is_of_link || is_in_the_way(event.ip))
        })
    }

    pub fn dhcp_fault(&self) -> Option<DhcpFault> {
        dhcp_fault(
            self.host,
            self.link.filter(|_| self.is_of_link && self.was_asked)?,
            &self.providers,
        )
    }

    /// For a whole link.
    pub fn address_on_port(&self) -> Option<LocalSetup> {
        path::address_on_port(self.host, self.link?)
    }

    /// Whether this host has a default route by no link at all.
    pub fn has_no_way_out(&self) -> bool {
        let mut defaults =
            self.host.routes.iter().filter(|route| route.destination.prefix_len() == 0);
        !defaults.any(|route| !route.hops.is_empty())
            && self.host.ipv6.routes.iter().all(|route| route.destination.prefix_len() > 0)
    }
}
