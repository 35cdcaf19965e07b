//! Times the language server as an editor feels it, on the examples and on generated nets.
//!
//! `cargo bench --bench live` runs every part but `hour`. Name parts after `--` to run only those.

#[path = "../tests/lsp/editor.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod editor;
#[path = "generated/nets.rs"]
#[expect(dead_code, reason = "the other benchmark uses the rest")]
mod nets;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::{Duration, Instant};
use std::{env, fs, thread};

use editor::{Editor, range};
use serde_json::{Value, json};
use support::{BROKEN_LOCK, endless_counter};
use sysinfo::{Pid, ProcessesToUpdate, System};

const PARTS: [(&str, fn()); 8] = [
    ("examples", examples),
    ("large", large),
    ("reuse", reuse),
    ("busy", busy),
    ("cancel", cancel),
    ("reading", reading),
    ("memory", memory),
    ("hour", hour),
];

fn main() {
    let wanted: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, part) in PARTS {
        if wanted.is_empty() && name != "hour" || wanted.iter().any(|word| word == name) {
            println!("{name}");
            part();
        }
    }
}

/// An open document in a server of its own.
struct Session {
    editor: Editor,
    name: String,
    version: i32,
}

impl Session {
    /// Also returns the time to the verdicts.
    fn open(settings: &Value, name: &str, text: &str) -> (Self, Duration) {
        let editor = Editor::with(settings.clone());
        let mut session = Self { editor, name: name.to_owned(), version: 1 };
        let started = Instant::now();
        session.editor.open(name, text);
        session.await_verdicts();
        (session, started.elapsed())
    }

    /// The time from an edit until each property has a published verdict.
    fn edit(&mut self, change: Value) -> Duration {
        self.version += 1;
        let started = Instant::now();
        self.editor.change(&self.name, self.version, change);
        self.await_verdicts();
        started.elapsed()
    }

    fn await_verdicts(&mut self) {
        let has_answers = |all: &[Value]| all.iter().all(|property| property["state"] != "running");
        let properties = self.editor.properties(&self.name, self.version, has_answers);
        assert!(properties.iter().all(|property| property["state"] != "unknown"), "{properties:?}");
        self.editor.backlog.clear();
    }
}

/// A declaration that makes the model new to every cache, once `%` is a new number. In a program a
/// new name would not do, since its code has none.
fn spare(file: &str) -> &'static str {
    match file.rsplit('.').next() {
        Some("pn") => "place spare%",
        Some("pml") => "int spare = %",
        _ => "shared spare: 0..%",
    }
}

/// Each edit mends the bug or puts it back, and gives a model that no cache knows.
fn examples() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    let read = |name: &str| fs::read_to_string(format!("{folder}/{name}"));
    let (mut openings, mut edits) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let own = read(&name).unwrap();
        let twin = read(&name.replace("-bug", "").replace("-repaired", "")).unwrap();
        let (mut session, opening) = Session::open(&json!({}), &name, &own);
        openings.push(opening);

        for (round, text) in [&twin, &own].into_iter().cycle().take(6).enumerate() {
            let spare = spare(&name).replace('%', &round.to_string());
            edits.push(session.edit(json!({"text": format!("{text}\n{spare}\n")})));
        }
    }
    report("opening to verdicts", openings);
    report("edit to verdicts", edits);
}

/// Dining philosophers, 3 MB of them. Each edit gives one near the properties' own a new fork.
fn large() {
    const SEATS: usize = 13_500;
    let seat = |i: usize| {
        let next = (i + 1) % SEATS;
        format!(
            "place fork{i} = 1, think{i} = 1, wait{i}, eat{i}\n\
             transition left{i}: think{i}, fork{i} -> wait{i}\n\
             transition right{i}: wait{i}, fork{next} -> eat{i}\n\
             transition rest{i}: eat{i} -> think{i}, fork{i}, fork{next}\n"
        )
    };
    let properties = "never neighbours: eat0 + eat1 >= 2\nnever apart: eat0 + eat2 >= 2\n";
    let text = (0..SEATS).map(seat).collect::<String>() + properties;
    let (mut session, opening) = Session::open(&json!({}), "table.pn", &text);
    println!("  {:.1} MB, opening to verdicts: {opening:.1?}", text.len() as f64 / 1e6);
    let edits = (3..10).map(|i| session.edit(json!({"range": range(4 * i, 14, 15), "text": "2"})));
    report("edit to verdicts", edits.collect());
    let comments = (0..7).map(|_| session.edit(json!({"range": range(0, 99, 99), "text": "#"})));
    report("comment to verdicts", comments.collect());
}

