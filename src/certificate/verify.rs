//! Judges a certificate against a model. It believes nothing that the certificate says.

use std::collections::BTreeMap;

use super::{Certificate, Claimed, Part, Task, leaves};
use crate::base::text::{clipped, quoted};
use crate::base::{Meter, Stop};
use crate::evidence::{Derivation, Execution, Lasso, Witness, count_states};
use crate::formats::{Model, Question, Whole};
use crate::net::{Net, Predicate, Repeated};
use crate::program::Program;
use crate::program::ir::Goal;
use crate::program::lowering::Refusal;

/// The check of a lasso keeps a row for each step, and all rows may have so many entries.
const MOST_CELLS: u64 = 100_000_000;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Ruling {
    Verified,
    /// Nothing in it is wrong, but this is not shown.
    Partial(String),
    Failed(String),
}

/// What a part shows, if it passes.
type Shown = Result<bool, Ruling>;

impl From<String> for Ruling {
    fn from(why: String) -> Self {
        Self::Failed(why)
    }
}

impl From<Stop> for Ruling {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Interrupted => {
                Self::Partial("its check did not end within the time limit".to_owned())
            }
            Stop::Memory | Stop::Overflow => fails("its check would pass the limits on size"),
            Stop::Rejected => fails("the proof does not hold"),
        }
    }
}

fn fails(why: &str) -> Ruling {
    Ruling::Failed(why.to_owned())
}

/// The model has no errors.
pub(crate) fn verify(model: &Model, certificate: &Certificate, meter: &Meter) -> Ruling {
    match follows(model, certificate, meter) {
        Err(ruling) => ruling,
        Ok(false) => fails("its evidence does not give its verdict"),
        Ok(true) => {
            let gaps = certificate.parts.values().filter_map(|part| match part {
                Part::Uncovered { trusts, .. } => Some(trusts),
                _ => None,
            });
            let mut trusts: Vec<_> = gaps.clone().flatten().map(String::as_str).collect();
            trusts.sort_unstable();
            trusts.dedup();
            match gaps.count() {
                0 => Ruling::Verified,
                gaps => {
                    let extent = if gaps == certificate.parts.len() {
                        "the verdict".to_owned()
                    } else {
                        format!("{gaps} of its {} parts", certificate.parts.len())
                    };
                    Ruling::Partial(format!(
                        "it has no evidence for {extent}, for which the check trusted: {}",
                        clipped(&trusts.join(", "), 300)
                    ))
                }
            }
        }
    }
}

/// Whether the verdict follows, if the parts that are not covered are as they say.
fn follows(model: &Model, certificate: &Certificate, meter: &Meter) -> Shown {
    let Certificate { property, verdict, value, parts, .. } = certificate;
    let found = model.properties.iter().find(|own| own.name == *property);
    let question =
        &found.ok_or_else(|| format!("there is no property {}", quoted(property)))?.question;
    let has_value = matches!(
        question,
        Question::Whole(Whole::Bound(_) | Whole::Count(_)) | Question::ProgramBound(_)
    );
    let truth = *verdict == Claimed::Holds;
    // A bound never is violated, and so a wrong value cannot be passed off as that.
    if has_value && !truth
        || value.is_some()
            && !has_value
            && !matches!(question, Question::Whole(Whole::Bounded { .. }))
    {
        return Ok(false);
    }
    let only = parts.get(&0).filter(|_| parts.len() == 1);
    let each = |count: usize, check: &dyn Fn(usize, &Part) -> Shown| {
        let checked = parts.iter().map(|(&number, part)| match part {
            _ if number >= count => Err(fails("it has a part that the property does not have")),
            Part::Uncovered { truth, .. } => Ok((number, *truth)),
            _ => check(number, part).map(|truth| (number, truth)),
        });
        checked.collect::<Result<BTreeMap<_, _>, _>>()
    };
    Ok(match (Task::of(model, question, value.as_deref(), meter)?, only) {
        (Task::Claim(net, claim), _) => {
            let targets = leaves(&claim);
            let truths = each(targets.len(), &|number, part| {
                of_net(certificate, net, targets[number], part, meter)
            })?;
            Task::value(net, &claim, &|number| truths.get(&number).copied()) == Some(truth)
        }
        (Task::Goals(program, goals), _) => {
            let truths = each(goals.len(), &|number, part| {
                of_program(certificate, program, &goals[number].0, part, meter)
            })?;
            truths.len() == goals.len()
                && goals.iter().zip(truths.values()).all(|(own, &found)| own.1 == found) == truth
        }
        (_, Some(Part::Uncovered { truth: said, .. })) => *said == truth,
        (Task::Ltl(net, ltl), Some(Part::Trace(run))) => {
            let (initial, blocks) = run.read(net)?;
            let width = ltl.formula.size()
                + 8
                + if ltl.fairness == Default::default() { 0 } else { net.transitions.len() };
            afford(blocks.iter().map(Repeated::len).fold(0, u64::saturating_add), width)?;
            let steps = blocks
                .iter()
                .filter(|block| !block.steps.is_empty())
                .flat_map(Repeated::unrolled)
                .cloned()
                .collect();
            Lasso::of_net(net, &ltl, initial, steps, run.cycle)
                .ok_or(fails("the run is no fair violation of the formula"))?;
            !truth
        }
        (Task::ProgramLtl(program, ltl), Some(Part::Schedule(run))) => {
            let (schedule, size) = run.read(program)?;
            afford(schedule.moves.len() as u64, size + ltl.formula.size())?;
            let cycle = run.cycle.map(|start| start..schedule.moves.len());
            let fits = cycle.as_ref().is_none_or(|own| own.start <= own.end);
            fits.then(|| Lasso::of_program(&program.code, ltl, schedule, cycle))
                .flatten()
                .ok_or(fails("the run is no fair violation of the formula"))?;
            !truth
        }
        _ => false,
    })
}

