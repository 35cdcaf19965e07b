//! For tests: random programs, and the interpreter run over all interleavings.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::Program;
use super::interpreter::{Halt, World};
use super::tree::{Expression, Fault, Goal};
use crate::formats::pn::syntax::PropertyKind;

/// What trying every interleaving has shown.
pub(crate) struct Exploration {
    /// By property, the fewest steps of a trace for it.
    pub(crate) shortest: Vec<Option<usize>>,
    /// The same for `deadlock`, `range` and `misuse`, whether they are properties or not.
    pub(crate) implicit: [Option<usize>; 3],
    /// If there were too many states: up to this many steps, no trace was missed.
    pub(crate) horizon: Option<usize>,
}

impl Program {
    /// `any` is the number of threads of each kind that has `[*]`.
    pub(crate) fn explore(&self, any: u64, most_states: usize) -> Exploration {
        let tree = &self.tree;
        let deadlock = Goal::State(PropertyKind::Never, Expression::Deadlock);
        let implicit = [deadlock, Goal::Fault(Fault::Range), Goal::Fault(Fault::Misuse)];
        let goals: Vec<&Goal> = implicit.iter().chain(&self.compiled.goals).collect();
        let mut found = vec![None; goals.len()];
        let mut note = |steps, is_met: &dyn Fn(&Goal) -> bool| {
            for (goal, found) in goals.iter().zip(&mut found) {
                *found = found.or_else(|| is_met(goal).then_some(steps));
            }
        };
        let counts: Vec<_> = tree.kinds.iter().map(|kind| kind.count.max.unwrap_or(any)).collect();
        let mut level = vec![World::new(tree, &counts)];
        let mut seen: FxHashSet<World> = level.iter().cloned().collect();
        let mut steps = 0;
        while !level.is_empty() && seen.len() <= most_states {
            for world in std::mem::take(&mut level) {
                note(steps, &|goal| match goal {
                    Goal::State(kind, condition) => {
                        world.satisfies(tree, condition) == (*kind != PropertyKind::Always)
                    }
                    Goal::Fault(_) => false,
                });
                for thread in 0..world.threads.len() {
                    for woken in world.wakings(tree, thread) {
                        for outcome in world.attempts(tree, thread) {
                            match outcome {
                                Ok(trial) => {
                                    let mut next = world.clone();
                                    next.commit(trial, &woken);
                                    level.extend(seen.insert(next.clone()).then_some(next));
                                }
                                Err(Halt::Fails(fault, ..)) => {
                                    note(
                                        steps + 1,
                                        &|g| matches!(g, Goal::Fault(f) if *f == fault),
                                    );
                                }
                                Err(_) => {}
                            }
                        }
                    }
                }
            }
            steps += 1;
        }
        let horizon = (!level.is_empty()).then(|| steps - 1);
        Exploration {
            implicit: [found[0], found[1], found[2]],
            shortest: found.split_off(3),
            horizon,
        }
    }
}

const DECLARATIONS: &str = "
enum Colour { red, green, blue }
shared a: bool = false, b: bool = true, n: 0..2 = 0, wide: -1..40 = 1, colour: Colour = red
mutex m, k
semaphore s = 1
condition c, d
";

/// A program that starts with one to three threads, or with `any`, has `[*]` on its first kind.
pub(crate) fn random_program(seed: u64, any: bool) -> String {
    let mut writer = Writer { random: Rng::with_seed(seed), labels: 0 };
    let counts =
        writer.pick(&[&["1"][..], &["2"], &["3"], &["1", "1"], &["2", "1"], &["1", "1", "1"]]);
    let mut text = DECLARATIONS.to_owned();
    for (kind, &count) in counts.iter().enumerate() {
        let count = if any && kind == 0 { "*" } else { count };
        let body = writer.block(2, Position::default());
        let end = writer.label();
        text += &format!(
            "thread t{kind}[{count}] {{\nlocal x: 0..2 = 1, y: bool = false\n{body}{end}}}\n"
        );
    }
    text += &format!(
        "thread helper[0] {{\n{}\n}}\n",
        writer.pick(&["a = not a", "notify c", "await a", ""])
    );
    for kind in ["never", "always", "reach"] {
        text += &format!("{kind} {}\n", writer.condition(2, true));
    }
    text
}

