//! Reads what is attached to one place, transition or arc, and refuses what would change the
//! net's behaviour in a way that is not modelled.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::arcs::ArcKind;
use crate::formats::builder::Name;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported, is_digits};
use crate::formats::timing::Timing;
use crate::formats::xml::Element;
use crate::formats::{Diagnostic, Restriction};
use crate::net::Tokens;

const COLOURED: &str = "coloured tokens are supported only as the labels of a symmetric net";
const TIMED_ARCS: &str = "time intervals and age invariants of a timed-arc net are not supported";
const PRIORITIES: &str = "priorities are not supported, and immediate transitions have priority \
                          over timed ones: this transition ranks differently from the first";

/// What TAPAAL 4 says of each transition. It counts only in a stochastic net.
const STOCHASTIC: [&str; 16] = [
    "weight",
    "firingMode",
    "distribution",
    "distributionName",
    "value",
    "rate",
    "mean",
    "stddev",
    "a",
    "b",
    "c",
    "p",
    "shape",
    "scale",
    "logMean",
    "logStddev",
];

/// Says once for each kind of element or attribute that it is skipped, and once for each cause why
/// the net is refused.
#[derive(Default)]
pub(super) struct Unread<'a> {
    told: HashSet<&'a str>,
}

impl<'a> Unread<'a> {
    pub(super) fn note(&mut self, element: Element<'_, 'a>, log: &mut Diagnostics) {
        match element.name() {
            "name" | "graphics" | "toolspecific" => {}
            // Those of a symmetric net have their own reader. TAPAAL writes the last for no guard.
            "hlinitialMarking" | "hlinscription" | "condition" | "type" | "placeHolder" => {}
            "colorinvariant" | "colorinterval" => {
                log.restriction(Restriction::Time, Diagnostic::error(element.tag(), TIMED_ARCS));
            }
            name => self.skip(name, element.tag(), log),
        }
    }

    /// Notes each attribute that is neither `known` nor part of the drawing.
    fn attributes(&mut self, element: Element<'_, 'a>, known: &[&str], log: &mut Diagnostics) {
        for (name, span) in element.attribute_names() {
            let is_harmless = || {
                matches!(name, "name" | "displayName" | "angle" | "positionX" | "positionY")
                    || name.ends_with("OffsetX")
                    || name.ends_with("OffsetY")
                    || name.starts_with("xml")
            };
            if name != "id" && !known.contains(&name) && !is_harmless() {
                self.skip(name, span, log);
            }
        }
    }

    fn skip(&mut self, name: &'a str, span: Span, log: &mut Diagnostics) {
        if self.told.insert(name) {
            log.warn(span, format!("{} is unknown, and is read as having no effect", quoted(name)));
        }
    }

    fn refuse(
        &mut self,
        error: Diagnostic,
        cause: &'static str,
        log: &mut Diagnostics,
    ) -> Reported {
        if self.told.insert(cause) { log.push(error) } else { Reported }
    }
}

/// Whether a transition is immediate, and if it is, its priority.
type Rank<'a> = Option<Cow<'a, str>>;

#[derive(Default)]
pub(super) struct Labels<'a> {
    /// TAPAAL's named numbers: each as it is written, and from its first use on, as it was read.
    constants: HashMap<Cow<'a, str>, (Name<'a>, Option<Parsed<Tokens>>)>,
    /// The one colour that the tokens of a PIPE net may have.
    colour: Option<String>,
    /// The file declares colours of tokens, as PIPE does from version 4 on.
    is_from_pipe: bool,
    first_rank: Option<(Rank<'a>, Span)>,
    timing: Timing,
    unread: Unread<'a>,
}

impl<'a> Labels<'a> {
    pub(super) fn new(root: Element<'_, 'a>) -> Self {
        let constants = root.children_named("constant");
        let constants = constants
            .filter_map(|c| Some((c.attribute("name")?.text, (c.attribute("value")?, None))));
        let is_from_pipe = root.children_named("net").any(|net| net.child("token").is_some());
        Self { constants: constants.collect(), is_from_pipe, ..Self::default() }
    }

