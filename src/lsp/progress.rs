//! Shows the progress of long checks. Every token that begins also ends.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lsp_server::RequestId;
use lsp_types::request::WorkDoneProgressCreate;
use lsp_types::{
    ProgressParams, ProgressParamsValue, ProgressToken, WorkDoneProgress, WorkDoneProgressBegin,
    WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport, notification,
};

use super::Client;
use crate::base::text::clipped;
use crate::report::sentences::{self, unlinked};
use crate::workspace::{Live, Workspace};

/// A check is long after this time, and its progress is reported at this interval.
const INTERVAL: Duration = Duration::from_millis(500);

/// By the path of the net.
#[derive(Default)]
pub(super) struct Bars {
    shown: HashMap<PathBuf, Bar>,
    created: u64,
}

struct Bar {
    token: ProgressToken,
    /// The request for the token, until the editor grants it.
    request: Option<RequestId>,
    reported: Instant,
}

impl Bars {
    pub(super) fn update(&mut self, workspace: &Workspace, client: &mut Client) {
        if !client.can.show_progress {
            return;
        }
        let is_long = |live: &Live| live.activity().is_some_and(|at| at.0.elapsed() >= INTERVAL);
        let long: HashMap<_, _> = workspace.models().filter(|(_, live)| is_long(live)).collect();
        let is_over = |net: &PathBuf, bar: &mut Bar| {
            bar.request.is_none() && !long.contains_key(net.as_path())
        };
        for (_, bar) in self.shown.extract_if(is_over) {
            bar.send(client, WorkDoneProgress::End(WorkDoneProgressEnd::default()));
        }
        for (net, live) in long {
            let bar = self.shown.entry(net.to_owned()).or_insert_with(|| {
                self.created += 1;
                let token = ProgressToken::String(format!("petrilens/{}", self.created));
                let parameters = WorkDoneProgressCreateParams { token: token.clone() };
                let request = Some(client.request::<WorkDoneProgressCreate>(parameters));
                Bar { token, request, reported: Instant::now() }
            });
            if bar.request.is_none() && bar.reported.elapsed() > INTERVAL {
                bar.reported = Instant::now();
                let report =
                    WorkDoneProgressReport { message: message(live), ..Default::default() };
                bar.send(client, WorkDoneProgress::Report(report));
            }
        }
    }

    /// When the next check that has no bar becomes long.
    pub(super) fn due(&self, workspace: &Workspace, client: &Client) -> Option<Instant> {
        let hidden = workspace.models().filter(|(net, _)| !self.shown.contains_key(*net));
        let starts = hidden.filter_map(|(_, live)| Some(live.activity()?.0));
        starts.min().filter(|_| client.can.show_progress).map(|start| start + INTERVAL)
    }

    /// The editor has agreed to the request `id`, which may be for a token.
    pub(super) fn granted(&mut self, id: &RequestId, client: &Client) {
        for (net, bar) in &mut self.shown {
            if bar.request.take_if(|request| request == id).is_some() {
                let name = net.file_name().unwrap_or_default().to_string_lossy();
                let title = format!("Checking {}", plain(&name));
                let begin =
                    WorkDoneProgressBegin { title, cancellable: Some(true), ..Default::default() };
                bar.send(client, WorkDoneProgress::Begin(begin));
            }
        }
    }

    pub(super) fn net_of(&self, token: &ProgressToken) -> Option<&Path> {
        self.shown.iter().find(|(_, bar)| bar.token == *token).map(|(net, _)| net.as_path())
    }
}

impl Bar {
    fn send(&self, client: &Client, news: WorkDoneProgress) {
        let (token, value) = (self.token.clone(), ProgressParamsValue::WorkDone(news));
        client.notify::<notification::Progress>(ProgressParams { token, value });
    }
}

fn message(live: &Live) -> Option<String> {
    let progress = live.activity()?.1?;
    let property = live.analysis()?.snapshot.model.properties.get(progress.property)?;
    Some(format!("{}: {}", plain(&property.name), sentences::progress(&progress)))
}

fn plain(name: &str) -> String {
    unlinked(&clipped(name, 60))
}