fn afford(rows: u64, width: usize) -> Result<(), Stop> {
    if rows.saturating_mul(width as u64) > MOST_CELLS { Err(Stop::Memory) } else { Ok(()) }
}

/// Whether the target is reachable.
fn of_net(
    certificate: &Certificate,
    net: &Net,
    target: &Predicate,
    part: &Part,
    meter: &Meter,
) -> Shown {
    match part {
        Part::Trace(run) if run.cycle.is_none() => {
            let (initial, blocks) = run.read(net)?;
            Witness::replay_blocks(net, target, initial, blocks)
                .map(|_| true)
                .ok_or(fails("the trace does not lead to a target"))
        }
        Part::Proof(derivation) => refutes(certificate, derivation, net, target, meter),
        _ => Err(fails("this evidence is not of a net")),
    }
}

fn of_program(
    certificate: &Certificate,
    program: &Program,
    goal: &Goal,
    part: &Part,
    meter: &Meter,
) -> Shown {
    match part {
        Part::Schedule(run) if run.cycle.is_none() => {
            Execution::replay(&program.code, goal, run.read(program)?.0)
                .map(|_| true)
                .ok_or(fails("the run does not lead to the goal"))
        }
        Part::States(count) => match count_states(&program.code, goal, *count, meter) {
            Ok(found) if found == *count => Ok(false),
            Ok(_) | Err(Stop::Overflow) => {
                Err(format!("the program does not have {count} states").into())
            }
            Err(Stop::Rejected) => {
                Err(fails("a state of the program is a goal, or it may start with more threads"))
            }
            Err(stop) => Err(stop.into()),
        },
        Part::Proof(derivation) => {
            let lowered = program.lowered(meter).map_err(|refusal| match refusal {
                Refusal::Stopped => Stop::Interrupted.into(),
                _ => fails("the program has no net"),
            })?;
            let target = lowered
                .target(&program.code, goal)
                .ok_or(fails("the program's net cannot state the property"))?;
            refutes(
                certificate,
                derivation,
                &lowered.named_net(&lowered.names(program)),
                &target,
                meter,
            )
        }
        _ => Err(fails("this evidence is not of a program")),
    }
}

fn refutes(
    certificate: &Certificate,
    derivation: &Derivation,
    net: &Net,
    target: &Predicate,
    meter: &Meter,
) -> Shown {
    derivation.check(net, target, meter).map(|_| false).map_err(|stop| match (stop, certificate.net.as_ref().map(|old| old.changes(net))) {
        (Stop::Rejected, Some(Some(changes))) => format!("the proof no longer holds: {changes}").into(),
        (Stop::Rejected, Some(None)) => fails("the proof does not hold: the net is as it was, so the property or the certificate has changed"),
        _ => stop.into(),
    })
}
