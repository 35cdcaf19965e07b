//! Hover, definition, references and symbols, for every format.

use lsp_types::{
    DocumentHighlight, DocumentHighlightParams, DocumentSymbolParams, DocumentSymbolResponse,
    GotoDefinitionParams, GotoDefinitionResponse, Hover, HoverContents, HoverParams, Location,
    MarkupContent, MarkupKind, Position, ReferenceParams, SymbolInformation, SymbolKind,
};

use super::client::Reply;
use super::view::View;
use super::wording;
use crate::base::Span;
use crate::base::text::{counted, listed, printable};
use crate::formats::Node;
use crate::net::{Cost, Interval, PlaceId, TransitionId};
use crate::report::{proofs, sentences};
use crate::workspace::Symbol;

/// More would only slow the editor down.
const MOST_LISTED: usize = 10_000;
const MOST_INVARIANTS: usize = 4;

/// A paragraph of a hover: our words, and then the user's, which are never read as Markdown.
type Paragraph = (String, String);

pub(super) fn hover(view: &View, at: HoverParams) -> Reply<Option<Hover>> {
    let found = view.symbol_at(at.text_document_position_params.position);
    let Some((span, symbol)) = found else { return Ok(None) };
    let paragraphs = match symbol {
        Symbol::Node(Node::Place(place)) => about_place(view, place),
        Symbol::Node(Node::Transition(transition)) => about_transition(view, transition),
        Symbol::Property(property) => about_property(view, property),
        Symbol::Program(index)
            if let Some(members) = view.model().map.families.members_of(index) =>
        {
            about_family(view, index, &members)
        }
        Symbol::Program(index) => {
            let values = view
                .analysis
                .structure
                .as_ref()
                .and_then(|structure| view.symbols().values(index, structure));
            let values = values.map(|(values, is_exact)| {
                (
                    if is_exact { "Takes the values" } else { "Takes no values but" }.to_owned(),
                    values,
                )
            });
            [(String::new(), view.symbols().of_program(index).detail.clone())]
                .into_iter()
                .chain(values)
                .collect()
        }
    };
    let written = paragraphs.iter().map(|(ours, theirs)| {
        let theirs = printable(&sentences::clip(theirs)).into_owned();
        let theirs = if view.shows_markdown && !theirs.is_empty() { code(&theirs) } else { theirs };
        format!("{ours} {theirs}").trim().to_owned()
    });
    let value = written.collect::<Vec<_>>().join("\n\n");
    let kind = if view.shows_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Ok(Some(Hover { contents, range: Some(view.range(span)) }))
}

fn about_place(view: &View, id: PlaceId) -> Vec<Paragraph> {
    let net = &view.model().net;
    let tokens = |count: u64| format!("{count} token{}", if count == 1 { "" } else { "s" });
    let start = match net.place(id).start() {
        Interval { max: Some(0), .. } => "Starts empty.".to_owned(),
        Interval { min, max: None } => format!("Starts with {} or more.", tokens(min)),
        Interval { min, max: Some(max) } if min < max => {
            format!("Starts with {min} to {max} tokens.")
        }
        Interval { min, .. } => format!("Starts with {}.", tokens(min)),
    };
    let structure = view.analysis.structure.as_ref();
    let bound = match structure.and_then(|structure| structure.bound(id)) {
        Some(0) => " It can never get a token.".to_owned(),
        Some(most) => format!(" Proved never to hold more than {}.", tokens(most)),
        None => String::new(),
    };
    let invariants = structure.iter().flat_map(|structure| structure.invariants(id));
    let invariants = invariants.take(MOST_INVARIANTS).map(|fact| {
        ("Invariant:".to_owned(), proofs::invariant(view.model(), fact, proofs::Naming::Captions))
    });
    let heading = ("Place".to_owned(), view.model().shown(Node::Place(id)).into_owned());
    [heading, (start + &bound, String::new())].into_iter().chain(invariants).collect()
}

fn about_transition(view: &View, id: TransitionId) -> Vec<Paragraph> {
    let shown = |node| view.model().shown(node).into_owned();
    let transition = view.model().net.transition(id);
    let mut paragraphs = vec![("Transition".to_owned(), shown(Node::Transition(id)))];
    for (verb, arcs) in [("Takes", &transition.consume), ("Gives", &transition.produce)] {
        let arc = |&(place, weight): &(PlaceId, u64)| match weight {
            1 => shown(Node::Place(place)),
            _ => format!("{weight}*{}", shown(Node::Place(place))),
        };
        let arcs: Vec<_> = arcs.iter().take(sentences::LONGEST_SENTENCE).map(arc).collect();
        paragraphs.extend((!arcs.is_empty()).then(|| (verb.to_owned(), arcs.join(", "))));
    }
    let is_plain = transition.guards.is_empty() && transition.transfers.is_empty();
    let is_dead = view.analysis.structure.as_ref().is_some_and(|structure| structure.is_dead(id));
    let remarks = [
        (!is_plain).then(|| "It also tests, resets or transfers tokens.".to_owned()),
        (transition.cost != Cost::ONE).then(|| format!("It costs {}.", transition.cost)),
        is_dead.then(|| "It can never fire.".to_owned()),
    ];
    paragraphs.extend(remarks.into_iter().flatten().map(|remark| (remark, String::new())));
    paragraphs
}

