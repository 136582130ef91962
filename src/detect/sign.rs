//! The reasons for a verdict, and against it.

use serde::Serialize;

use super::Occurrences;
use crate::model::Ip;

/// The names are stable, and docs/reference/detection.md explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum SignId {
    Untrusted,
    ClaimsBothEnds,
    RestoresOwner,
    DisplacesOwner,
    IgnoresRequests,
    IgnoresQuestions,
    Insists,
    Pesters,
    TrafficTurned,
    RelaysTraffic,
    KnownForger,
    ClaimsInPrivate,
    RepeatsUnasked,
    AddressedAsOwner,
    HasOtherAddress,
    AsksForIt,
    OwnerIsAlive,
    OwnerObjects,
    HidesSender,
    AnswersRequests,
    ClaimsOpenly,
    NoLessCredible,
    OverridesUnasked,
    OverridesHolders,
    WithdrawsRouter,
    RedirectsAsRouter,
    DerivedFromOwner,
    DerivedFromIt,

    UntrustedRouter,
    OtherPrefix,
    OtherNameServer,
    OutranksRouter,
    OutbiddingRoute,
    ImpossiblePrefix,
    Fragmented,
    RedirectsToItself,
    ManyRouters,
    UntrustedServer,
    OtherSubnet,
    OtherGateway,
    OtherRoute,
    WebProxy,
    NoNetmask,
    RefusesClients,
    TakesOverNames,
    ManyServers,
    KeepsRefusing,

    BothAnswer,
    TakeTurns,
    Defended,
    ManyMacs,
    BothAdvertise,
    AnswersBesideMany,
    Yields,
    ShareAddresses,
    SeparateHosts,
    ProbeRefused,
    LeaseDeclined,

    OneAnswerEach,
    CorrectsClients,
    SiblingMacs,
    SameSender,
    TwinFrames,
    OnlyProbes,
    VirtualMac,
    Advertised,
    Leased,
    Released,
    Announced,
    OwnerIdle,
    OwnerSilent,
    AnswersAlone,
}

/// How much a sign says by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Weight {
    /// It only adds to others.
    Minor,
    /// It would be a sign, if the capture showed what it leaves out.
    Hint,
    Weak,
    Strong,
    /// No sign against can outweigh it.
    Decisive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sign {
    pub id: SignId,
    pub weight: Weight,
    pub seen: Occurrences,
    /// The other address that it is about, if any.
    pub address: Option<Ip>,
}

impl Weight {
    /// Strong if it is certain, and weak if it is only likely.
    pub fn by(is_certain: bool, is_likely: bool) -> Option<Self> {
        if is_certain { Some(Self::Strong) } else { is_likely.then_some(Self::Weak) }
    }
}

impl SignId {
    pub fn weighing(self, weight: Weight, seen: Occurrences) -> Sign {
        Sign { id: self, weight, seen, address: None }
    }

    /// The sign, if it has been seen at all.
    pub fn if_seen(self, weight: Weight, seen: Occurrences) -> Option<Sign> {
        seen.any().then(|| self.weighing(weight, seen))
    }
}

impl Sign {
    pub fn about(self, address: Ip) -> Self {
        Self { address: Some(address), ..self }
    }
}

impl std::fmt::Display for SignId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}
