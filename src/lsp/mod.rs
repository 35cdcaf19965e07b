//! The language server: a thin translator between LSP and the workspace.

mod client;
mod commands;
mod editing;
mod highlighting;
mod messages;
mod navigation;
mod overtaken;
mod plugin;
mod positions;
mod progress;
mod report;
mod requests;
mod server;
mod settings;
mod sync;
mod text;
mod trace_files;
pub(crate) mod transport;
mod uris;
mod verdicts;
mod view;
mod wording;

use std::io::{self, BufReader, Read, Write};
use std::process::ExitCode;

use lsp_server::{ErrorCode, Message, Response};
use lsp_types::notification::{Exit, Notification as _};
use lsp_types::request::{Initialize, Request as _};
use serde_json::{Value, json};

use client::Client;
use server::Server;
use transport::Transport;

/// Serves one editor on standard input and output, until it leaves.
pub(crate) fn serve() -> ExitCode {
    serve_on(io::stdin(), io::stdout())
}

pub(crate) fn serve_on(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
) -> ExitCode {
    let transport = Transport::new(BufReader::new(input), output);
    let status = match initialize(&transport) {
        Ok(parameters) => {
            let client = Client::new(transport.outbox.clone(), &parameters);
            Server::run(client, &parameters["initializationOptions"], &transport.inbox)
        }
        Err(status) => status,
    };
    transport.flush();
    status
}

/// Answers the first request, and returns its parameters.
fn initialize(transport: &Transport) -> Result<Value, ExitCode> {
    for message in &transport.inbox {
        match message {
            Message::Request(request) if request.method == Initialize::METHOD => {
                transport.outbox.send(Response::new_ok(request.id, introduction()));
                return Ok(request.params);
            }
            Message::Request(request) => {
                let (code, why) = (ErrorCode::ServerNotInitialized, "expected `initialize` first");
                transport.outbox.send(Response::new_err(request.id, code as i32, why.to_owned()));
            }
            Message::Notification(news) if news.method == Exit::METHOD => {
                return Err(ExitCode::FAILURE);
            }
            Message::Notification(_) | Message::Response(_) => {}
        }
    }
    Err(ExitCode::SUCCESS)
}

fn introduction() -> Value {
    let legend = highlighting::legend();
    json!({
        "serverInfo": {"name": env!("CARGO_PKG_NAME"), "version": env!("CARGO_PKG_VERSION")},
        "capabilities": {
            "textDocumentSync": {
                "openClose": true,
                "change": lsp_types::TextDocumentSyncKind::INCREMENTAL,
                "save": true,
            },
            "codeLensProvider": {"resolveProvider": false},
            "executeCommandProvider": {"commands": commands::ALL},
            "hoverProvider": true,
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "documentSymbolProvider": true,
            "codeActionProvider": true,
            "renameProvider": {"prepareProvider": true},
            "completionProvider": {},
            "documentFormattingProvider": true,
            "semanticTokensProvider": {"legend": legend, "full": true, "range": true},
        },
    })
}
