//! What a spoofing event says.

use super::{Conviction, Ground};
use crate::detect::world::World;
use crate::detect::{Claim, Seen, is_host_address};
use crate::model::{Event, Ip, Kind, Mac, spoken, text};
use crate::table::Manner;

const NO_OWNER: &str = " The true holder has not been heard.";

/// Fills in the true holder, unless the event names one already.
pub(super) fn name_owner(world: &World, event: &mut Event, at: Seen, owner: Mac) {
    if event.other_mac.is_none() {
        let sentence = format!(" The true holder is {}.", world.label(at.segment, owner));
        (event.other_mac, event.message) =
            (Some(owner), event.message.replace(NO_OWNER, &sentence));
    }
}

pub(super) fn claim(ip: Ip, manner: Manner, target: Ip) -> String {
    let whom = if target != ip && is_host_address(target) {
        target.to_string()
    } else {
        "one host".into()
    };
    match manner {
        Manner::Answer => format!("the forger answers {whom}: I am {ip}"),
        Manner::Question => format!("the forger asks everyone for {whom}, as {ip}"),
        Manner::Poll => format!("the forger asks {whom}, as {ip}"),
        Manner::Told => format!("the forger to {whom}, unasked: I am {ip}"),
        Manner::Announcement => format!("the forger to everyone: I am {ip}"),
    }
}

pub(super) fn restoring(claim: &Claim) -> String {
    format!("the forger puts back {} for {}", claim.mac, claim.ip)
}

pub(super) fn event(world: &World, at: Seen, conviction: &Conviction) -> Event {
    let Conviction { ip, mac, ground, streak, .. } = *conviction;
    let key = at.key(ip);
    let culprit = conviction.sent_by.unwrap_or(mac);
    let holder = world.table.address(key).and_then(|address| address.holder());
    let entitled = world.settings.entitled(&world.segments[at.segment].segment, ip);
    let owner = holder
        .map(|holder| holder.mac)
        .or(conviction.owner)
        .or_else(|| entitled.as_ref()?.macs().next());
    let victim = streak.map(|streak| streak.audience).filter(|victim| !victim.is_unspecified());

    let whom = match (victim, streak) {
        (_, Some(streak)) if matches!(streak.manner, Manner::Announcement | Manner::Question) => {
            "everyone".into()
        }
        (Some(victim), _) => world.host_label(at.key(victim)),
        (None, _) => "others".into(),
    };
    let gateway = if world.clues.about(key).is_gateway { "the gateway " } else { "" };
    let mut message = format!("{} tells {whom} that ", world.label(at.segment, culprit));
    message += &match conviction.sent_by {
        Some(_) => format!("{gateway}{ip} is at {mac}"),
        None => format!("it is {gateway}{ip}"),
    };
    message += &match (ground, streak) {
        (Ground::Untrusted, _) => {
            format!(
                ", which only {} may hold.",
                text::list(entitled.iter().flat_map(|entitled| entitled.macs()))
            )
        }
        (Ground::TwoFaced(other), _) => {
            format!(", and tells {ip} that it is {other}: it has put itself between them.")
        }
        (Ground::Displaces, Some(streak)) => {
            format!(", unasked and about every {}.", spoken(streak.average_gap()))
        }
        (Ground::Displaces | Ground::Insists, _) => {
            ", again and again, though the address is in use.".into()
        }
        (Ground::KnownForger, _) => ". It has been caught forging before.".into(),
        (Ground::TrafficTurned, _) => {
            ", unasked, and the victim's traffic has turned to it.".into()
        }
        (Ground::Restored, _) => {
            ", unasked, and then sends the true pair to cover its tracks.".into()
        }
    };
    message += NO_OWNER;
    let own = world.own_address(key, culprit).filter(|own| Some(*own) != victim);
    if let Some(own) = own.filter(|own| {
        world.table.binding(at.key(*own), culprit).is_some_and(|b| b.conduct.acts_as_holder())
    }) {
        message += &format!(" The forger's own address is {own}.");
    }

    let mut event =
        Event { ip: Some(ip), mac: Some(culprit), ..world.event(at, Kind::Spoofing, message) };
    event.victims.extend(victim);
    if let Some(owner) = owner {
        name_owner(world, &mut event, at, owner);
    }
    let streak_note = streak.map(|streak| claim(ip, streak.manner, streak.audience));
    if let Some(note) = conviction.deciding_note.clone().or(streak_note.clone()) {
        event.cite(world.evidence(at, note));
    }
    if let (Some(streak), Some(note)) = (streak, streak_note) {
        event.cite(
            world.evidence(Seen { time: streak.start, frame: streak.first_frame, ..at }, note),
        );
    }
    if let Some(holder) = holder {
        event.cite(world.last_heard(key, holder));
    }
    event.advise(format!(
        "Find {culprit} in the switch's MAC table and shut its port, then flush the victims' ARP \
         caches. Treat what they sent meanwhile as read. Dynamic ARP inspection on the switch, or a \
         permanent entry, prevents a repeat. If the claim is intended, allow it with --trust."
    ))
}
