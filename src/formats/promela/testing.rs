//! For tests: small random Promela models with finitely many states, which Spin accepts too.

use fastrand::Rng;

struct Writer {
    random: Rng,
    labels: usize,
    /// Whether `break` has a loop to leave.
    is_in_loop: bool,
    has_rendezvous: bool,
}

/// Each has an `ltl` block named `live`.
pub(crate) fn random_model(seed: u64) -> String {
    let mut writer = Writer {
        random: Rng::with_seed(seed),
        labels: 0,
        is_in_loop: false,
        has_rendezvous: seed % 2 == 1,
    };
    let size = if writer.has_rendezvous { 0 } else { 1 };
    let mut text = format!(
        "mtype = {{ ask, tell }}
typedef Pair {{ bit on = 1; unsigned low : 2 }}
unsigned a : 2; bit b; byte cells[2]; Pair pair
chan queue = [2] of {{ mtype, byte }}; chan links[2] = [{size}] of {{ mtype, byte }}
inline bump(v, by) {{ v = (v + by) % 3 }}
"
    );
    let (starts, priorities) =
        (writer.random.u8(..3) == 0, writer.random.u8(..8) == 0 && !writer.has_rendezvous);
    for number in 0..2 {
        let active = match (starts, writer.random.u8(..6)) {
            (true, _) => "",
            (_, 0) => "active [2] ",
            _ => "active ",
        };
        let parameters = if starts { "chan link; byte x" } else { "" };
        let provided = if writer.random.u8(..10) == 0 { " provided (a != 3)" } else { "" };
        let locals = if starts {
            String::new()
        } else {
            format!("chan link = links[{}]; byte x;", writer.random.u8(..2))
        };
        let (first, second) = (writer.sequence(2), writer.sequence(1));
        let body = match writer.random.u8(..4) {
            0 => format!("{first};\n  mark: {}; {second}", writer.simple(false)),
            1 => format!(
                "again: skip; {first};\n  mark: {}; {second}; goto again",
                writer.simple(false)
            ),
            _ => format!(
                "{first};\n  end: mark: do :: {} od",
                [writer.option(1), writer.option(1)].join("\n  :: ")
            ),
        };
        let urgent = if priorities && number == 1 && !starts { " priority 2" } else { "" };
        text += &format!(
            "{active}proctype p{number}({parameters}){urgent}{provided} {{\n  {locals} mtype m;\n  {body}\n}}\n"
        );
    }
    if starts {
        let own = writer.pick(&["links[1]", "own"]);
        let runs = format!("run p0({own}, 1); run p1({}, 2)", writer.pick(&["links[1]", own]));
        let runs = if writer.random.bool() { format!("atomic {{ {runs} }}") } else { runs };
        let rest = writer.pick(&["", "", "; _nr_pr == 1; assert(a != 2)", "; timeout -> a = 0"]);
        text += &format!("init {{ chan own = [{size}] of {{ mtype, byte }}; {runs}{rest} }}\n");
    }
    let mut atom = || {
        writer.pick(&[
            "(a == 1)",
            "(a > 1)",
            "(b == 1)",
            "(len(queue) > 0)",
            "(cells[0] == 0)",
            "(pair.low < 2)",
        ])
    };
    let (p, q) = (atom(), atom());
    let formulas = [
        format!("[] <> {p}"),
        format!("<> [] {p}"),
        format!("[] ({p} -> <> {q})"),
        format!("{p} U {q}"),
        format!("[] !({p} && {q})"),
        format!("<> {p} || [] {q}"),
    ];
    text + &format!("ltl live {{ {} }}\n", formulas[writer.random.usize(..formulas.len())])
}