/// Small edits to nets that take over a second, each checked live and in a new server.
fn reuse() {
    let settings = json!({"timeout": 0, "changeTimeout": 0});
    let solvable = (1..).map(|round| sliding_puzzle(4, 3, 10 * round, false));
    let unsolvable =
        [(3, 3), (5, 2)].map(|(width, height)| sliding_puzzle(width, height, 99, true));
    let is_slow =
        |text: &String| Session::open(&settings, "m.pn", text).1 > Duration::from_millis(1200);
    let nets = [
        ("trace", solvable.into_iter().find(is_slow)),
        ("proof", unsolvable.into_iter().find(is_slow)),
    ];
    let edits = [
        ("a comment", "place tile0_at0", "# The gap.\nplace tile0_at0"),
        ("a separate part", "reach", "place x = 1, y\ntransition apart: x -> y\nreach"),
        ("a new name", "transition slide1_0_1:", "transition first:"),
        ("an output that nothing reads", "-> tile2_at1,", "-> y, tile2_at1,"),
        ("a cost", "transition slide3_0_1:", "transition slide3_0_1 cost 2:"),
        ("one move fewer", "transition slide4_0_1:", "# transition slide4_0_1:"),
        ("one move more", "# transition slide4_0_1:", "transition back cost 3:"),
    ];
    let mut ratios = Vec::new();
    for (evidence, text) in nets {
        let mut text = text.expect("the largest nets are hard");
        let (mut session, _) = Session::open(&settings, "m.pn", &text);
        for (what, old, new) in edits {
            assert!(text.contains(old), "{old}");
            text = text.replacen(old, new, 1);
            let live = session.edit(json!({"text": text}));
            session.editor.command("cancel", "m.pn", &[]);
            let afresh = Session::open(&settings, "m.pn", &text).1;
            println!("  {evidence}, {what}: {live:.1?}, afresh {afresh:.1?}");
            ratios.push(afresh.div_duration_f64(live));
        }
    }
    ratios.sort_by(f64::total_cmp);
    println!("  median speed-up: {:.0} times", ratios[(ratios.len() - 1) / 2]);
}

