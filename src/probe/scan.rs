//! What `scan` covers, and how it asks.
//!
//! A small range is swept: each address gets a question. An IPv6 prefix is too large for that, so
//! all nodes are sent an echo request first, and only the addresses that turn up are swept.

use std::ops::ControlFlow;
use std::time::Duration;

use anyhow::{Result, bail, ensure};

use super::{
    BlindSpot, CannotSend, Persistence, Prober, Range, Ranges, Responses, blind_spot, links, names,
    plan,
};
use crate::capture::Echoes;
use crate::host::Netlink;
use crate::model::host::{Link, Snapshot, SourceAddress};
use crate::model::{Ip, Mac, Time};
use crate::util::{HashSet, IndexMap, distinct, text};
use crate::wire::compose;

/// More addresses than this need `--allow-large`.
const LARGE: u128 = 1 << 16;
const MAX_ADDRESSES: u128 = 1 << 24;

pub struct ScanOptions {
    pub ranges: Vec<Range>,
    pub interfaces: Vec<String>,
    /// Zero is untagged.
    pub vlans: Vec<u16>,
    /// A range need not be in the interface's subnets.
    pub may_leave_subnets: bool,
    pub persistence: Persistence,
    pub rate: u32,
    pub allow_large: bool,
    /// IPv6 was asked for by a flag, so a link without it is an error.
    pub insists_on_ipv6: bool,
}

/// What is scanned on one link or VLAN.
pub struct Scope<'a> {
    options: &'a ScanOptions,
    pub host: &'a Snapshot,
    pub link: &'a Link,
    pub vlan: Option<u16>,
    pub swept: Ranges,
    /// IPv6 ranges that are too large to sweep, in which all nodes are asked to speak up.
    pub searched: Vec<Range>,
    pub own: Vec<Ip>,
    subnets: Vec<ipnet::IpNet>,
}

impl<'a> Scope<'a> {
    /// Each range goes to every VLAN, and to the links that have it in their subnets, or else to
    /// all that are named.
    pub fn all(options: &'a ScanOptions, host: &'a Snapshot, with_ipv6: bool) -> Result<Vec<Self>> {
        let vlans = distinct(options.vlans.iter().map(|id| Some(*id).filter(|id| *id != 0)));
        let vlans = if vlans.is_empty() { vec![None] } else { vlans };
        ensure!(
            vlans == [None] || !options.ranges.is_empty(),
            "this host cannot know that VLAN's subnets; give a range, such as 192.0.2.0/24"
        );
        // Nearly every link has a link-local address, so IPv4 chooses wherever there is any.
        let has_ipv4 = |link: &Link| !plan::subnets(host, link).is_empty();
        let by_ipv6 = with_ipv6 && !host.links.iter().any(|link| link.uses_arp() && has_ipv4(link));
        let choose = |target: Option<Ip>, fits: &dyn Fn(&Link) -> bool| {
            links::choose_several(host, &options.interfaces, target, fits)
        };
        if options.ranges.is_empty() {
            let links = choose(None, &|link| has_ipv4(link) || (by_ipv6 && has_ipv6(host, link)))?;
            let scope = |link| Self::new(options, host, (link, None), &[], with_ipv6);
            return links.into_iter().map(scope).collect();
        }
        let mut places = IndexMap::<_, (&Link, Vec<Range>)>::default();
        for (vlan, range) in
            vlans.iter().flat_map(|vlan| options.ranges.iter().map(|range| (*vlan, *range)))
        {
            let target = Some(range.first).filter(|_| vlan.is_none());
            for link in choose(target, &|link| target.is_none_or(|ip| host.is_on_link(link, ip)))? {
                places.entry((link.index, vlan)).or_insert((link, Vec::new())).1.push(range);
            }
        }
        let scopes = places.into_iter().map(|((_, vlan), (link, ranges))| {
            Self::new(options, host, (link, vlan), &ranges, with_ipv6)
        });
        scopes.collect()
    }