fn about_family(view: &View, symbol: usize, members: &[Node]) -> Vec<Paragraph> {
    let (model, structure) = (view.model(), view.analysis.structure.as_deref());
    let places = || {
        members.iter().filter_map(|node| if let Node::Place(id) = node { Some(*id) } else { None })
    };
    let mut sentences = vec![format!("It has {}.", counted(members.len(), "member"))];
    if places().next().is_some() {
        let tokens: u128 = places().map(|id| u128::from(model.net.place(id).initial.min)).sum();
        let more =
            if places().all(|id| model.net.place(id).start().is_exact()) { "" } else { " or more" };
        sentences.push(format!("Tokens at the start, in all together: {tokens}{more}."));
        let most = places().try_fold(0, |most, id| Some(structure?.bound(id)?.max(most)));
        sentences
            .extend(most.map(|most| format!("Each is proved never to hold more than {most}.")));
    }
    let is_unused = |node: &&Node| match (**node, structure) {
        (Node::Place(id), Some(known)) => known.is_unmarkable(id),
        (Node::Transition(id), Some(known)) => known.is_dead(id),
        (_, None) => false,
    };
    let unused: Vec<_> =
        members.iter().filter(is_unused).map(|&node| model.name(node).to_owned()).collect();
    let fact = if places().next().is_some() { "Can never get a token:" } else { "Can never fire:" };
    let unused = (!unused.is_empty())
        .then(|| (fact.to_owned(), listed(unused.into_iter(), MOST_INVARIANTS)));
    let heading = ("Family".to_owned(), view.symbols().of_program(symbol).detail.clone());
    [heading, (sentences.join(" "), String::new())].into_iter().chain(unused).collect()
}

fn about_property(view: &View, property: usize) -> Vec<Paragraph> {
    let model = view.model();
    let heading = ("Property".to_owned(), model.properties[property].name.clone());
    let finding = view.analysis.statuses.get(property).and_then(|status| status.shown());
    let verdict = finding.map(|finding| {
        (String::new(), wording::message(model, finding.answer.verdict().word(), finding))
    });
    [heading].into_iter().chain(verdict).collect()
}

/// A Markdown code span, whose fence is longer than any run of backticks in the text.
fn code(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    let (fence, pad) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{pad}{text}{pad}{fence}")
}

pub(super) fn definition(
    view: &View,
    at: GotoDefinitionParams,
) -> Reply<Option<GotoDefinitionResponse>> {
    let found = view.symbol_at(at.text_document_position_params.position);
    let location =
        found.and_then(|(_, symbol)| view.location(view.symbols().declaration(symbol).name));
    Ok(location.map(GotoDefinitionResponse::Scalar))
}

pub(super) fn references(view: &View, at: ReferenceParams) -> Reply<Option<Vec<Location>>> {
    let spans = mentions(view, at.text_document_position.position, at.context.include_declaration);
    Ok(Some(spans.into_iter().filter_map(|span| view.location(span)).collect()))
}

pub(super) fn highlights(
    view: &View,
    at: DocumentHighlightParams,
) -> Reply<Option<Vec<DocumentHighlight>>> {
    let spans = mentions(view, at.text_document_position_params.position, true);
    let here = spans.into_iter().filter(|&span| view.has(span)).take(MOST_LISTED);
    Ok(Some(here.map(|span| DocumentHighlight { range: view.range(span), kind: None }).collect()))
}

/// Where the symbol at `position` is named, in the order of the text.
pub(super) fn mentions(view: &View, position: Position, with_declaration: bool) -> Vec<Span> {
    let Some((_, symbol)) = view.symbol_at(position) else { return Vec::new() };
    let uses = view.symbols().uses().filter(|found| found.1 == symbol).map(|found| found.0);
    let declaration = with_declaration.then(|| view.symbols().declaration(symbol).name);
    let mut spans: Vec<_> = uses.chain(declaration).collect();
    spans.sort_by_key(|span| (span.source, span.start));
    spans.dedup();
    spans
}

pub(super) fn symbols(
    view: &View,
    _: DocumentSymbolParams,
) -> Reply<Option<DocumentSymbolResponse>> {
    let symbols = view.symbols();
    let mut declared: Vec<_> =
        symbols.declarations().filter(|(at, _)| view.has(at.whole)).collect();
    declared.sort_by_key(|(at, _)| at.whole.start);
    let listed = declared.into_iter().take(MOST_LISTED).map(|(at, symbol)| {
        let name = printable(&symbols.shown(symbol)).into_owned();
        #[expect(deprecated, reason = "the type has no other constructor")]
        SymbolInformation {
            // VS Code rejects the whole list for one blank name.
            name: if name.trim().is_empty() { format!("\"{name}\"") } else { name },
            kind: kind(view, symbol),
            location: Location::new(view.uri.clone(), view.range(at.whole)),
            tags: None,
            deprecated: None,
            container_name: None,
        }
    });
    Ok(Some(DocumentSymbolResponse::Flat(listed.collect())))
}

fn kind(view: &View, symbol: Symbol) -> SymbolKind {
    use crate::program::SymbolKind as Of;
    match symbol {
        Symbol::Node(Node::Place(_)) => SymbolKind::VARIABLE,
        Symbol::Node(Node::Transition(_)) => SymbolKind::FUNCTION,
        Symbol::Property(_) => SymbolKind::PROPERTY,
        Symbol::Program(index) => match view.symbols().of_program(index).kind {
            Of::Constant => SymbolKind::CONSTANT,
            Of::Enumeration => SymbolKind::ENUM,
            Of::Value => SymbolKind::ENUM_MEMBER,
            Of::Variable => SymbolKind::VARIABLE,
            Of::Record => SymbolKind::STRUCT,
            Of::Field => SymbolKind::FIELD,
            Of::Object => SymbolKind::OBJECT,
            Of::Thread | Of::Procedure => SymbolKind::FUNCTION,
            Of::Label => SymbolKind::KEY,
        },
    }
}