struct Writer {
    random: Rng,
    labels: usize,
}

#[derive(Clone, Copy, Default)]
struct Position {
    in_loop: bool,
    in_atomic: bool,
}

impl Writer {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())]
    }

    fn label(&mut self) -> String {
        if self.random.u8(..4) > 0 {
            return String::new();
        }
        self.labels += 1;
        format!("l{}: ", self.labels)
    }

    fn block(&mut self, depth: usize, position: Position) -> String {
        let statements = (0..self.random.usize(1..=depth + 2)).map(|_| {
            let label = if position.in_atomic { String::new() } else { self.label() };
            format!("{label}{}\n", self.statement(depth, position))
        });
        statements.collect()
    }

    fn statement(&mut self, depth: usize, position: Position) -> String {
        let looping = Position { in_loop: true, ..position };
        let has_own_step = !position.in_atomic;
        let test = if self.random.u8(..4) == 0 { "*".to_owned() } else { self.condition(1, false) };
        let (condition, inner) = (self.pick(&["c", "c", "d"]), depth.saturating_sub(1));
        match self.random.u8(..21) {
            0 | 1 if depth > 0 => {
                let then = self.block(inner, position);
                let otherwise = self.random.bool().then(|| self.block(inner, position));
                format!("if {test} {{\n{then}}} else {{\n{}}}", otherwise.unwrap_or_default())
            }
            2 if depth > 0 && has_own_step => {
                format!("while {test} {{\n{}}}", self.block(inner, looping))
            }
            3 if depth > 0 && has_own_step => format!("loop {{\n{}}}", self.block(inner, looping)),
            4 | 5 if depth > 0 => {
                format!("atomic {{\n{}}}", self.block(1, Position { in_atomic: true, ..position }))
            }
            6 if depth > 0 => {
                let mutex = self.pick(&["m", "k"]);
                format!("lock {mutex}\n{}unlock {mutex}", self.block(inner, position))
            }
            7 | 8 if has_own_step => format!("lock m\nwait {condition}, m\nunlock m"),
            9 | 10 if has_own_step => {
                format!("{} {condition}", self.pick(&["notify", "notify_all"]))
            }
            11 if position.in_loop => "break".to_owned(),
            12 => format!("await {}", self.condition(1, false)),
            13 | 14 => {
                format!("assert {} or {}", self.condition(1, false), self.condition(0, false))
            }
            15 => format!("{} = {test}", self.pick(&["a", "b", "y"])),
            16 => format!("{} = {}", self.pick(&["n", "x", "wide"]), self.number(false)),
            17 => {
                self.pick(&["lock m", "unlock m", "acquire s", "release s", "spawn helper"]).into()
            }
            18 => self.pick(&["x = *", "n = *", "colour = *", "colour = blue", "skip"]).into(),
            19 => "atomic { a = true; b = false; n = x; wide = x; colour = green }".to_owned(),
            _ => self.pick(&["a = not a", "n = n + 1", "acquire s; release s"]).into(),
        }
    }

    fn condition(&mut self, depth: usize, in_property: bool) -> String {
        match self.random.u8(..9) {
            0..=2 if depth > 0 => {
                let [left, right] = [(); 2].map(|()| self.condition(depth - 1, in_property));
                format!("({left}) {} ({right})", self.pick(&["and", "and", "or", "=", "!="]))
            }
            3 if depth > 0 => format!("not ({})", self.condition(depth - 1, in_property)),
            4..=6 => {
                let relation = self.pick(&["=", "!=", "<", "<=", ">", ">="]);
                format!("{} {relation} {}", self.number(in_property), self.number(in_property))
            }
            7 => self.pick(&["colour = red", "colour != blue", "a = b"]).to_owned(),
            _ => self.pick(&["a", "not b", if in_property { "deadlock" } else { "y" }]).to_owned(),
        }
    }

    fn number(&mut self, in_property: bool) -> String {
        let own = match (in_property, self.labels) {
            (false, _) => "x".to_owned(),
            (true, 0) => "wide".to_owned(),
            (true, labels) => format!("l{}", self.random.usize(1..=labels)),
        };
        self.pick(&["0", "1", "2", "n", "?", "?", "n + ?", "2*? - 1", "wide - n"])
            .replace('?', &own)
    }
}