    fn new(
        options: &'a ScanOptions,
        host: &'a Snapshot,
        (link, vlan): (&'a Link, Option<u16>),
        ranges: &[Range],
        with_ipv6: bool,
    ) -> Result<Self> {
        let first = ranges.first();
        let (mut searched, swept): (Vec<_>, Vec<_>) =
            ranges.iter().partition(|range| range.is_ipv6() && range.size() > LARGE);
        let swept = if first.is_some() { Ranges::new(swept) } else { plan::whole_link(host, link) };
        if vlan.is_some() && (options.insists_on_ipv6 || !searched.is_empty()) {
            bail!("asking all IPv6 nodes needs an address; scan on an interface for that VLAN");
        }
        let refuse = |ip: Option<Ip>, why| links::unfit(host, link, ip, why);
        for range in &searched {
            host.source_for(link, range.first).map_err(|why| refuse(Some(range.first), why))?;
        }
        // A link that has no use for IPv6, or cannot use it yet, is still scanned for IPv4.
        let is_implied = with_ipv6
            && first.is_none()
            && (host.ipv6.link_local(link.index).is_some()
                || (swept.size() == 0 && has_ipv6(host, link)));
        if searched.is_empty() && (options.insists_on_ipv6 || is_implied) {
            let everything = Range::from(ipnet::IpNet::V6(Default::default()));
            ensure!(has_ipv6(host, link), refuse(Some(everything.first), CannotSend::NoAddress));
            searched.push(everything);
        }
        let is_too_early = !searched.is_empty() && host.ipv6.is_tentative(link.index);
        ensure!(!is_too_early, refuse(None, CannotSend::Tentative));
        ensure!(swept.size() > 0 || !searched.is_empty(), refuse(None, CannotSend::NoAddress));
        // The ends first: too large a range is most often off the link, too.
        let ends = swept.iter().flat_map(|range| [range.first, range.last]);
        let check = |ip| match host.source_for(link, ip) {
            // A link without an address, such as a mirror port, knows no subnet to hold it to.
            Ok(_) | Err(CannotSend::NoAddress) => Ok(()),
            Err(CannotSend::OffLink) if options.may_leave_subnets => Ok(()),
            Err(why) => Err(refuse(Some(ip), why)),
        };
        ends.filter(|_| vlan.is_none()).try_for_each(check)?;
        check_size(&swept, options)?;
        swept.addresses().filter(|_| vlan.is_none()).try_for_each(check)?;

        let (own, subnets) = match vlan {
            None => (plan::own_addresses(host, link), plan::subnets(host, link)),
            Some(_) => Default::default(),
        };
        Ok(Self { options, host, link, vlan, swept, searched, own, subnets })
    }

    pub fn blind_spot(&self) -> Option<BlindSpot> {
        let mut ranges = self.swept.iter().chain(self.searched.iter().copied());
        ranges.find_map(|range| blind_spot(self.host, self.link, self.vlan, range.first))
    }

    /// Without an address on the link, the user's own prefixes say where the subnets end.
    pub fn may_be_a_hosts(&self, ip: Ip) -> bool {
        let given = Vec::from_iter(self.options.ranges.iter().filter_map(|range| range.prefix()));
        let is_on_a_subnet = self.subnets.iter().any(|subnet| ip.is_in(subnet));
        plan::is_for_a_host(ip, if is_on_a_subnet { &self.subnets } else { &given })
    }

    /// The addresses and MACs that answer each request twice, as two machines with one MAC do.
    /// Gateway pairs and clusters do so on purpose, and a link may double every frame.
    pub fn clones(&self, responses: &Responses) -> HashSet<(Ip, Mac)> {
        let gateways = plan::gateways(self.host, self.link);
        let to_requests = || responses.answered().filter(|(_, answer)| answer.answers_requests);
        let (doubled, single): (Vec<_>, Vec<_>) =
            to_requests().partition(|(_, answer)| answer.is_doubled());
        let macs = HashSet::from_iter(doubled.iter().map(|(_, answer)| answer.mac));
        let routers = doubled.iter().filter(|(ip, _)| gateways.contains(ip));
        let routers = Vec::from_iter(routers.map(|(_, answer)| answer.mac));
        let is_doubled_by_link = macs.len() > single.len().max(1);
        let is_clone = |mac: &Mac| {
            !is_doubled_by_link && !routers.contains(mac) && mac.virtual_role().is_none()
        };
        doubled
            .iter()
            .map(|(ip, answer)| (*ip, answer.mac))
            .filter(|(_, mac)| is_clone(mac))
            .collect()
    }

    /// `echoes` is needed if there is anything to search.
    pub fn run(&self, prober: &mut Prober<'_>, echoes: Option<&Echoes>) -> Result<()> {
        self.sweep(prober, &self.swept)?;
        let Some(echoes) = echoes else { return Ok(()) };
        let leads = self.search(prober, echoes)?;
        self.sweep(prober, &leads)
    }

    /// Whether some address is asked for from none.
    pub fn lacks_source(&self) -> bool {
        let mut ends = self.swept.iter().flat_map(|range| [range.first, range.last]);
        self.vlan.is_some() || ends.any(|ip| self.host.source_for(self.link, ip).is_err())
    }

    pub fn covers(&self, ip: Ip) -> bool {
        self.swept.contains(ip) || self.searched.iter().any(|range| range.contains(ip))
    }

    /// The answers come in as any frames do.
    pub fn ask_for_names(&self, prober: &mut Prober<'_>, hosts: &[(Ip, Mac)]) -> Result<()> {
        const PATIENCE: Duration = Duration::from_millis(400);
        let questions = names::questions(hosts, self.vlan, self.options.rate, |ip| self.asker(ip));
        questions.iter().try_for_each(|frame| prober.send(frame))?;
        if !questions.is_empty() {
            prober.wait_until(prober.started.elapsed() + PATIENCE);
        }
        Ok(())
    }

    /// A request for our own address would be an announcement, so that one is probed for.
    fn asker(&self, ip: Ip) -> Option<SourceAddress> {
        match self.host.source_for(self.link, ip) {
            _ if !plan::is_for_a_host(ip, &self.subnets) => None,
            Ok(source) if self.vlan.is_none() && !self.own.contains(&ip) => Some(source),
            Err(CannotSend::OffLink) if !self.swept.contains(ip) => None,
            _ => self.host.source_for_probe(self.link, self.vlan, ip),
        }
    }

    fn sweep(&self, prober: &mut Prober<'_>, ranges: &Ranges) -> Result<()> {
        prober.ask(ranges, self.options.persistence, |ip, _| self.asker(ip))
    }

    /// Asks all nodes to speak up, and returns every IPv6 address that there is a sign of.
    fn search(&self, prober: &mut Prober<'_>, echoes: &Echoes) -> Result<Ranges> {
        let identifier = Time::now().subsec_nanos() as u16;
        for _ in 0..self.options.persistence.tries {
            for source in plan::echo_sources(self.host, self.link) {
                let from = SourceAddress { ip: Some(source), ..prober.card };
                prober.send(&compose::echo_to_all_nodes(from, None, identifier))?;
            }
            prober.await_echoes::<()>(
                echoes,
                identifier,
                self.options.persistence.timeout,
                |(sender, _)| {
                    prober.responses.lock().follow(sender);
                    ControlFlow::Continue(())
                },
            )?;
        }
        // Windows ignores an echo to a group, but the kernel may know it.
        let entries = Netlink::open()?.ipv6_neighbors()?;
        let known = entries.iter().filter(|entry| entry.link == self.link.index);
        let mut responses = prober.responses.lock();
        known.filter(|entry| entry.mac.is_some()).for_each(|entry| responses.follow(entry.ip));
        plan::gateways(self.host, self.link).into_iter().for_each(|ip| responses.follow(ip));
        let prefixes = self.host.ipv6.on_link_prefixes(self.link.index);
        for lead in responses.leads.clone() {
            plan::siblings(lead, &prefixes).for_each(|sibling| responses.follow(sibling));
        }
        let is_wanted = |ip: &Ip| {
            self.searched.iter().any(|range| range.contains(*ip))
                && !self.swept.contains(*ip)
                && !self.own.contains(ip)
        };
        Ok(Ranges::new(responses.leads.iter().copied().filter(is_wanted).map(Range::from)))
    }
}

fn has_ipv6(host: &Snapshot, link: &Link) -> bool {
    host.ipv6.link_local(link.index).is_some() || host.ipv6.is_tentative(link.index)
}

fn check_size(ranges: &Ranges, options: &ScanOptions) -> Result<()> {
    let (size, covered) = (ranges.size(), text::list(ranges.iter()));
    let (amount, most) = (text::number(size as u64), text::number(MAX_ADDRESSES as u64));
    ensure!(
        size <= MAX_ADDRESSES,
        "{covered}: {amount} addresses are more than the {most} of one scan; give a smaller range"
    );
    let seconds = size as u64 * u64::from(options.persistence.tries) / u64::from(options.rate);
    ensure!(
        size <= LARGE || options.allow_large,
        "{covered}: {amount} addresses are more than 65,536, and would take up to {}; give a \
         smaller range, or --allow-large",
        crate::model::spoken(Duration::from_secs(seconds))
    );
    Ok(())
}
