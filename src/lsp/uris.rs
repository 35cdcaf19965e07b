//! URIs as editors really spell them.
//!
//! lsp-types takes only the URIs of RFC 3986, and editors send raw brackets, blanks and accents. So
//! each is made strict on its way in, and gets its document's own spelling back on its way out.

use std::collections::HashMap;
use std::path::Path;

use lsp_types::notification::{DidOpenTextDocument, Notification as _};
use percent_encoding::percent_encode_byte;
use serde_json::Value;

/// Those of the documents whose URIs were changed.
#[derive(Default)]
pub(super) struct Spellings {
    ours: HashMap<String, String>,
    editors: HashMap<String, String>,
}

impl Spellings {
    /// Makes each URI in a message's parameters one that the server can read.
    pub(super) fn admit(&mut self, method: &str, parameters: &mut Value) {
        let document = &parameters["textDocument"];
        if method == DidOpenTextDocument::METHOD
            && let Some(uri) = document["uri"].as_str()
        {
            let ours = of_document(uri, document["languageId"].as_str().unwrap_or_default());
            self.ours.remove(uri);
            self.editors.remove(&ours);
            if ours != uri {
                self.ours.insert(uri.to_owned(), ours.clone());
                self.editors.insert(ours, uri.to_owned());
            }
        }
        let admit = |value: Option<&mut Value>| {
            if let Some(Value::String(uri)) = value {
                *uri = self.ours.get(uri).cloned().unwrap_or_else(|| strict(uri));
            }
        };
        for place in ["/textDocument/uri", "/uri", "/arguments/0"] {
            admit(parameters.pointer_mut(place));
        }
        let changes = parameters.get_mut("changes").and_then(Value::as_array_mut);
        changes.into_iter().flatten().for_each(|change| admit(change.get_mut("uri")));
        // A request for code actions brings our own diagnostics back, with their links.
        let diagnostics = parameters.pointer_mut("/context/diagnostics");
        for diagnostic in diagnostics.and_then(Value::as_array_mut).into_iter().flatten() {
            let links = diagnostic.get_mut("relatedInformation").and_then(Value::as_array_mut);
            links.into_iter().flatten().for_each(|link| admit(link.pointer_mut("/location/uri")));
        }
    }

    /// Spells each open document's URI as the editor does.
    pub(super) fn restore(&self, value: &mut Value) {
        let restored = |text: String| self.editors.get(&text).cloned().unwrap_or(text);
        match value {
            _ if self.editors.is_empty() => {}
            Value::String(text) => *text = restored(std::mem::take(text)),
            Value::Array(items) => items.iter_mut().for_each(|item| self.restore(item)),
            Value::Object(fields) => {
                fields.values_mut().for_each(|field| self.restore(field));
                // An edit lists its changes by URI.
                if fields.keys().any(|name| self.editors.contains_key(name)) {
                    let old = std::mem::take(fields).into_iter();
                    *fields = old.map(|(name, field)| (restored(name), field)).collect();
                }
            }
            _ => {}
        }
    }
}

/// A document that is no file yet gets the extension of its language, which tells its format.
fn of_document(uri: &str, language: &str) -> String {
    // Neovim spells the URI of a buffer with no name as that of an empty path.
    let uri = if uri == "file://" { "untitled:Untitled".to_owned() } else { strict(uri) };
    let extension = match language {
        _ if uri.starts_with("file:") || Path::new(&uri).extension().is_some() => return uri,
        "pn" | "conc" | "lola" | "pnml" | "promela" => language,
        _ => return uri,
    };
    format!("{uri}.{extension}")
}

/// Escapes what may not stand in a URI's path. A file's URI has no query and no fragment.
fn strict(uri: &str) -> String {
    let is_file = uri.starts_with("file:");
    if !is_file && uri.parse::<lsp_types::Uri>().is_ok() {
        return uri.to_owned();
    }
    let bytes = uri.as_bytes();
    let mut escaped = String::new();
    for (at, &byte) in bytes.iter().enumerate() {
        let is_hex = |offset| bytes.get(at + offset).is_some_and(u8::is_ascii_hexdigit);
        let is_allowed = match byte {
            b'%' => is_hex(1) && is_hex(2),
            _ => byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/".contains(&byte),
        };
        match is_allowed {
            true => escaped.push(byte.into()),
            false => escaped.push_str(percent_encode_byte(byte)),
        }
    }
    escaped
}
