//! Gathers evidence for an answer that others can check. Where its proof trusts a technique, or was
//! not written down, the portfolio goes on for one that trusts nothing.

use std::collections::BTreeMap;
use std::iter;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::{Answer, Evidence, Settings};
use crate::base::{Cancel, Meter};
use crate::certificate::{NetRun, Outline, Part, ProgramRun, Task, leaves, smt};
use crate::engine::{self, Hints, Options, Outcome, Strategy};
use crate::evidence::{ProgramProof, Run, Witness, count_states};
use crate::formats::{Model, Question};
use crate::net::{Claim, Net, Predicate};
use crate::program::Program;
use crate::program::ir::Goal;

/// The parts of a certificate.
#[derive(Default)]
pub(crate) struct Dossier {
    pub(crate) parts: BTreeMap<usize, Part>,
    pub(crate) net: Option<Outline>,
    /// For each part that is an inductive invariant, its number and its text in SMT-LIB.
    pub(crate) scripts: Vec<(usize, String)>,
}

pub(crate) struct Certifier<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) cancel: &'a Cancel,
    pub(crate) answer: &'a Answer,
    /// What the answer's proof trusts.
    pub(crate) trusts: Vec<&'static str>,
    pub(crate) deadline: Option<Instant>,
}

impl Certifier<'_> {
    /// `truth` is the answer's, and `value` that of a bound.
    pub(crate) fn gather(
        &self,
        model: &Model,
        question: &Question,
        truth: bool,
        value: Option<&str>,
    ) -> Dossier {
        let mut dossier = Dossier::default();
        let lasso = self.answer.evidence.iter().find_map(|own| {
            if let Evidence::Lasso(lasso) = own { Some((lasso.run(), lasso.cycle())) } else { None }
        });
        match (self.metered(self.deadline, |meter| Task::of(model, question, value, meter)), lasso)
        {
            (Ok(Task::Claim(net, claim)), _) => self.of_claim(net, &claim, truth, &mut dossier),
            (Ok(Task::Goals(program, goals)), _) => {
                for (number, (goal, is_sought)) in goals.iter().enumerate() {
                    let part =
                        self.of_goal(program, goal, *is_sought == truth, number, &mut dossier);
                    dossier.parts.insert(
                        number,
                        part.unwrap_or_else(|| self.uncovered(*is_sought == truth)),
                    );
                }
            }
            (Ok(Task::Ltl(net, _)), Some((Run::OfNet(run), cycle))) => {
                _ = dossier.parts.insert(0, Part::Trace(NetRun::of(net, run, cycle)))
            }
            (Ok(Task::ProgramLtl(..)), Some((Run::OfProgram(run), cycle))) => {
                dossier.parts.insert(0, Part::Schedule(ProgramRun::of(run.schedule(), cycle)));
            }
            (Err(_), _) => {
                // The net could not be unfolded in time, but its questions are those of the coloured one.
                let count = question.claim().map_or(1, |claim| leaves(claim).len());
                let guess = question.claim().map_or(truth, |claim| {
                    Task::value(&model.net, claim, &|_| Some(true)) == Some(truth)
                });
                dossier.parts.extend((0..count).map(|number| (number, self.uncovered(guess))));
            }
            _ => _ = dossier.parts.insert(0, self.uncovered(truth)),
        }
        dossier
    }

    fn of_claim(&self, net: &Net, claim: &Claim, truth: bool, dossier: &mut Dossier) {
        let targets = leaves(claim);
        let mut truths = vec![None; targets.len()];
        let mut runs: Vec<Witness> =
            self.answer.witnesses().filter(|_| !self.answer.is_of_erased_net()).cloned().collect();
        let value = |truths: &[Option<bool>]| Task::value(net, claim, &|number| truths[number]);
        // A question that is easy must not wait behind a hard one that turns out not to matter.
        let brief = (targets.len() > 1).then_some(Duration::from_millis(100));
        for effort in iter::once(Duration::ZERO).chain(brief).map(Some).chain([None]) {
            for (number, target) in targets.iter().enumerate() {
                if truths[number].is_some() || value(&truths).is_some() {
                    continue;
                }
                let known = runs.iter().find(|run| target.holds(net, run.last())).cloned();
                let outcome = match known {
                    Some(run) => Outcome::Reachable(run),
                    None if effort == Some(Duration::ZERO) => continue,
                    // If the verdict does not need it unreachable, the usual searches have to look at it.
                    None => {
                        let mut with_run = truths.clone();
                        with_run[number] = Some(true);
                        let is_refuted = value(&with_run) == Some(!truth);
                        match (!is_refuted).then(|| self.search(net, target, effort, false)) {
                            None | Some(Outcome::Unreachable(_)) => {
                                self.search(net, target, effort, true)
                            }
                            Some(outcome) => outcome,
                        }
                    }
                };
                let part = match outcome {
                    Outcome::Reachable(run) => {
                        runs.push(run.clone());
                        Some(Part::Trace(NetRun::of(net, &run, None)))
                    }
                    outcome => proof_part(net, target, outcome, number, dossier),
                };
                truths[number] = part.as_ref().map(|own| matches!(own, Part::Trace(_)));
                dossier.parts.extend(part.map(|own| (number, own)));
            }
        }
        // Each question stands once in the claim, so one of its values never works against the verdict.
        for (number, helpful) in helpful_values(claim, truth).into_iter().enumerate() {
            if value(&truths).is_none() && truths[number].is_none() {
                truths[number] = Some(helpful);
                dossier.parts.insert(number, self.uncovered(helpful));
            }
        }
    }

    fn of_goal(
        &self,
        program: &Program,
        goal: &Goal,
        is_reachable: bool,
        number: usize,
        dossier: &mut Dossier,
    ) -> Option<Part> {
        if is_reachable {
            return self.answer.evidence.iter().find_map(|own| match own {
                Evidence::Execution(run, _) => {
                    Some(Part::Schedule(ProgramRun::of(run.schedule(), None)))
                }
                _ => None,
            });
        }
        let has_net_proof = self
            .answer
            .evidence
            .iter()
            .any(|own| matches!(own, Evidence::ProgramProof(ProgramProof::OfNet(..))));
        let by_states = || {
            let halfway =
                self.deadline.map(|end| end - end.saturating_duration_since(Instant::now()) / 2);
            self.metered(halfway, |meter| count_states(&program.code, goal, usize::MAX, meter))
                .ok()
                .map(Part::States)
        };
        (!has_net_proof).then(by_states).flatten().or_else(|| {
            let lowered = self.metered(self.deadline, |meter| program.lowered(meter)).ok()?;
            let (net, target) =
                (lowered.named_net(&lowered.names(program)), lowered.target(&program.code, goal)?);
            proof_part(&net, &target, self.search(&net, &target, None, true), number, dossier)
        })
    }

    fn search(
        &self,
        net: &Net,
        target: &Predicate,
        effort: Option<Duration>,
        certifies: bool,
    ) -> Outcome {
        let options = Options {
            strategy: Strategy::Auto,
            shortest: false,
            deadline: self.deadline,
            effort,
            certifies,
            ..self.settings.options()
        };
        let decide = || {
            engine::decide(net, target, &options, self.cancel, &Hints::default(), &|_| {}).outcome
        };
        (!self.cancel.is_over(self.deadline))
            .then(|| catch_unwind(AssertUnwindSafe(decide)).ok())
            .flatten()
            .unwrap_or(Outcome::Unknown(engine::Reason::Timeout))
    }

    fn metered<T>(&self, deadline: Option<Instant>, task: impl FnOnce(&Meter) -> T) -> T {
        task(&Meter::new(&self.cancel.owner(deadline)))
    }

    fn uncovered(&self, truth: bool) -> Part {
        let trusts = if self.trusts.is_empty() {
            &["a proof that was checked but not saved"]
        } else {
            &self.trusts[..]
        };
        Part::Uncovered { truth, trusts: trusts.iter().map(|&own| own.to_owned()).collect() }
    }
}

fn proof_part(
    net: &Net,
    target: &Predicate,
    outcome: Outcome,
    number: usize,
    dossier: &mut Dossier,
) -> Option<Part> {
    let Outcome::Unreachable(proof) = outcome else { return None };
    let derivation = proof.derivation()?;
    dossier.net.get_or_insert_with(|| Outline::of(net));
    dossier.scripts.extend(smt::script(net, target, &proof, derivation).map(|text| (number, text)));
    Some(Part::Proof(derivation.clone()))
}

/// For each question, the answer that works toward this truth of the claim.
fn helpful_values(claim: &Claim, truth: bool) -> Vec<bool> {
    match claim {
        Claim::Reachable(_) => vec![truth],
        Claim::Initially(_) => Vec::new(),
        Claim::Not(inner) => helpful_values(inner, !truth),
        Claim::And(parts) | Claim::Or(parts) => {
            parts.iter().flat_map(|part| helpful_values(part, truth)).collect()
        }
    }
}