    /// The initial tokens and the capacity.
    pub(super) fn of_place(
        &mut self,
        place: Element<'_, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<(Tokens, Option<Tokens>)> {
        self.unread.attributes(
            place,
            &["initialMarking", "capacity", "invariant", "inscription"],
            log,
        );
        let (mut marking, mut capacity) =
            (place.attribute("initialMarking"), place.attribute("capacity"));
        for label in place.children() {
            match label.name() {
                "initialMarking" => set_once(&mut marking, label, log)?,
                "capacity" => set_once(&mut capacity, label, log)?,
                "tagged" | "initialMarkingAge" => {}
                _ => self.unread.note(label, log),
            }
        }
        let mut invariants =
            ["invariant", "inscription"].into_iter().filter_map(|name| place.attribute(name));
        if let Some(invariant) =
            invariants.find(|age| !matches!(&*without_blanks(&age.text), "" | "<inf"))
        {
            log.restriction(Restriction::Time, Diagnostic::error(invariant.span, TIMED_ARCS));
        }
        let tokens = self.count(marking.as_ref(), log)?.unwrap_or(0);
        // PIPE writes 0 for no limit.
        let limit = self.count(capacity.as_ref(), log)?.filter(|&limit| limit > 0);
        if let Some(capacity) = capacity.filter(|_| limit.is_some_and(|limit| tokens > limit)) {
            return Err(log.error(capacity.span, "this place starts above its capacity"));
        }
        Ok((tokens, limit))
    }

    pub(super) fn of_transition(
        &mut self,
        transition: Element<'_, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<()> {
        if let Some(guard) = transition.attribute("guard")
            && !matches!(guard.text.trim(), "" | "true")
        {
            let cause = "guards on data belong to a high-level net, and are not supported";
            log.restriction(Restriction::Guards, Diagnostic::error(guard.span, cause));
        }
        // Where no arc has a time interval, it makes no difference that a transition is urgent.
        let known = ["guard", "timed", "priority", "urgent", "infiniteServer", "player"];
        let has_distribution = transition.attribute("distribution").is_some();
        let known = if has_distribution { &[&known[..], &STOCHASTIC].concat() } else { &known[..] };
        self.unread.attributes(transition, known, log);
        let mut is_timed = transition.has("timed", "true");
        let mut priority = transition.attribute("priority").map_or("1".into(), |rank| rank.text);
        for label in transition.children() {
            match label.name() {
                "timed" => is_timed = value(label).text == "true",
                "priority" => priority = value(label).text,
                "delay" => self.delay(label),
                "toolspecific" if label.has("tool", "StochasticPetriNet") => {
                    let properties = || label.children_named("property");
                    let get = |key| properties().find(|p| p.has("key", key)).map(Element::text);
                    priority = get("priority").map_or(priority, |written| written.text);
                    if let Some(Name { text, span }) = get("distributionType") {
                        is_timed = text != "IMMEDIATE";
                        let is_bounded = is_timed && text != "EXPONENTIAL";
                        self.timing.add(span, is_bounded, is_bounded);
                    }
                }
                "orientation" | "rate" | "infiniteServer" | "readVariable" | "writeVariable" => {}
                _ => self.unread.note(label, log),
            }
        }
        let rank = (!is_timed).then_some(priority);
        let (first_rank, first) = self.first_rank.get_or_insert((rank.clone(), transition.tag()));
        if *first_rank != rank {
            let mut error = Diagnostic::error(transition.tag(), PRIORITIES);
            error.related.push((*first, "the first transition".to_owned()));
            log.restriction(Restriction::Priorities, error);
        }
        Ok(())
    }

    /// The kind, as if it led from a place to a transition, and the weight.
    pub(super) fn of_arc(
        &mut self,
        arc: Element<'_, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<(ArcKind, Tokens)> {
        let known =
            ["source", "target", "transition", "type", "inscription", "weight", "transportID"];
        self.unread.attributes(arc, &known, log);
        let (mut inscription, mut kinds) = (None, Vec::from_iter(arc.attribute("type")));
        for label in arc.children() {
            match label.name() {
                "inscription" => set_once(&mut inscription, label, log)?,
                "type" | "arctype" => {
                    kinds.push(label.attribute("value").unwrap_or_else(|| value(label)))
                }
                "arcpath" | "tagged" => {}
                _ => self.unread.note(label, log),
            }
        }
        match arc.attribute("inscription") {
            Some(interval) if interval.text.starts_with(['[', '(']) => {
                // A transport arc has the number of its pair behind a colon.
                if without_blanks(&interval.text).split(':').next() != Some("[0,inf)") {
                    log.restriction(
                        Restriction::Time,
                        Diagnostic::error(interval.span, TIMED_ARCS),
                    );
                }
            }
            number => inscription = inscription.or(number),
        }
        let has_colours = inscription.as_ref().is_some_and(|written| written.text.contains(','));
        let weight =
            self.count(arc.attribute("weight").or(inscription).as_ref(), log)?.unwrap_or(1);
        let mut kind =
            if arc.name() == "inhibitorArc" { ArcKind::Inhibitor } else { ArcKind::Input };
        for written in &kinds {
            match arc_kind(written, log)? {
                ArcKind::Input => {}
                special if kind == ArcKind::Input || kind == special => kind = special,
                _ => return Err(log.error(written.span, "this arc is given two different types")),
            }
        }
        if kind == ArcKind::Inhibitor && weight != 1 {
            let is_pipes = (self.is_from_pipe || has_colours)
                && arc.child("type").is_some()
                && arc.attribute("type").is_none();
            let writer = arc.child("arctype").map(|_| "pm4py").or(is_pipes.then_some("PIPE"));
            if let Some(writer) = writer {
                let message = format!(
                    "as in {writer}, this inhibitor arc tests for zero whatever its weight"
                );
                log.warn(arc.tag(), message);
                return Ok((kind, 1));
            }
        }
        Ok((kind, weight))
    }

