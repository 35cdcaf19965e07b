//! The language server: a thin translator between LSP and the workspace.

mod client;
mod positions;
mod server;
mod view;

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use lsp_server::Connection;
use lsp_types::{
    CodeLensOptions, ExecuteCommandOptions, InitializeResult, ServerCapabilities, ServerInfo,
    TextDocumentSyncKind, TextDocumentSyncOptions,
};

use client::Client;
use server::Server;

/// The command of every lens. Its arguments are the net's URI and the property's name.
const SHOW_WITNESS: &str = "petrilens.showWitness";

/// Serves one editor on standard input and output, until it leaves.
pub(crate) fn serve() -> ExitCode {
    run().unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode, Box<dyn Error>> {
    let (connection, threads) = Connection::stdio();
    let (id, parameters) = connection.initialize_start()?;
    connection.initialize_finish(id, serde_json::to_value(introduction())?)?;
    // The server takes the only sender with it: the writer's thread ends when that is dropped.
    let Connection { sender, receiver } = connection;
    let status = Server::run(Client::new(sender, &parameters), &receiver);
    threads.join()?;
    Ok(status)
}

fn introduction() -> InitializeResult {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    InitializeResult {
        capabilities: ServerCapabilities {
            text_document_sync: Some(sync.into()),
            code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
            execute_command_provider: Some(ExecuteCommandOptions {
                commands: vec![SHOW_WITNESS.to_owned()],
                ..Default::default()
            }),
            ..Default::default()
        },
        server_info: Some(ServerInfo {
            name: env!("CARGO_PKG_NAME").to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        }),
    }
}
