//! Breakpoints on lines and on data, with their conditions.

use std::path::PathBuf;

use rustc_hash::FxHashSet;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Adapter, Debuggee, sources};
use crate::base::{SourceId, Span};
use crate::play::{Cells, Frame, Move, Outcome, Session, Watches};
use crate::program::ir::StatementId;

#[derive(Default)]
pub(super) struct Breakpoints {
    lines: Vec<OnLine>,
    data: Vec<(usize, Cells, Option<String>)>,
    numbered: usize,
}

struct OnLine {
    id: usize,
    /// A path, or a copy of an old text.
    file: Result<PathBuf, SourceId>,
    /// From 0.
    line: u32,
    condition: Option<String>,
    /// The statements or the transitions that it stands on.
    sites: FxHashSet<usize>,
}

/// The breakpoint that a step meets, and the thread that it stops.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub(super) id: usize,
    pub(super) thread: Option<usize>,
    pub(super) is_data: bool,
}

#[derive(Deserialize)]
pub(super) struct SetLines {
    source: Value,
    #[serde(default)]
    breakpoints: Vec<Wanted>,
}

#[derive(Deserialize)]
pub(super) struct SetData {
    breakpoints: Vec<Wanted>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Wanted {
    #[serde(default)]
    line: u32,
    #[serde(default)]
    data_id: String,
    condition: Option<String>,
}

impl Wanted {
    fn condition(&self) -> Option<String> {
        self.condition.clone().filter(|text| !text.trim().is_empty())
    }
}

impl Adapter {
    pub(super) fn set_breakpoints(
        &mut self,
        SetLines { source, breakpoints }: SetLines,
    ) -> Outcome<Value> {
        let copies = self
            .debuggee
            .as_ref()
            .map_or(0, |own| own.session.game.snapshot.model.sources.len() as u64);
        let file = match source["sourceReference"]
            .as_u64()
            .filter(|number| (1..=copies).contains(number))
        {
            Some(number) => Err(SourceId::from_index(number as usize - 1)),
            None => Ok(self.client.path(source["path"].as_str().ok_or("the source has no path")?)),
        };
        self.breakpoints.lines.retain(|own| own.file != file);
        let (first_line, mut replies) = (self.client.first_line(), Vec::new());
        for wanted in breakpoints {
            self.breakpoints.numbered += 1;
            let (id, line) = (self.breakpoints.numbered, wanted.line.saturating_sub(first_line));
            let mut own = OnLine {
                id,
                file: file.clone(),
                line,
                condition: wanted.condition(),
                sites: FxHashSet::default(),
            };
            replies.push(own.place(self.debuggee.as_mut(), first_line));
            self.breakpoints.lines.push(own);
        }
        Ok(json!({ "breakpoints": replies }))
    }

    /// For those that were set before the model was read.
    pub(super) fn place_early_breakpoints(&mut self) {
        for own in &mut self.breakpoints.lines {
            let breakpoint = own.place(self.debuggee.as_mut(), self.client.first_line());
            self.wire.later("breakpoint", json!({ "reason": "changed", "breakpoint": breakpoint }));
        }
    }

    pub(super) fn set_data_breakpoints(
        &mut self,
        SetData { breakpoints }: SetData,
    ) -> Outcome<Value> {
        self.breakpoints.data.clear();
        let each = breakpoints.into_iter().map(|wanted| {
            self.breakpoints.numbered += 1;
            let (id, condition) = (self.breakpoints.numbered, wanted.condition());
            let cells =
                serde_json::from_str(&wanted.data_id).or(Err("this names no variable".to_owned()));
            let fault = self
                .debuggee
                .as_mut()
                .zip(condition.as_ref())
                .and_then(|(own, text)| own.watches.fault(&own.session.game, text, None));
            match fault.map_or(cells, Err) {
                Ok(cells) => {
                    self.breakpoints.data.push((id, cells, condition));
                    json!({ "id": id, "verified": true })
                }
                Err(why) => json!({ "id": id, "verified": false, "message": why }),
            }
        });
        Ok(json!({ "breakpoints": each.collect::<Vec<_>>() }))
    }
}

impl OnLine {
    /// Moves it to the first line from its own on that has a step, and says how that went.
    fn place(&mut self, debuggee: Option<&mut Debuggee>, first_line: u32) -> Value {
        match debuggee
            .ok_or("the model is not read yet".to_owned())
            .and_then(|own| self.find_sites(own))
        {
            Ok(()) => json!({ "id": self.id, "verified": true, "line": self.line + first_line }),
            Err(why) => json!({ "id": self.id, "verified": false, "message": why }),
        }
    }