/// Tile 0 is the gap. Swapping two other tiles makes the puzzle unsolvable.
fn sliding_puzzle(width: usize, height: usize, shuffles: usize, is_swapped: bool) -> String {
    let cells = width * height;
    let neighbours = |cell: usize| -> Vec<usize> {
        let distance = |other: usize| {
            (cell % width).abs_diff(other % width) + (cell / width).abs_diff(other / width)
        };
        (0..cells).filter(|&other| distance(other) == 1).collect()
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut cell_of: Vec<usize> = (0..cells).collect();
    for _ in 0..shuffles {
        let next = random.choice(neighbours(cell_of[0]));
        let tile = cell_of.iter().position(|&cell| Some(cell) == next).unwrap();
        cell_of.swap(0, tile);
    }
    if is_swapped {
        cell_of.swap(1, 2);
    }
    let mut text = String::new();
    for (tile, from) in (0..cells).flat_map(|tile| (0..cells).map(move |from| (tile, from))) {
        text += &format!("place tile{tile}_at{from} = {}\n", u8::from(cell_of[tile] == from));
        for to in neighbours(from).into_iter().filter(|_| tile > 0) {
            text += &format!(
                "transition slide{tile}_{from}_{to}: \
                 tile{tile}_at{from}, tile0_at{to} -> tile{tile}_at{to}, tile0_at{from}\n"
            );
        }
    }
    let solved: Vec<_> = (0..cells).map(|tile| format!("tile{tile}_at{tile} = 1")).collect();
    text + &format!("reach solved: {}\n", solved.join(" and "))
}

/// Hover and cancellation while endless searches hold every worker.
fn busy() {
    let mut editor = Editor::with(json!({"timeout": 0, "changeTimeout": 0}));
    for name in ["a.pn", "b.pn", "c.pn"] {
        editor.open(name, &endless_counter());
    }
    let (mut hovers, mut edits) = (Vec::new(), Vec::new());
    for round in 1..=10 {
        editor.change("c.pn", 2 * round, json!({"text": endless_counter()}));
        for _ in 0..20 {
            thread::sleep(Duration::from_millis(30));
            let started = Instant::now();
            assert!(!editor.hover("c.pn", 0, 7).is_empty());
            hovers.push(started.elapsed());
        }
        let started = Instant::now();
        editor.change(
            "c.pn",
            2 * round + 1,
            json!({"text": format!("place a\nnever n: a = {round}")}),
        );
        editor.settled("c.pn", 2 * round + 1);
        edits.push(started.elapsed());
    }
    report("hover", hovers);
    report("edit in mid-search to the new verdict", edits);
}

/// The time from a cancel to the end of the check's threads, at moments spread over its phases.
fn cancel() {
    let (tangle, table) = (nets::tangle(10_000), nets::philosophers(13_000, true));
    let asking = |property: &str| table.replace("never stuck: deadlock", property);
    let program = include_str!("spin/cache.conc").replace("const N = 4", "const N = 6");
    for (what, name, text) in [
        ("counter", "m.pn", endless_counter()),
        ("3 MB tangle", "m.pn", tangle),
        ("3 MB of philosophers: deadlock", "m.pn", table.clone()),
        ("the same: LTL", "m.pn", asking("ltl fed: always eventually not deadlock")),
        ("the same: CTL", "m.pn", asking("ctl fed: AG EF (eats0 > 0 and eats2 > 0)")),
        ("the same: live", "m.pn", asking("expect live")),
        ("the same: a bound", "m.pn", asking("bound diners: eats0 + eats1 + eats2 + eats3")),
        ("a program", "m.conc", program),
    ] {
        let mut editor = Editor::with(json!({"check": "onRequest", "timeout": 0}));
        editor.open(name, &text);
        editor.settled(name, 1);
        thread::sleep(Duration::from_millis(300));
        let Some(idle) = threads(&editor) else { return println!("  only measured on Linux") };
        let (mut replies, mut ends) = (Vec::new(), Vec::new());
        for round in 0..14 {
            editor.command("check", name, &[]);
            thread::sleep(Duration::from_millis(5 + 8 * round * round));
            let started = Instant::now();
            editor.command("cancel", name, &[]);
            replies.push(started.elapsed());
            await_threads(&editor, idle);
            ends.push(started.elapsed());
        }
        report(&format!("{what}, to the reply"), replies);
        report(&format!("{what}, to the end"), ends);
    }
}

/// The time from closing a file that is being read until its reader has ended.
fn reading() {
    let mut editor = Editor::with(json!({"check": "onRequest"}));
    editor.open("small.pn", BROKEN_LOCK);
    editor.settled("small.pn", 1);
    thread::sleep(Duration::from_millis(300));
    let Some(idle) = threads(&editor) else { return println!("  only measured on Linux") };
    let text = nets::philosophers(130_000, true);
    let times = (0..8).map(|round| {
        editor.open("m.pn", &text);
        editor.hover("small.pn", 0, 7);
        thread::sleep(Duration::from_millis(10 + 100 * round));
        let started = Instant::now();
        editor.tell("didClose", "m.pn");
        await_threads(&editor, idle);
        started.elapsed()
    });
    report(&format!("{:.0} MB", text.len() as f64 / 1e6), times.collect());
}

fn threads(editor: &Editor) -> Option<usize> {
    fs::read_dir(format!("/proc/{}/task", editor.server.id())).map(Iterator::count).ok()
}

fn await_threads(editor: &Editor, most: usize) {
    while threads(editor) > Some(most) {
        thread::sleep(Duration::from_micros(500));
    }
}

/// Two edits a second, to files of every language in turn. Each gives a model that no cache knows,
/// and one in five leaves the text cut off, as it is while somebody types.
fn hour() {
    let examples = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap();
    let examples = examples.map(|entry| {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().display().to_string();
        let text = fs::read_to_string(&path).unwrap().replace('%', "\0");
        let template = format!("{text}\n{}\n", spare(&name));
        (name, template)
    });
    let others = [
        (
            "m.lola",
            "PLACE a, p%; MARKING a: 2; TRANSITION t CONSUME a; PRODUCE p%; FORMULA EF a = 0;",
        ),
        ("m.spec", "vars a p% rules a >= 1 -> a' = a - 1; init a >= 1, p% = 0 target p% >= 1"),
        ("m.tts", "2 %\n0 0 -> 1 1\n"),
        ("m.net", "pl a (2)\ntr t a -> p%\n"),
        (
            "m.pnml",
            "<pnml><net><place id='p%' initialMarking='1'/><transition id='t'/>\
            <arc id='a' source='p%' target='t'/></net></pnml>",
        ),
    ];
    let files: Vec<_> =
        examples.chain(others.map(|(name, text)| (name.to_owned(), text.to_owned()))).collect();
    let text =
        |template: &str, number: i32| template.replace('%', &number.to_string()).replace('\0', "%");
    let (mut editor, started) = (Editor::with(json!({})), Instant::now());
    files.iter().for_each(|(name, template)| editor.open(name, &text(template, 2)));
    let (mut readings, mut next_report) = (Vec::new(), Duration::from_secs(600));
    for ((name, template), version) in files.iter().cycle().zip(2..) {
        let mut text = text(template, version);
        if fastrand::Rng::with_seed(version as u64).u8(..5) == 0 {
            text.truncate(text.floor_char_boundary(text.len() / 2));
        }
        editor.change(name, version, json!({"text": text}));
        thread::sleep(Duration::from_millis(500));
        editor.catch_up();
        readings.push(usage(&editor).0);
        if started.elapsed() >= next_report {
            readings.sort_by(f64::total_cmp);
            let (minutes, median) = (next_report.as_secs() / 60, readings[readings.len() / 2]);
            println!("  {minutes} minutes, {} edits: median {median:.1} MB", version - 1);
            if minutes == 60 {
                return;
            }
            (readings, next_report) = (Vec::new(), next_report + Duration::from_secs(600));
        }
    }
}

fn memory() {
    let (mut session, _) = Session::open(&json!({}), "m.pn", BROKEN_LOCK);
    let mut edit_and_weigh = |rounds: std::ops::Range<u32>| {
        for round in rounds {
            let text = BROKEN_LOCK.replace("lock = 2", &format!("lock = {}", 1 + round % 3));
            session.edit(json!({"text": format!("{text}place spare{round}\n")}));
        }
        thread::sleep(Duration::from_millis(500));
        usage(&session.editor).0
    };
    let (early, late) = (edit_and_weigh(0..100), edit_and_weigh(100..10_000));
    println!("  after 100 edits: {early:.1} MB, after 10,000: {late:.1} MB");

    let editor = &mut session.editor;
    let before = usage(editor).1;
    thread::sleep(Duration::from_secs(3));
    println!("  processor time in 3 idle seconds: {} ms", usage(editor).1 - before);

    editor.configure(json!({"memory": 128, "timeout": 10}));
    editor.open("endless.pn", &endless_counter());
    let samples = (0..40).map(|_| {
        thread::sleep(Duration::from_millis(200));
        usage(editor).0
    });
    let peak = samples.fold(0.0, f64::max);
    editor.tell("didClose", "endless.pn");
    thread::sleep(Duration::from_secs(1));
    println!(
        "  endless search under a ceiling of 128 MB: {peak:.1} MB, once closed: {:.1} MB",
        usage(editor).0
    );
}

/// The server's resident megabytes, and its processor time in milliseconds.
fn usage(editor: &Editor) -> (f64, u64) {
    let (mut system, id) = (System::new().unwrap(), Pid::from_u32(editor.server.id()));
    system.refresh_processes(ProcessesToUpdate::Some(&[id]), true);
    let process = system.process(id).unwrap();
    (process.memory() as f64 / f64::from(1 << 20), process.accumulated_cpu_time())
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort_unstable();
    let (median, most) = (times[times.len() / 2], times[times.len() - 1]);
    println!("  {what}: median {median:.1?}, at most {most:.1?}, of {}", times.len());
}
