//! The rule that decides whether the kernel answers a request.

use crate::model::host::sysctl::Cited;

#[derive(Clone, Debug, PartialEq)]
pub enum Reason {
    LinkDown,
    NoArp,
    /// The link is a port of a bridge or bond.
    Port,
    MulticastTarget,
    LoopbackTarget,
    BroadcastTarget,
    ImpossibleTarget,
    DropsAnnouncements(Cited),
    ProbeForOtherHost,
    ImpossibleSender,
    BroadcastSender,
    OwnSender,
    NoRoute,
    /// `rp_filter` or `arp_filter` rejects the route back to the sender, which leaves by `exit`.
    WayBack {
        filter: Cited,
        exit: Option<String>,
        is_loose_as_strict: bool,
    },
    /// The target is local. `home` is its interface, or `None` if only a route makes it local.
    Local {
        home: Option<String>,
        arp_ignore: Cited,
        rule: LocalRule,
    },
    NotForwarding,
    AnnouncementToProxy,
    /// The target is another host's, and is routed by `exit`.
    Routed {
        exit: String,
        rule: ProxyRule,
    },
}

/// What `arp_ignore` makes of a local target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LocalRule {
    OnThisLink,
    AnyAddress,
    OnThisLinkAsRequired,
    WiderThanHostScope,
    OnAnotherLink,
    OutsidePeerPrefix,
    SenderOutsideSubnet,
    HostScope,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProxyRule {
    On(Cited),
    Entry,
    Off,
    /// The route leads back out of the same link, and `proxy_arp_pvlan` is off.
    SameLink(Cited),
    SameMedium {
        here: i32,
        there: i32,
    },
}
