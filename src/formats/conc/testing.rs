//! For tests: random programs.

use fastrand::Rng;

const DECLARATIONS: &str = "
enum Colour { red, green, blue }
shared a: bool = false, b: bool = true, n: 0..2 = 0, wide: -1..40 = 1, colour: Colour = red
mutex m, k
semaphore s = 1
condition c, d
";

const NEWER_DECLARATIONS: &str = "
record Pair { left: 0..2, right: bool = true }
shared row[2]: 0..2 = 0, pair: Pair, own[3]: 0..2 = 0
mutex forks[2]
rwlock rw[2]
barrier gate = 2
condition loose spurious, cs[2]
channel queue: 0..2 size 2, meet: 0..2, lines[2]: Pair, ping size 1
procedure other(i: 0..1) -> 0..1 { if i = 0 { return 1 }; return 0 }
procedure swap(old: 0..2, new: 0..2) -> bool { atomic { if n = old { n = new; return true }; return false } }
procedure bump(i: 0..1) { local t: 0..2 = row[i]; row[i] = (t + 1) % 3 }
";

/// Each program draws on a few of these groups, so that its threads meet.
const NEWER_STATEMENTS: [&[&str]; 9] = [
    &[
        "row[x] = n",
        "x = row[x % 2]",
        "row = [row[1], row[0]]",
        "row[other(x % 2)] = 2 / x",
        "bump(x % 2)",
        "row = *",
    ],
    &[
        "pair = Pair(x, y)",
        "pair.left = pair.left * x",
        "y = pair = Pair(right: y)",
        "x = if y { min(x, n) } else { abs(x - n) }",
    ],
    &[
        "send queue, x",
        "receive queue, x",
        "receive queue, n, y",
        "close queue",
        "for v in queue { x = v }",
        "await len(queue) < 2",
        "send ping",
        "receive ping",
    ],
    &[
        "send meet, x",
        "send meet, n + 1",
        "receive meet, x",
        "receive meet, n, y",
        "close meet",
        "send lines[x % 2], pair",
        "receive lines[0], pair",
    ],
    &[
        "select { case send meet, 1 { x = 0 } case receive meet, x { skip } }",
        "select { case receive meet, x { } else { y = true } }",
        "select { case send meet, x { } case receive queue, x { } else { n = 1 } }",
        "select { case await a { } case send queue, 2 { } }",
        "send meet, 2",
        "receive meet",
    ],
    &[
        "lock forks[x % 2]; x = 1 - x % 2; unlock forks[1 - x]",
        "if try_lock(forks[0]) { unlock forks[0] }",
        "read_lock rw[x % 2]",
        "read_unlock rw[1]",
        "lock rw[1]; unlock rw[1]",
        "y = try_lock(rw[1])",
    ],
    &[
        "wait gate",
        "lock m; wait loose, m; unlock m",
        "notify loose",
        "lock m; wait cs[x % 2], m; unlock m",
        "notify cs[n % 2]",
        "notify_all cs[1]",
        "join helper",
        "spawn helper",
        "join t0",
    ],
    &[
        "for j in 0..1 { if row[j] = x { continue }; row[j] = x }",
        "for j in x..n { assert j < 2 or y }",
        "while not swap(x, 2) { x = n }",
        "y = forall j in 0..1: row[j] <= x",
        "return",
    ],
    &[
        "own[me] = x",
        "x = (x + 1) % 3",
        "y = not y",
        "x = own[me]",
        "assert own[me] < 2 or y",
        "await own[(me + 1) % 3] = 0",
        "x = x + 1",
    ],
];

/// A program that starts with one to three threads, or with `any`, has `[*]` on its first kind.
/// An even seed gives one in version 1 of the language.
pub(crate) fn random_program(seed: u64, any: bool) -> String {
    let mut writer = Writer { random: Rng::with_seed(seed), labels: 0, newer: Vec::new() };
    for _ in 0..seed % 2 * writer.random.u64(1..=2) {
        let group = writer.pick(&NEWER_STATEMENTS);
        writer.newer.extend(group);
    }
    let is_newer = !writer.newer.is_empty();
    let counts =
        writer.pick(&[&["1"][..], &["2"], &["3"], &["1", "1"], &["2", "1"], &["1", "1", "1"]]);
    let mut text = DECLARATIONS.to_owned() + if is_newer { NEWER_DECLARATIONS } else { "" };
    for (kind, &count) in counts.iter().enumerate() {
        let count = if any && kind == 0 { "*" } else { count };
        let body = writer.block(2, Position::default());
        let end = writer.label();
        let index = if is_newer { format!("[me in {kind}..{kind}]") } else { String::new() };
        text += &format!(
            "thread t{kind}{index}[{count}] {{\nlocal x: 0..2 = 1, y: bool = false\n{body}{end}}}\n"
        );
    }
    text += &format!(
        "thread helper[0] {{\n{}\n}}\n",
        writer.pick(&["a = not a", "notify c", "await a", ""])
    );
    if is_newer && writer.random.u8(..3) == 0 {
        text += writer.pick(&[
            "never race(row)\n",
            "never race(n)\n",
            "reach race(pair) or race(own)\n",
            "never row[n] * n = 2\n",
        ]);
    }
    for kind in &["never", "always", "reach"][..writer.random.usize(..=3)] {
        text += &format!("{kind} {}\n", writer.condition(2, true));
    }
    text
}

struct Writer {
    random: Rng,
    labels: usize,
    newer: Vec<&'static str>,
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
            _ if has_own_step && !self.newer.is_empty() && self.random.u8(..3) > 0 => {
                self.pick(&self.newer.clone()).into()
            }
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
