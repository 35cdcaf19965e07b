//! The features that propose edits: code actions, rename, completion and formatting.

use std::mem::discriminant;

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, CodeActionParams, Command, CompletionItem,
    CompletionItemKind, CompletionList, CompletionParams, CompletionResponse,
    DocumentFormattingParams, Position, PrepareRenameResponse, Range, RenameParams,
    TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};
use serde_json::json;

use super::client::{Refusal, Reply};
use super::view::View;
use super::{commands, navigation, verdicts};
use crate::base::Span;
use crate::base::text::{clipped, printable};
use crate::formats::pn::{completion, layout, lexer};
use crate::formats::{Format, Node, conc, programs, promela};
use crate::program::SymbolKind;
use crate::workspace::{Probed, Symbol};

const MOST_FIXES: usize = 20;
const MOST_COMPLETIONS: usize = 200;

pub(super) fn actions(
    view: &View,
    at: CodeActionParams,
) -> Reply<Option<Vec<CodeActionOrCommand>>> {
    let Some(selected) = view.span(at.range) else { return Ok(None) };
    let touches =
        |span: Span| view.has(span) && span.start <= selected.end && selected.start <= span.end;
    let model = view.model();
    let problems = model.diagnostics.iter().filter(|problem| touches(problem.span));
    let fixes = problems.flat_map(|problem| problem.fixes.iter().map(move |fix| (problem, fix)));
    let fixes = fixes.filter(|(_, fix)| view.has(fix.span)).take(MOST_FIXES);
    let fixes = fixes.map(|(problem, fix)| CodeAction {
        title: printable(&fix.title).into_owned(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: verdicts::problem(view, problem).map(|shown| vec![shown]),
        edit: Some(edit(view, [fix.span], &fix.replacement)),
        ..Default::default()
    });
    let wants_fixes = |kinds: &Vec<_>| kinds.contains(&CodeActionKind::QUICKFIX);
    let only = at.context.only.as_ref();
    let fixes = fixes.chain(traces(view, at.range)).chain(skeleton(view, at.range));
    let mut actions: Vec<_> =
        fixes.filter(|_| only.is_none_or(wants_fixes)).map(Into::into).collect();

    let symbols = view.symbols();
    let named = symbols.at(selected.source, selected.start).map(|found| found.1);
    let around = symbols.declarations().filter(|(at, _)| touches(at.whole)).map(|found| found.1);
    let is_transition =
        |&symbol: &Symbol| matches!(symbols.nodes(symbol)[..], [Node::Transition(_), ..]);
    let transition = named.into_iter().chain(around).find(is_transition);
    let line = format!("line {}", at.range.start.line + 1);
    let statement = || {
        (selected.source.index() == 0 && model.net.transitions.is_empty())
            .then(|| Probed::named(model, &line))
            .flatten()
    };
    let subject = transition
        .map(|found| (symbols.name(found), "fire"))
        .or_else(|| statement().map(|_| (&*line, "run")));
    if let Some((name, verb)) = subject.filter(|_| only.is_none() && !model.has_errors()) {
        let title = format!("How can this {verb}?");
        let arguments = vec![json!(view.uri), json!(name)];
        let command =
            Command::new(title.clone(), commands::HOW_TO_FIRE.to_owned(), Some(arguments));
        actions.push(CodeAction { title, command: Some(command), ..Default::default() }.into());
    }
    Ok(Some(actions))
}

/// The way on from a refusal of time, priorities or guards on data.
fn skeleton(view: &View, selected: Range) -> Option<CodeAction> {
    let refusals = view.model().diagnostics.iter().filter(|problem| problem.offers_skeleton);
    let touches = |at: Range| at.start <= selected.end && selected.start <= at.end;
    let refusal = refusals
        .filter_map(|problem| verdicts::problem(view, problem))
        .find(|d| touches(d.range))?;
    let title = "Check the skeleton: only places, transitions and arcs".to_owned();
    let arguments = Some(vec![json!(view.uri)]);
    Some(CodeAction {
        command: Some(Command::new(title.clone(), commands::READ_SKELETON.to_owned(), arguments)),
        title,
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![refusal]),
        ..Default::default()
    })
}

/// Leads from a verdict's diagnostic to its trace. Editors offer only quick fixes there.
fn traces<'a>(view: &'a View, selected: Range) -> impl Iterator<Item = CodeAction> + 'a {
    let statuses = view.model().properties.iter().zip(&view.analysis.statuses);
    let traced = statuses.filter(move |(property, status)| {
        let touches = |at: Range| at.start <= selected.end && selected.start <= at.end;
        let trace = status.shown().and_then(|finding| finding.preview(view.model()));
        trace.and_then(|trace| view.shown_at(trace.site(property).whole)).is_some_and(touches)
    });
    traced.take(MOST_FIXES).map(|(property, _)| {
        let title = format!("Show the trace of {}", printable(&clipped(&property.name, 80)));
        let arguments = vec![json!(view.uri), json!(property.name)];
        let command =
            Command::new(title.clone(), commands::SHOW_WITNESS.to_owned(), Some(arguments));
        let kind = Some(CodeActionKind::QUICKFIX);
        CodeAction { title, kind, command: Some(command), ..Default::default() }
    })
}

