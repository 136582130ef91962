//! `analyze --explain`: one address's claimants, the facts, and each explanation.

use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;

use super::{Page, event, hosts, wording};
use crate::detect::{Assessment, ClaimStats, Evaluation, Explanation, Verdict, Weight};
use crate::model::{BindingRow, Event, Ip, Mac, Segment, Severity, Stamp, WordedSign};
use crate::util::text;

#[derive(Serialize)]
pub struct Case {
    ip: Ip,
    #[serde(serialize_with = "super::hosts::serialize_bindings")]
    claimants: Vec<BindingRow>,
    hearings: Vec<WordedEvaluation>,
    #[serde(skip)]
    events: Vec<Event>,
}

#[derive(Serialize)]
struct WordedEvaluation {
    segment: Arc<Segment>,
    time: Stamp,
    mac: Mac,
    other_mac: Option<Mac>,
    verdict: String,
    #[serde(skip)]
    is_holder: bool,
    facts: Vec<Fact>,
    view: Vec<&'static str>,
    explanations: Vec<Weighed>,
}

/// A count for the claimant, and for the other MAC.
#[derive(Serialize)]
struct Fact {
    fact: &'static str,
    mac: u32,
    other_mac: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Subject {
    Forgery,
    #[serde(untagged)]
    Harmless(Explanation),
}

impl Subject {
    fn name(self) -> &'static str {
        match self {
            Self::Forgery => "forgery",
            Self::Harmless(explanation) => wording::explanation(explanation),
        }
    }
}

#[derive(Serialize)]
struct Weighed {
    explanation: Subject,
    kept: bool,
    reason: &'static str,
    signs_for: Vec<WordedSign>,
    signs_against: Vec<WordedSign>,
}

impl Case {
    pub fn new(ip: Ip, bindings: &[BindingRow], events: &[Event], hearings: &[Evaluation]) -> Self {
        let mut claimants: Vec<_> = bindings.iter().filter(|row| row.ip == ip).cloned().collect();
        claimants.sort_by(|a, b| a.compare(b));
        let is_about = |event: &&Event| {
            event.severity > Severity::Info && (event.ip == Some(ip) || event.ips.contains(&ip))
        };
        let events = events.iter().filter(is_about).cloned().collect();
        // Those that there is something to say about come first.
        let mut hearings = Vec::from_iter(hearings);
        hearings
            .sort_by_key(|each| (&each.segment, each.verdict == Verdict::Unremarkable, each.since));
        let hearings = hearings.into_iter();
        Self { ip, claimants, hearings: hearings.map(WordedEvaluation::new).collect(), events }
    }

    pub fn write_text(&self, mut page: Page<impl Write>) -> io::Result<()> {
        let (Some(first), Some(last)) = (self.claimants.first(), self.claimants.last()) else {
            page.paragraph(0, &format!("Nobody claims {} in this capture.", self.ip))?;
            return self.write_rest(page);
        };
        page.paragraph(0, &page.palette.bold(format!("MACs that have claimed {}", self.ip)))?;
        hosts::write_by_segment(
            &mut page,
            &Vec::from_iter(&self.claimants),
            first.segment != last.segment,
        )?;
        if self.hearings.is_empty() && self.events.is_empty() {
            page.blank()?;
            page.paragraph(
                0,
                "There is nothing to explain: nobody has disputed the address or claimed it unasked.",
            )?;
        }
        self.write_rest(page)
    }

    fn write_rest(&self, mut page: Page<impl Write>) -> io::Result<()> {
        self.hearings.iter().try_for_each(|evaluation| evaluation.write(&mut page))?;
        if !self.events.is_empty() {
            page.heading("Events")?;
        }
        for each in &self.events {
            page.hanging(
                2,
                &format!("{} ", each.severity),
                &format!("{}, {}: {}", each.kind, event::circumstances(each), each.message),
            )?;
        }
        page.finish()
    }
}