    pub(super) fn finish(&self, log: &mut Diagnostics) {
        self.timing.report(log);
    }

    /// Tina's firing interval, in MathML. Whatever is not understood counts as a bound.
    fn delay(&mut self, delay: Element) {
        let interval = delay.child("interval");
        let bound_is = |position, text| {
            let bound = interval.and_then(|interval| interval.children().nth(position));
            bound.is_some_and(|bound| bound.text().text == text)
        };
        let closure = interval.and_then(|interval| interval.attribute("closure"));
        let is_open = closure.is_some_and(|closure| closure.text.starts_with("open"));
        self.timing.add(delay.tag(), is_open || !bound_is(0, "0"), !bound_is(1, "infty"));
    }

    /// A number, the name of one, or PIPE's list of colours with their counts.
    fn count(&mut self, written: Option<&Name>, log: &mut Diagnostics) -> Parsed<Option<Tokens>> {
        let Some(written) = written.filter(|written| !written.text.is_empty()) else {
            return Ok(None);
        };
        let (text, span) = (written.text.trim(), written.span);
        if !text.contains(',') || text.starts_with(|c: char| c.is_ascii_digit()) {
            let constant = if is_digits(text) { None } else { self.constants.get_mut(text) };
            let Some((value, read)) = constant else { return log.count(text, span).map(Some) };
            return read.get_or_insert_with(|| log.count(&value.text, value.span)).map(Some);
        }
        let (mut total, mut words) = (0, text.split(',').map(str::trim));
        while let Some(colour) = words.next() {
            let count = log.count(words.next().unwrap_or_default(), span)?;
            if count > 0 {
                if total > 0 || self.colour.get_or_insert_with(|| colour.to_owned()) != colour {
                    return Err(self.refuse(span, COLOURED, log));
                }
                total = count;
            }
        }
        Ok(Some(total))
    }

    fn refuse(&mut self, span: Span, cause: &'static str, log: &mut Diagnostics) -> Reported {
        self.unread.refuse(Diagnostic::error(span, cause), cause, log)
    }
}

/// The text of a label, whichever element the dialect wraps it in.
pub(super) fn value<'a>(label: Element<'_, 'a>) -> Name<'a> {
    label.child("text").or_else(|| label.child("value")).unwrap_or(label).text()
}

fn set_once<'a>(
    slot: &mut Option<Name<'a>>,
    label: Element<'_, 'a>,
    log: &mut Diagnostics,
) -> Parsed<()> {
    let new = value(label);
    if new.text.is_empty() && label.child("structure").is_some() {
        return Err(log.error(label.tag(), COLOURED));
    }
    let is_unread = |part: &Element| match part.name() {
        "graphics" | "toolspecific" | "structure" => false,
        "text" | "value" => part.text().text != new.text,
        _ => new.text.is_empty() || part.text().text != new.text,
    };
    if let Some(part) = label.children().find(is_unread) {
        let message = format!("`{}` must hold one number, in a `text` element", label.name());
        return Err(log.error(part.tag(), message));
    }
    if slot.as_ref().is_some_and(|old| old.text != new.text) {
        return Err(log.error(label.tag(), format!("`{}` is given twice", label.name())));
    }
    *slot = Some(new);
    Ok(())
}

fn arc_kind(written: &Name, log: &mut Diagnostics) -> Parsed<ArcKind> {
    Ok(match &*written.text.to_ascii_lowercase() {
        "" | "normal" | "regular" | "timed" | "transport" => ArcKind::Input,
        "inhibitor" | "tapninhibitor" => ArcKind::Inhibitor,
        "read" | "test" => ArcKind::Read,
        "reset" => ArcKind::Reset,
        _ => {
            let message = format!("arcs of the type {} are not supported", quoted(&written.text));
            return Err(log.error(written.span, message));
        }
    })
}

fn without_blanks(text: &str) -> String {
    text.split_whitespace().collect()
}