pub(super) fn prepare_rename(
    view: &View,
    at: TextDocumentPositionParams,
) -> Reply<Option<PrepareRenameResponse>> {
    Ok(renamable(view, at.position)?.map(|(span, symbol)| {
        let placeholder = view.symbols().name(symbol).to_owned();
        PrepareRenameResponse::RangeWithPlaceholder { range: view.range(span), placeholder }
    }))
}

pub(super) fn rename(view: &View, call: RenameParams) -> Reply<Option<WorkspaceEdit>> {
    let position = call.text_document_position.position;
    let Some((_, symbol)) = renamable(view, position)? else { return Ok(None) };
    let is_program = view.model().format.is_program();
    let is_name = if view.model().format == Format::Promela {
        promela::editing::is_name
    } else {
        conc::is_name
    };
    // A name may be typed as it would be written, in quotes.
    let name = serde_json::from_str(&call.new_name).unwrap_or(call.new_name);
    if name.is_empty() || (is_program && !is_name(&name)) {
        return Err(Refusal::failed(&format!("`{name}` cannot be a name")));
    }
    let shares_names = |other: Symbol| match (symbol, other) {
        (Symbol::Node(own), Symbol::Node(other)) => discriminant(&own) == discriminant(&other),
        (Symbol::Program(own), Symbol::Program(other)) => {
            view.symbols().of_program(own).clashes_with(view.symbols().of_program(other))
        }
        (Symbol::Node(_), Symbol::Program(_)) | (Symbol::Program(_), Symbol::Node(_)) => true,
        _ => discriminant(&symbol) == discriminant(&other),
    };
    let mut others = view.symbols().declarations().map(|found| found.1).filter(|&s| s != symbol);
    if others.any(|other| shares_names(other) && view.symbols().name(other) == name) {
        return Err(Refusal::failed(&format!("the name `{name}` is taken")));
    }
    let written = if is_program { name.as_str().into() } else { lexer::spell(&name) };
    Ok(Some(edit(view, navigation::mentions(view, position, true), &written)))
}

fn renamable(view: &View, position: Position) -> Reply<Option<(Span, Symbol)>> {
    if !matches!(view.model().format, Format::Pn | Format::Conc | Format::Promela) {
        return Err(Refusal::failed("only names in .pn, .conc and Promela files can be renamed"));
    }
    if view.model().has_errors() {
        return Err(Refusal::failed("mend the errors first: they may hide uses of this name"));
    }
    // An unnamed property has a keyword where its name would be.
    let is_written = |&(span, symbol): &(Span, Symbol)| {
        view.text(span).starts_with('"') || view.text(span) == view.symbols().name(symbol)
    };
    let found = view.symbol_at(position).filter(is_written);
    match found {
        Some((span, symbol)) if view.model().format == Format::Promela => {
            has_all_uses(view, span, symbol).map(|()| found)
        }
        _ => Ok(found),
    }
}

/// The preprocessor can keep a use of a name out of sight.
fn has_all_uses(view: &View, at: Span, symbol: Symbol) -> Reply<()> {
    let (name, known) = (view.text(at), Vec::from_iter(view.symbols().occurrences()));
    if known.iter().any(|&(span, other)| other == symbol && !view.has(span)) {
        return Err(Refusal::failed(&format!("`{name}` stands in another file too")));
    }
    let known: rustc_hash::FxHashSet<_> = known.into_iter().map(|(span, _)| span).collect();
    let mut words =
        promela::editing::tokens(at.source, &view.analysis.snapshot.source(at.source).text);
    match words.find(|&(span, _)| view.text(span) == name && !known.contains(&span)) {
        Some((span, _)) => {
            let line = view.range(span).start.line + 1;
            Err(Refusal::failed(&format!(
                "what `{name}` means in line {line} is not known, since that text is not in use"
            )))
        }
        None => Ok(()),
    }
}

pub(super) fn completions(view: &View, at: CompletionParams) -> Reply<Option<CompletionResponse>> {
    let position = at.text_document_position.position;
    let cursor = view.span(Range::new(position, position));
    let Some(cursor) = cursor else { return Ok(None) };
    let (text, offset) = (&view.analysis.snapshot.source(cursor.source).text, cursor.range().start);
    let (word, candidates) = match view.model().format {
        Format::Pn => net_words(view, text, offset),
        Format::Conc => program_words(view, conc::editing::expected(text, offset), offset),
        Format::Promela => program_words(view, promela::editing::expected(text, offset), offset),
        _ => return Ok(None),
    };
    let typed = text[word.clone()].trim_matches('"').to_lowercase();
    let range = view.range(Span::new(cursor.source, word.clone()));
    let mut fitting: Vec<_> = candidates
        .into_iter()
        .filter_map(|found| Some((found.0.to_lowercase().find(&typed)?, found)))
        .collect();
    fitting.sort_by_key(|&(start, (name, _))| (start > 0, name.len()));
    let is_quoted = text[word].starts_with('"');
    let items = fitting.iter().take(MOST_COMPLETIONS).map(|&(_, (name, kind))| {
        let written = if kind == CompletionItemKind::KEYWORD || view.model().format != Format::Pn {
            name.into()
        } else {
            lexer::spell(name)
        };
        CompletionItem {
            label: written.to_string(),
            kind: Some(kind),
            filter_text: Some(if is_quoted { format!("\"{name}") } else { name.to_owned() }),
            text_edit: Some(TextEdit::new(range, written.into_owned()).into()),
            ..Default::default()
        }
    });
    let is_incomplete = fitting.len() > MOST_COMPLETIONS || !typed.is_empty();
    Ok(Some(CompletionList { is_incomplete, items: items.collect() }.into()))
}