impl WordedEvaluation {
    fn new(evaluation: &Evaluation) -> Self {
        let Evaluation { segment, time, mac, stats, other, verdict, .. } = evaluation;
        let others = other.as_ref().map(|(_, stats)| counts(stats));
        let fact = |(place, (fact, mac)): (usize, (&'static str, u32))| Fact {
            fact,
            mac,
            other_mac: others.map(|other| other[place].1),
        };
        let all = counts(stats).into_iter().enumerate().map(fact);
        let harmless = evaluation
            .explanations
            .iter()
            .map(|(which, assessment)| (Subject::Harmless(*which), assessment));
        let assessments = [(Subject::Forgery, &evaluation.forgery)].into_iter().chain(harmless);
        Self {
            segment: segment.clone(),
            time: time.stamp(segment.precision),
            mac: *mac,
            other_mac: other.as_ref().map(|(mac, _)| *mac),
            verdict: match verdict {
                Verdict::Forged => "forgery".into(),
                Verdict::Suspected(_) | Verdict::Undecided => "suspected forgery".into(),
                Verdict::Explained(explanation) => wording::explanation(*explanation).into(),
                Verdict::Unremarkable => "nothing to report".into(),
            },
            is_holder: evaluation.is_holder,
            facts: all.filter(|fact| fact.mac > 0 || fact.other_mac > Some(0)).collect(),
            view: view(evaluation),
            explanations: assessments
                .map(|(subject, assessment)| Weighed::new(subject, assessment, *verdict))
                .collect(),
        }
    }

    fn write(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let holds = if self.is_holder { "It holds the address. " } else { "" };
        page.heading(&format!("The claim of {} on {}: {}", self.mac, self.segment, self.verdict))?;
        page.paragraph(
            2,
            &format!("As it stood at {}. {holds}{}", self.time.time.local(), self.view.join(" ")),
        )?;
        page.blank()?;
        let headers = [Some(self.mac), self.other_mac]
            .map(|mac| mac.map(|mac| format!("{mac}#")).unwrap_or_default());
        let number =
            |count: Option<u32>| count.map(|count| text::number(count.into())).unwrap_or_default();
        let rows = self
            .facts
            .iter()
            .map(|fact| [fact.fact.into(), number(Some(fact.mac)), number(fact.other_mac)]);
        page.table(["Facts", &headers[0], &headers[1]], rows)?;
        if self.explanations.iter().all(|each| !each.kept) {
            return Ok(());
        }
        page.blank()?;
        let (weighed, baseless): (Vec<_>, Vec<_>) =
            self.explanations.iter().partition(|each| !each.signs_for.is_empty());
        for each in weighed {
            let state = if each.kept { "Kept" } else { "Rejected" };
            page.paragraph(
                2,
                &format!("{state}: {}, because {}.", each.explanation.name(), each.reason),
            )?;
            each.signs_for
                .iter()
                .try_for_each(|sign| page.hanging(4, "for:     ", &event::sign(sign)))?;
            each.signs_against
                .iter()
                .try_for_each(|sign| page.hanging(4, "against: ", &event::sign(sign)))?;
        }
        let names: Vec<_> = baseless.iter().map(|each| each.explanation.name()).collect();
        page.paragraph(2, &format!("Rejected for want of any sign: {}.", names.join(", ")))
    }
}

impl Weighed {
    fn new(explanation: Subject, assessment: &Assessment, verdict: Verdict) -> Self {
        let (chosen, possible) = match verdict {
            Verdict::Forged | Verdict::Undecided => (Some(Subject::Forgery), None),
            Verdict::Suspected(harmless) => {
                (Some(Subject::Forgery), harmless.map(Subject::Harmless))
            }
            Verdict::Explained(which) => (Some(Subject::Harmless(which)), None),
            Verdict::Unremarkable => (None, None),
        };
        let (kept, reason) = match assessment.supporting.first().map(|best| best.weight) {
            _ if chosen == Some(explanation) => {
                (true, "it fits, and no other that fits ranks higher")
            }
            _ if possible == Some(explanation) => (true, "it cannot be ruled out"),
            None => (false, "there is no sign of it"),
            Some(Weight::Minor) => (false, "its signs say nothing by themselves"),
            Some(_) if !assessment.opposing.is_empty() => (false, "a sign speaks against it"),
            Some(_) if chosen == Some(Subject::Forgery) => {
                (false, "it does not account for the forged frames")
            }
            Some(_) => (false, "another explanation takes precedence"),
        };
        let [signs_for, signs_against] = [&assessment.supporting, &assessment.opposing]
            .map(|signs| signs.iter().map(wording::sign).collect());
        Self { explanation, kept, reason, signs_for, signs_against }
    }
}

fn counts(stats: &ClaimStats) -> [(&'static str, u32); 14] {
    [
        ("frames", stats.claims.count),
        ("answers", stats.answers().count),
        ("answers beside another MAC", stats.most(|pair| pair.joint_answers).count),
        ("requests to everyone", stats.requests.count),
        ("requests to one host", stats.unicast_requests.count),
        ("unasked replies", stats.unsolicited_replies.count),
        ("announcements", stats.announcements.count),
        ("objections", stats.objections.count),
        ("requests left to the other", stats.missed_requests.count),
        ("unannounced returns", stats.most(|pair| pair.quiet_returns).count),
        ("requests for the address itself", stats.asked_for_it.count),
        ("requests that found its victim", stats.asked_for_victim.count),
        ("replies addressed to it", stats.addressed.count),
        ("IP flows from the address", stats.traffic.count),
    ]
}

/// What the capture could not have shown.
fn view(evaluation: &Evaluation) -> Vec<&'static str> {
    let gaps = [
        evaluation.answers_may_be_hidden
            .then_some("The capture may be of the other MAC's own port or of lossy Wi-Fi, so this one's answers may be missing."),
        evaluation.requests_may_be_hidden
            .then_some("The capture may lack the requests of the hosts that it replies to."),
    ];
    gaps.into_iter().flatten().collect()
}