    fn find_sites(
        &mut self,
        Debuggee { session, watches, sources, .. }: &mut Debuggee,
    ) -> Outcome<()> {
        let source = match &self.file {
            Ok(path) => {
                match sources::id_of(session, path).ok_or("this file is no part of the model")? {
                    id if sources.has_changed(id) => {
                        return Err("the text has changed since the launch".to_owned());
                    }
                    id => id,
                }
            }
            Err(copy) => *copy,
        };
        let (game, line_of) =
            (&session.game, |offset| session.game.snapshot.line_col(source, offset).line);
        // A transition stands on all its lines, and a statement on its first.
        let sites: Vec<(usize, Span)> = match game.program() {
            Some(program) => {
                let info = &program.source;
                let ids = info
                    .origins
                    .iter()
                    .copied()
                    .chain(info.locations.iter().map(|own| own.statement))
                    .flatten();
                ids.map(|id| (id.index(), info.statement(id).span))
                    .map(|(id, at)| (id, Span { end: at.start, ..at }))
                    .collect()
            }
            None => game.model().map.transitions.iter().map(|own| own.whole).enumerate().collect(),
        };
        let later =
            sites.iter().filter(|(_, at)| at.source == source && line_of(at.end) >= self.line);
        let line = later
            .clone()
            .map(|(_, at)| line_of(at.start))
            .min()
            .ok_or("no step is on this line, or after it")?;
        let sites: FxHashSet<_> =
            later.filter(|(_, at)| line_of(at.start) == line).map(|&(site, _)| site).collect();
        let at = sites
            .iter()
            .min()
            .filter(|_| game.program().is_some())
            .map(|&site| StatementId::from_index(site));
        if let Some(why) = self.condition.as_ref().and_then(|text| watches.fault(game, text, at)) {
            return Err(why);
        }
        (self.line, self.sites) = (line, sites);
        Ok(())
    }
}

impl Breakpoints {
    /// One on a line that the next step runs.
    pub(super) fn before_step(&self, session: &Session, watches: &mut Watches) -> Option<Hit> {
        let next = session.move_at(session.position()).filter(|_| !self.lines.is_empty())?;
        let (game, state) = (&session.game, session.state());
        let sites = match next {
            Move::OfNet(step) => vec![(None, step.transition.index())],
            Move::OfProgram(_) => game
                .statements(state, next)
                .into_iter()
                .map(|(thread, at)| (Some(thread), at.index()))
                .collect(),
        };
        sites.into_iter().find_map(|(thread, site)| {
            let own = self.lines.iter().filter(|own| own.sites.contains(&site)).find(|own| {
                let frames = thread
                    .map(|thread| game.frames(state, thread, Some(StatementId::from_index(site))));
                is_met(
                    session,
                    watches,
                    own.condition.as_deref(),
                    frames.as_ref().and_then(|all| all.first()),
                )
            })?;
            Some(Hit { id: own.id, thread, is_data: false })
        })
    }

    /// The values that data breakpoints watch.
    pub(super) fn sample(&self, session: &Session) -> Vec<Option<Vec<i64>>> {
        self.data.iter().map(|(_, cells, _)| cells.read(session.state())).collect()
    }

    /// One whose value is no longer that of the sample.
    pub(super) fn on_change(
        &self,
        session: &Session,
        watches: &mut Watches,
        sample: &[Option<Vec<i64>>],
    ) -> Option<Hit> {
        let changed = self
            .data
            .iter()
            .zip(sample)
            .filter(|((_, cells, _), old)| cells.read(session.state()) != **old);
        let (id, ..) = changed
            .map(|(own, _)| own)
            .find(|(.., condition)| is_met(session, watches, condition.as_deref(), None))?;
        Some(Hit { id: *id, thread: None, is_data: true })
    }
}

/// A condition that fails stops the run too, so that somebody sees it.
fn is_met(
    session: &Session,
    watches: &mut Watches,
    condition: Option<&str>,
    frame: Option<&Frame>,
) -> bool {
    condition.is_none_or(|text| {
        !matches!(
            watches.evaluate(&session.game, session.state(), text, frame).as_deref(),
            Ok("false" | "0")
        )
    })
}