/// The word being typed, and what may stand there.
type Words<'a> = (std::ops::Range<usize>, Vec<(&'a str, CompletionItemKind)>);

fn net_words<'a>(view: &'a View, text: &str, offset: usize) -> Words<'a> {
    let (net, expected) = (&view.model().net, completion::expected(text, offset));
    let is_plain = |node| view.model().map.families.of(node).is_none();
    let places = net
        .place_ids()
        .filter(|&id| expected.places && is_plain(Node::Place(id)))
        .map(|id| net.place(id));
    let transitions =
        net.transition_ids().filter(|&id| expected.transitions && is_plain(Node::Transition(id)));
    let transitions = transitions.map(|id| net.transition(id));
    let others = view.symbols().known_at(offset).filter_map(|symbol| match symbol.kind {
        SymbolKind::Variable => {
            expected.places.then_some((&*symbol.name, CompletionItemKind::VARIABLE))
        }
        SymbolKind::Procedure => {
            expected.transitions.then_some((&*symbol.name, CompletionItemKind::FUNCTION))
        }
        _ => (expected.places || expected.numbers)
            .then_some((&*symbol.name, CompletionItemKind::CONSTANT)),
    });
    let candidates = (expected.keywords.iter().map(|&word| (word, CompletionItemKind::KEYWORD)))
        .chain(others)
        .chain(places.map(|place| (&*place.name, CompletionItemKind::VARIABLE)))
        .chain(transitions.map(|transition| (&*transition.name, CompletionItemKind::FUNCTION)));
    (expected.typed.clone(), candidates.collect())
}

fn program_words<'a>(view: &'a View, expected: programs::Expected, offset: usize) -> Words<'a> {
    let symbols = view.symbols().known_at(offset).filter(|symbol| match symbol.kind {
        SymbolKind::Field => expected.members,
        SymbolKind::Label => expected.names,
        _ => expected.names && !expected.members,
    });
    let names = symbols.map(|symbol| {
        let kind = match symbol.kind {
            SymbolKind::Constant | SymbolKind::Value => CompletionItemKind::CONSTANT,
            SymbolKind::Enumeration | SymbolKind::Record => CompletionItemKind::STRUCT,
            SymbolKind::Procedure | SymbolKind::Thread => CompletionItemKind::FUNCTION,
            SymbolKind::Field | SymbolKind::Label => CompletionItemKind::FIELD,
            SymbolKind::Variable | SymbolKind::Object => CompletionItemKind::VARIABLE,
        };
        (&*symbol.name, kind)
    });
    let keywords = expected.keywords.iter().map(|&word| (word, CompletionItemKind::KEYWORD));
    (expected.typed.clone(), names.chain(keywords).collect())
}

/// One edit for the lines from the first that changes to the last.
pub(super) fn format(view: &View, _: DocumentFormattingParams) -> Reply<Option<Vec<TextEdit>>> {
    let Some(source) = view.source.filter(|_| !view.model().has_errors()) else { return Ok(None) };
    let old = &view.analysis.snapshot.source(source).text;
    let new = match view.model().format {
        Format::Pn => layout::formatted(old),
        Format::Conc => conc::editing::formatted(old),
        _ => return Ok(None),
    };
    if **old == new {
        return Ok(Some(Vec::new()));
    }
    let same = |(old, new): (&str, &str)| (old == new).then_some(old.len());
    let head: usize =
        old.split_inclusive('\n').zip(new.split_inclusive('\n')).map_while(same).sum();
    let (old_rest, new_rest) =
        (old[head..].split_inclusive('\n'), new[head..].split_inclusive('\n'));
    let tail: usize = old_rest.rev().zip(new_rest.rev()).map_while(same).sum();
    let range = view.range(Span::new(source, head..old.len() - tail));
    Ok(Some(vec![TextEdit::new(range, new[head..new.len() - tail].to_owned())]))
}

/// Writes `text` at each of the spans, which are in the view's own document.
fn edit(view: &View, spans: impl IntoIterator<Item = Span>, text: &str) -> WorkspaceEdit {
    let edits = spans.into_iter().map(|span| TextEdit::new(view.range(span), text.to_owned()));
    WorkspaceEdit::new([(view.uri.clone(), edits.collect())].into())
}