impl Writer {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }

    fn number(&mut self) -> &'static str {
        self.pick(&[
            "0",
            "1",
            "2",
            "a",
            "b",
            "x",
            "cells[b]",
            "pair.low",
            "len(queue)",
            "(b -> x : 1)",
            "(a ^ 1)",
            "(x >> 1)",
            "_pid % 2",
        ])
    }

    fn condition(&mut self) -> String {
        match self.random.u8(..10) {
            0 => self
                .pick(&[
                    "queue?[ask, x]",
                    "queue??[tell, 1]",
                    "nfull(queue)",
                    "empty(queue)",
                    "pair.on",
                ])
                .to_owned(),
            1 => format!("({} != {} || !b)", self.number(), self.number()),
            _ => format!(
                "{} {} {}",
                self.number(),
                self.pick(&["==", "!=", "!=", "<=", "<=", ">"]),
                self.number()
            ),
        }
    }

    fn simple(&mut self, may_block: bool) -> String {
        match self.random.u8(..if may_block { 20 } else { 9 }) {
            0..=2 => {
                format!("{} = {} + 1", self.pick(&["a", "b", "pair.low", "pair.on"]), self.number())
            }
            3 => format!(
                "{} = {}",
                self.pick(&["x", "cells[0]", "cells[b]", "cells[1 - b]"]),
                self.number()
            ),
            4 => format!("{}{}", self.pick(&["a", "b", "pair.low"]), self.pick(&["++", "--"])),
            5 => format!("bump({}, b + 1)", self.pick(&["x", "cells[1]"])),
            6 if self.random.bool() => format!("assert({} + {} < 4)", self.number(), self.number()),
            6..=8 => self.pick(&["skip", "printf(\"%d\\n\", x)", "x = 0", "a = 1"]).to_owned(),
            9 | 10 => self.condition(),
            11 | 12 => format!(
                "queue{}{}, {}",
                self.pick(&["!", "!", "!!"]),
                self.pick(&["ask", "tell"]),
                self.number()
            ),
            13 | 14 => self
                .pick(&[
                    "queue?m, x",
                    "queue?ask(x)",
                    "queue??tell, _",
                    "queue?<m, a>",
                    "queue??m, eval(b)",
                ])
                .to_owned(),
            15..=17 => format!(
                "{}!{}({})",
                self.pick(&["link", "links[1]", "links[b]"]),
                self.pick(&["ask", "tell"]),
                self.number()
            ),
            _ => format!(
                "{}?{}",
                self.pick(&["link", "links[1]", "links[0]"]),
                self.pick(&["m, x", "ask, a", "_, 1"])
            ),
        }
    }

    fn sequence(&mut self, depth: usize) -> String {
        let statements: Vec<_> =
            (0..self.random.usize(1..3)).map(|_| self.statement(depth)).collect();
        statements.join("; ")
    }

    /// Spin refuses a loop of one statement that does nothing.
    fn option(&mut self, depth: usize) -> String {
        let guard =
            if self.random.u8(..12) == 0 { "timeout".to_owned() } else { self.simple(true) };
        let leaves = if self.is_in_loop && self.random.u8(..4) == 0 { "; break" } else { "" };
        format!("{guard} -> {}; b = 1 - b{leaves}", self.sequence(depth))
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.random.u8(..if depth == 0 { 1 } else { 13 }) {
            1 => format!("if :: {} :: {} fi", self.option(depth - 1), self.option(depth - 1)),
            2 | 3 => format!(
                "if :: {} -> {} :: else -> {} fi",
                self.condition(),
                self.sequence(depth - 1),
                self.sequence(depth - 1)
            ),
            4 => {
                let outer = std::mem::replace(&mut self.is_in_loop, true);
                let option = self.option(depth - 1);
                self.is_in_loop = outer;
                format!("do :: {option} :: {} -> break od; x = x", self.condition())
            }
            5 | 6 => format!("atomic {{ {}; {} }}", self.simple(true), self.simple(true)),
            7 => {
                let (first, test) = (self.condition(), self.condition());
                format!(
                    "d_step {{ {first}; if :: {test} -> {} :: true -> {} fi }}",
                    self.simple(false),
                    self.simple(false)
                )
            }
            8 => format!(
                "{{ {}; {} }} unless {{ {} -> {} }}",
                self.simple(true),
                self.simple(true),
                self.condition(),
                self.simple(false)
            ),
            9 => {
                self.labels += 1;
                format!(
                    "for (x : 0 .. 1) {{ a = a + x }}; byte late{0} = a; b = late{0}",
                    self.labels
                )
            }
            10 if self.random.bool() => {
                self.pick(&["select (x : 0 .. 2)", "select (x : b .. 2)"]).to_owned()
            }
            _ => {
                let may_block = self.random.bool();
                self.simple(may_block)
            }
        }
    }
}
