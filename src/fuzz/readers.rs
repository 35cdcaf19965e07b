//! A target for each reader. Lines of `---` cut the input into the files and options that it takes.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::model::{check_model, check_written};
use crate::check::{Run, Settings, UnknownReason};
use crate::formats::decode::decode;
use crate::formats::pn::{completion, layout};
use crate::formats::{self, Files, LoadOptions, Model, Query};
use crate::net::Step;

const LONGEST_WALK: usize = 30;

/// A net, and a predicate for `--never`.
pub(super) fn pn(input: &[u8]) {
    let [text, never] = parts(input);
    let model = load(&[("m.pn", &text)], asking(never.map(Query::Never)));
    let text = text.unwrap_or_default();
    for eighths in 0..=8 {
        let offset = text.floor_char_boundary(text.len() * eighths / 8);
        assert!(text.get(completion::expected(&text, offset).typed).is_some());
    }
    if !model.has_errors() && model.sources.len() == 1 {
        let tidy = layout::formatted(&text);
        assert_eq!(layout::formatted(&tidy), tidy, "a second formatting changes the text");
        let again = read(&[("m.pn", &Some(tidy))], LoadOptions::default());
        assert!(!again.has_errors(), "formatting breaks the text: {:?}", again.diagnostics);
        assert_eq!(again.net, model.net);
        let claims = |model: Model| model.properties.into_iter().map(|p| (p.name, p.question));
        assert!(claims(again).eq(claims(model)), "formatting changes a property");
    }
}

/// A net, a `.formula` and a `.task`.
pub(super) fn lola(input: &[u8]) {
    let [net, formula, task] = parts(input);
    let query = task.is_some().then(|| Query::File("m.task".into()));
    let formula = formula.filter(|text| !text.is_empty());
    load(&[("m.lola", &net), ("m.formula", &formula), ("m.task", &task)], asking(query));
}

pub(super) fn mist(input: &[u8]) {
    let [net] = parts(input);
    load(&[("m.spec", &net)], LoadOptions::default());
}

/// A net, a `.prop` and a state for `--initial`.
pub(super) fn bfc(input: &[u8]) {
    let [net, targets, initial] = parts(input);
    load(&[("m.tts", &net), ("m.prop", &targets)], LoadOptions { initial, ..Default::default() });
}

/// A net, and a `--query` whose content has to tell its format.
pub(super) fn tina(input: &[u8]) {
    let [net, query] = parts(input);
    let options = asking(query.is_some().then(|| Query::File("query".into())));
    load(&[("m.net", &net), ("query", &query)], options);
}

/// A net, and a property file of the contest.
pub(super) fn xml(input: &[u8]) {
    let [net, properties] = parts(input);
    formats::is_net("m.xml".as_ref(), net.as_deref().unwrap_or_default());
    load(&[("model.pnml", &net), ("GlobalProperties.xml", &properties)], LoadOptions::default());
}

/// A program, and a predicate for `--reach`.
pub(super) fn conc(input: &[u8]) {
    let [text, reach] = parts(input);
    program(&load(&[("m.conc", &text)], asking(reach.map(Query::Reach))), input);
}

/// A model, a file that it may include, and a formula for `--ltl`.
pub(super) fn promela(input: &[u8]) {
    let [text, header, ltl] = parts(input);
    program(&load(&[("m.pml", &text), ("m.h", &header)], asking(ltl.map(Query::Ltl))), input);
    let text = text.unwrap_or_default();
    let expected =
        formats::promela::editing::expected(&text, text.floor_char_boundary(text.len() / 2));
    let mut tokens = formats::promela::editing::tokens(crate::base::SourceId::from_index(0), &text);
    assert!(
        text.get(expected.typed).is_some()
            && tokens.all(|(span, _)| text.get(span.range()).is_some())
    );
}

/// The interpreter must follow what a short search finds, and a random run of the net.
fn program(model: &Model, input: &[u8]) {
    let Some(program) = model.program.as_ref().filter(|_| !model.has_errors()) else { return };
    let settings = &Settings {
        timeout: Some(std::time::Duration::from_millis(5)),
        memory_megabytes: Some(64),
        threads: Some(1),
        ..Settings::default()
    };
    let run =
        Run { model, settings, deadline: None, cancel: &Default::default(), progress: &|_| {} };
    run.check(&Vec::from_iter(0..model.properties.len().min(4)), &mut |_, answer| {
        assert_ne!(answer.truth, Err(UnknownReason::Stopped(crate::engine::Reason::Internal)));
        answer.previews(model, LONGEST_WALK).for_each(drop);
    });
    let Ok(lowered) = program.lowered(&crate::base::Meter::unlimited()) else { return };
    let (net, mut random) = (&lowered.net, fastrand::Rng::with_seed(input.len() as u64));
    let initial: Vec<_> = net.places.iter().map(|place| place.initial.min).collect();
    let (mut marking, mut steps) = (initial.clone(), Vec::new());
    while steps.len() < LONGEST_WALK {
        let enabled = net.transition_ids().filter(|&id| net.obstacle(id, &marking).is_none());
        let Some(step) = random.choice(enabled.collect::<Vec<_>>()).map(Step::from) else { break };
        net.fire(&step, &mut marking).expect("the step is enabled");
        steps.push(step);
    }
    let schedule = lowered.schedule(&initial, steps.iter());
    let world = schedule
        .and_then(|schedule| crate::program::interpreter::World::after(&program.code, &schedule));
    assert!(world.is_some(), "the program cannot do {steps:?}");
}

/// The first is always there.
fn parts<const N: usize>(input: &[u8]) -> [Option<String>; N] {
    let text = decode(input);
    let mut parts = text.splitn(N, "\n---\n");
    std::array::from_fn(|_| parts.next().map(str::to_owned))
}

fn asking(query: Option<Query>) -> LoadOptions {
    LoadOptions { queries: query.into_iter().collect(), ..LoadOptions::default() }
}

/// Files by name. One with no text does not exist.
type Texts<'a> = [(&'a str, &'a Option<String>)];

struct InMemory<'a>(&'a Texts<'a>);

impl Files for InMemory<'_> {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        let file = self.0.iter().find(|file| Path::new(file.0) == path);
        file.and_then(|file| file.1.as_deref()).map(Arc::from).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// Reads the first of the files.
pub(super) fn read(files: &Texts, options: LoadOptions) -> Model {
    formats::load(files[0].0.as_ref(), &options, &InMemory(files)).expect("the files are there")
}

fn load(files: &Texts, options: LoadOptions) -> Model {
    let model = read(files, options);
    check_model(&model);
    if !model.has_errors() {
        check_written(&model);
    }
    model
}
