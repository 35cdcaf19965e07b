//! Says in sentences about a program what follows from the invariants of its net.
//!
//! Each sentence is a consequence of one checked sum. A cell has exactly one value, so the same
//! amount may be taken from the weight of each, and a term that is never negative may be dropped.

use std::collections::BTreeMap;

use crate::base::text::counted;
use crate::evidence::{Invariant, Proof};
use crate::net::PlaceOrigin;
use crate::program::Program;
use crate::program::ir::{Scope, Shape, Variable};
use crate::program::lowering::{LocalState, Lowered, Role};

const MOST_SENTENCES: usize = 3;
/// Of values or of runs of lines in one sentence.
const MOST_LISTED: usize = 4;

/// `Σ weights ≤ bound` in each state of the program.
struct Sum<'a> {
    program: &'a Program,
    /// By line, each local state there with its weight.
    lines: BTreeMap<usize, Vec<(&'a LocalState, i128)>>,
    /// The weights of threads that have finished.
    finished: Vec<i128>,
    /// By cell, the weight of each value above the least weight.
    values: BTreeMap<usize, Vec<(i64, i128)>>,
    permits: BTreeMap<usize, i128>,
    bound: i128,
}

pub(super) fn in_sentences(program: &Program, lowered: &Lowered, proof: &Proof) -> String {
    let (facts, mut sentences) = (&proof.premises().invariants, Vec::new());
    // What holds in a reduced net need not hold in the program.
    for fact in
        facts.iter().filter(|fact| proof.trusts().is_empty() && fact.modulus.is_none()).take(8)
    {
        let sums = [1, -1]
            .into_iter()
            .take(1 + usize::from(fact.equality))
            .filter_map(|sign| Sum::new(program, lowered, fact, sign));
        let said = sums.map(|sum| {
            sum.counter(fact.equality).map_or_else(|| sum.exclusions(), |sentence| vec![sentence])
        });
        for sentence in said.filter(|said| !said.is_empty()).take(1).flatten() {
            sentences.extend((!sentences.contains(&sentence)).then_some(sentence));
        }
    }
    if sentences.is_empty() {
        let count = facts.len() + proof.premises().traps.len();
        return format!(
            "{} about where threads are and what variables hold {} it out",
            counted(count, "invariant"),
            if count == 1 { "rules" } else { "rule" }
        );
    }
    sentences.truncate(MOST_SENTENCES);
    sentences.join("; ")
}

/// Such as `in lines 5 to 7`, for those of all lines with a step that are chosen.
fn listed(lines: Vec<(usize, bool)>) -> Option<String> {
    let runs = lines.chunk_by(|(_, a), (_, b)| a == b).flat_map(|run| match run {
        [(_, false), ..] => Vec::new(),
        [(first, _), _, .., (last, _)] => vec![format!("{first} to {last}")],
        _ => run.iter().map(|(line, _)| line.to_string()).collect(),
    });
    match &runs.collect::<Vec<_>>()[..] {
        [only] if only.contains(' ') => Some(format!("in lines {only}")),
        [only] => Some(format!("at line {only}")),
        [others @ .., last] if others.len() < MOST_LISTED => {
            Some(format!("in lines {} and {last}", others.join(", ")))
        }
        _ => None,
    }
}

impl<'a> Sum<'a> {
    fn new(
        program: &'a Program,
        lowered: &'a Lowered,
        fact: &Invariant,
        sign: i128,
    ) -> Option<Self> {
        let mut weights = vec![0; lowered.roles.len()];
        for &(place, weight) in &fact.terms {
            let PlaceOrigin::Place(place) = place else { return None };
            weights[place.index()] = sign * i128::from(weight);
        }
        let (lines, finished, values, permits) = Default::default();
        let mut sum = Self { program, lines, finished, values, permits, bound: sign * fact.bound };
        for (role, weight) in lowered.roles.iter().zip(weights) {
            match role {
                Role::Threads { state, .. } => match program.source.statement_at(state.at) {
                    Some(statement) => {
                        sum.lines.entry(statement.line).or_default().push((state, weight))
                    }
                    None => sum.finished.push(weight),
                },
                &Role::Value { cell, value } => {
                    sum.values.entry(cell).or_default().push((value, weight))
                }
                &Role::Permits { cell } if weight != 0 => _ = sum.permits.insert(cell, weight),
                // No state of the program comes after a failure.
                Role::NoFailure => sum.bound -= weight,
                Role::Permits { .. } | Role::Failed(..) => {}
            }
        }
        for weights in sum.values.values_mut() {
            let least = weights.iter().map(|&(_, weight)| weight).min()?;
            weights.iter_mut().for_each(|(_, weight)| *weight -= least);
            sum.bound -= least;
        }
        sum.values.retain(|_, weights| weights.iter().any(|&(_, weight)| weight > 0));
        Some(sum)
    }

    fn thread_weights(&self) -> impl Iterator<Item = i128> {
        self.lines
            .values()
            .flatten()
            .map(|&(_, weight)| weight)
            .chain(self.finished.iter().copied())
    }

