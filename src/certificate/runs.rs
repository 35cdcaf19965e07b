//! Runs in a certificate. That of a net goes by names, so it outlives any edit that leaves it a run.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::text::quoted;
use crate::evidence::Witness;
use crate::net::{Blocked, Choice, MAX_TOKENS, Marking, Net, Repeated, Step};
use crate::program::Program;
use crate::program::interpreter::World;
use crate::program::ir::{Move, Schedule};

const MOST_THREADS: u64 = 100_000;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NetRun {
    /// The places that start with tokens.
    initial: BTreeMap<String, u64>,
    blocks: Vec<Block>,
    /// For LTL, the position of the step at which the cycle begins.
    #[serde(rename = "loop", default, skip_serializing_if = "Option::is_none")]
    pub(super) cycle: Option<usize>,
}

/// Steps, so many times over.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Block {
    steps: Vec<String>,
    times: u64,
    /// Each is a position in `steps`, the place of a transfer, the position of an option, and how
    /// many tokens take that. The others take the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    choices: Vec<(usize, String, usize, u64)>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ProgramRun {
    /// For each kind of thread, how many start.
    threads: Vec<u32>,
    /// Each is the number of older threads, and the choices of the step.
    moves: Vec<(usize, Vec<i64>)>,
    /// For LTL, the position of the step at which the cycle begins.
    #[serde(rename = "loop", default, skip_serializing_if = "Option::is_none")]
    pub(super) cycle: Option<usize>,
}

impl NetRun {
    pub(crate) fn of(net: &Net, witness: &Witness, cycle: Option<usize>) -> Self {
        let marked = net.places.iter().zip(witness.initial()).filter(|&(_, &count)| count > 0);
        let blocks = witness.blocks().iter().map(|block| {
            let choices = block.steps.iter().enumerate().flat_map(|(at, step)| {
                step.choices
                    .iter()
                    .map(move |own| (at, net.place(own.from).name.clone(), own.option, own.tokens))
            });
            let steps = block.steps.iter().map(|step| net.transition(step.transition).name.clone());
            Block { steps: steps.collect(), times: block.times, choices: choices.collect() }
        });
        Self {
            initial: marked.map(|(place, &count)| (place.name.clone(), count)).collect(),
            blocks: blocks.collect(),
            cycle,
        }
    }

    /// Its start and its steps in this net. It also says what is wrong with the start, or with the
    /// steps up to the first that repeat.
    pub(super) fn read(&self, net: &Net) -> Result<(Marking, Vec<Repeated<Step>>), String> {
        let places: FxHashMap<_, _> = net.place_ids().map(|id| (&net.place(id).name, id)).collect();
        let transitions: FxHashMap<_, _> =
            net.transition_ids().map(|id| (&net.transition(id).name, id)).collect();
        let place = |name: &String| {
            places.get(name).copied().ok_or_else(|| format!("there is no place {}", quoted(name)))
        };
        let mut initial = vec![0; net.places.len()];
        for (name, &count) in &self.initial {
            initial[place(name)?.index()] = count;
        }
        if let Some((own, count)) = net
            .places
            .iter()
            .zip(&initial)
            .find(|&(own, &count)| count > MAX_TOKENS || !own.start().contains(count))
        {
            return Err(format!("{} cannot start with {count}", quoted(&own.name)));
        }
        let mut blocks = Vec::new();
        for block in &self.blocks {
            let step = |name: &String| {
                transitions
                    .get(name)
                    .map(|&id| Step::from(id))
                    .ok_or_else(|| format!("there is no transition {}", quoted(name)))
            };
            let mut steps = block.steps.iter().map(step).collect::<Result<Vec<_>, _>>()?;
            for &(at, ref from, option, tokens) in &block.choices {
                steps.get_mut(at).ok_or("a choice belongs to no step")?.choices.push(Choice {
                    from: place(from)?,
                    option,
                    tokens,
                });
            }
            blocks.push(Repeated { steps, times: block.times });
        }
        let (mut marking, once) =
            (initial.clone(), blocks.iter().take_while(|block| block.times == 1).count());
        for (at, step) in blocks.iter().take(once + 1).flat_map(|block| &block.steps).enumerate() {
            let cause = match net.fire(step, &mut marking) {
                Ok(()) => continue,
                Err(Blocked::Lacks(place)) => {
                    format!("{} has too few tokens", quoted(&net.place(place).name))
                }
                Err(Blocked::Exceeds(place)) => {
                    format!("{} has too many tokens", quoted(&net.place(place).name))
                }
                Err(_) => "its choices do not fit".to_owned(),
            };
            return Err(format!(
                "step {}, {}, cannot fire: {cause}",
                at + 1,
                quoted(&net.transition(step.transition).name)
            ));
        }
        Ok((initial, blocks))
    }
}

impl ProgramRun {
    pub(crate) fn of(schedule: &Schedule, cycle: Option<usize>) -> Self {
        let moves = schedule.moves.iter().map(|own| (own.thread, own.choices.clone()));
        Self { threads: schedule.threads.clone(), moves: moves.collect(), cycle }
    }

    /// A schedule that the program can follow, and the size of the largest state on its way.
    pub(super) fn read(&self, program: &Program) -> Result<(Schedule, usize), String> {
        let is_small =
            self.threads.iter().map(|&count| u64::from(count)).sum::<u64>() <= MOST_THREADS;
        let mut world = is_small
            .then(|| World::start(&program.code, &self.threads))
            .flatten()
            .ok_or("the program cannot start with these threads")?;
        let moves: Vec<_> = self
            .moves
            .iter()
            .map(|(thread, choices)| Move { thread: *thread, choices: choices.clone() })
            .collect();
        let mut size = 0;
        for (at, chosen) in moves.iter().enumerate() {
            size = size.max(world.size());
            world = world.take(&program.code, chosen).map(|way| way.world).ok_or_else(|| {
                let statement = world
                    .threads
                    .get(chosen.thread)
                    .and_then(|own| program.source.statement_at(own.at));
                format!(
                    "step {} cannot be taken{}",
                    at + 1,
                    statement.map_or(String::new(), |own| format!(
                        ": line {}, {}",
                        own.line,
                        quoted(&own.text)
                    ))
                )
            })?;
        }
        Ok((Schedule { threads: self.threads.clone(), moves }, size))
    }
}