    /// Where threads cannot be, by themselves or together.
    fn exclusions(&self) -> Vec<String> {
        if self.thread_weights().chain(self.permits.values().copied()).any(|weight| weight < 0) {
            return self.presences();
        }
        let mut sentences = Vec::new();
        let lightest =
            self.lines.values().filter_map(|states| states.iter().map(|&(_, weight)| weight).min());
        if let Some(least) = lightest.filter(|&weight| weight > 0).min()
            && let Some(zone) = self.zone(least - 1)
        {
            let holder = self.permits.keys().find_map(|&cell| self.held_in_zone(cell, least - 1));
            sentences.extend(match (self.bound / least, holder) {
                (0, _) => Some(format!("no thread is ever {zone}")),
                (1, Some(mutex)) => Some(format!("only the thread that holds `{mutex}` is {zone}")),
                (1, None) => Some(format!("at most one thread is {zone}")),
                (most, _) => {
                    (!self.permits.is_empty()).then(|| format!("at most {most} threads are {zone}"))
                }
            });
        }
        for (&cell, weights) in self.values.iter().rev() {
            let Some(Variable { name, shape: shape @ Shape::Scalar(_), .. }) =
                Variable::part_with(&self.program.source.shared, cell)
            else {
                continue;
            };
            let heaviest = weights.iter().map(|&(_, weight)| weight).max().unwrap_or(0);
            let values = weights
                .iter()
                .filter(|&&(_, weight)| weight == heaviest)
                .map(|&(value, _)| shape.show(&[value]));
            let values: Vec<_> = values.collect();
            if values.len() <= MOST_LISTED && heaviest > self.bound {
                sentences.push(format!("`{name}` is never {}", values.join(" or ")));
            } else if let Some(zone) =
                self.zone(self.bound - heaviest).filter(|_| values.len() <= MOST_LISTED)
            {
                sentences.push(format!(
                    "while `{name}` is {}, no thread is {zone}",
                    values.join(" or ")
                ));
            }
        }
        sentences
    }

    /// Where some thread must be while a variable has a value.
    fn presences(&self) -> Vec<String> {
        let is_plain = self.permits.is_empty()
            && self.thread_weights().all(|weight| weight <= 0)
            && self.finished.iter().all(|&weight| weight == 0);
        let lines = self
            .lines
            .iter()
            .map(|(&line, states)| (line, states.iter().any(|&(_, weight)| weight < 0)));
        let Some(zone) = listed(lines.collect()).filter(|_| is_plain) else { return Vec::new() };
        let sentence = |(&cell, weights): (&usize, &Vec<(i64, i128)>)| {
            let Variable { name, shape: shape @ Shape::Scalar(_), .. } =
                Variable::part_with(&self.program.source.shared, cell)?
            else {
                return None;
            };
            let values: Vec<_> = weights
                .iter()
                .filter(|&&(_, weight)| weight > self.bound)
                .map(|&(value, _)| shape.show(&[value]))
                .collect();
            (1..=MOST_LISTED).contains(&values.len()).then(|| {
                format!("while `{name}` is {}, some thread is {zone}", values.join(" or "))
            })
        };
        self.values.iter().filter_map(sentence).collect()
    }

    /// A variable that counts the threads in some lines.
    fn counter(&self, is_equality: bool) -> Option<String> {
        let (&cell, weights) = self
            .values
            .first_key_value()
            .filter(|_| self.values.len() == 1 && self.permits.is_empty())?;
        let Variable { name, shape: Shape::Scalar(crate::program::ir::Type::Integer), .. } =
            Variable::part_with(&self.program.source.shared, cell)?
        else {
            return None;
        };
        let [(first, first_weight), (second, second_weight), ..] = weights[..] else { return None };
        let slope = (second_weight - first_weight) / i128::from(second - first);
        let offset = first_weight - slope * i128::from(first);
        let is_linear = slope != 0
            && weights.iter().all(|&(value, weight)| weight == offset + slope * i128::from(value));
        let is_even = |states: &Vec<(&LocalState, i128)>| {
            [0, -slope].iter().any(|&same| states.iter().all(|&(_, weight)| weight == same))
        };
        let counts_lines =
            self.lines.values().all(is_even) && self.finished.iter().all(|&weight| weight == 0);
        (is_linear && counts_lines && self.bound == offset).then_some(())?;
        let relation = if is_equality {
            ""
        } else if slope > 0 {
            "at most "
        } else {
            "at least "
        };
        Some(format!(
            "`{name}` is {relation}the number of threads {}",
            self.lines_where(|weight| weight != 0)?
        ))
    }

    /// The lines in which each thread weighs more than this.
    fn zone(&self, above: i128) -> Option<String> {
        self.lines_where(|weight| weight > above)
    }

    fn lines_where(&self, test: impl Fn(i128) -> bool) -> Option<String> {
        listed(
            self.lines
                .iter()
                .map(|(&line, states)| (line, states.iter().all(|&(_, weight)| test(weight))))
                .collect(),
        )
    }

    /// The name of the mutex at `cell`, if each thread in the zone holds it.
    fn held_in_zone(&self, cell: usize, above: i128) -> Option<String> {
        let Program { code, source, .. } = self.program;
        let name = Variable::part_with(&source.shared, cell)
            .filter(|part| matches!(part.shape, Shape::Mutex))?
            .name;
        let holds = |state: &LocalState| {
            let locals = source.variables(Scope::Local, code.location(state.at).kind);
            let held = (0..state.locals.len()).filter(|&cell| state.locals[cell] == 1);
            held.filter_map(|cell| Variable::part_with(locals, cell))
                .any(|part| matches!(part.shape, Shape::Mutex) && part.name == name)
        };
        let zone =
            self.lines.values().filter(|states| states.iter().all(|&(_, weight)| weight > above));
        zone.flatten().all(|&(state, _)| holds(state)).then_some(name)
    }
}
