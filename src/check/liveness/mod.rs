//! Decides a formula of LTL, of a net or of a program, by two kinds of work in turns.
//!
//! A search of the product looks for a lasso, and proves the formula if the states come to an end.
//! Between searches, the methods for reachability try to show that a condition of the formula never
//! changes, or that every run stops where the formula is met. That works on endless spaces too.

mod subject;
mod termination;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(super) use subject::{OfNet, OfProgram};

use super::UnknownReason;
use super::answer::Evidence;
use super::attempt::Attempt;
use super::inquiry::Inquiry;
use crate::base::{Meter, Stop};
use crate::engine::runtime::Control;
use crate::engine::{Event, Found, Hints, LassoSearch, Options, Outcome, Reason};
use crate::evidence::{Lasso, RunsProof, Witness};
use crate::logic::{Assumptions, Automaton, Formula, Ltl};
use crate::net::{Net, Predicate};
use subject::Subject;

/// The effort of each search, and of each question of reachability after it. A search starts
/// anew each time, so the steps are large. The last ones go on for as long as there is time.
const EFFORTS: [[Duration; 2]; 4] = [
    [Duration::from_millis(20), Duration::from_millis(10)],
    [Duration::from_millis(200), Duration::from_millis(150)],
    [Duration::from_secs(20), Duration::from_secs(2)],
    [Duration::MAX, Duration::MAX],
];
/// For all the implications of a formula that holds, to see whether their left sides ever do.
const EFFORT_ON_PREMISES: Duration = Duration::from_millis(60);
/// A longer trace of reachability gets no cycle after it.
const LONGEST_PREFIX: u64 = 20_000;

pub(super) struct Liveness<M: Subject> {
    subject: M,
    ltl: Ltl<M::Atom>,
    atoms: Vec<M::Atom>,
    /// Over those atoms, with a constant for each that is proved to have one value.
    formula: Formula<usize>,
    open_facts: Vec<Fact>,
    proofs: Vec<Evidence>,
    /// Ways to the conditions that have turned out to change.
    guides: Vec<Witness>,
    /// From before an edit, until they have been tried.
    hints: Option<Hints>,
    /// Counts the searches and the rounds of questions, which alternate.
    stage: usize,
    /// The initial states of so many costs have no violation, and the states that this took.
    finished_costs: u32,
    states: usize,
    search_obstacle: Option<Reason>,
    interruption: Reason,
    verdict: Option<(bool, Vec<Evidence>)>,
}

/// What the methods for reachability are asked to show.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fact {
    Always {
        atom: usize,
        value: bool,
    },
    /// Every run stops, and does so where the formula is met.
    EndsWell,
}

impl<M: Subject> Liveness<M> {
    pub(super) fn new(subject: M, ltl: &Ltl<M::Atom>, hints: &[Hints]) -> Self {
        let whole = ltl.formula.with_whole_conditions(&M::condition);
        let (formula, atoms) = whole.numbered();
        let constants = (0..atoms.len())
            .flat_map(|atom| [false, true].map(|value| Fact::Always { atom, value }));
        Self {
            subject,
            ltl: ltl.clone(),
            open_facts: constants.chain([Fact::EndsWell]).collect(),
            atoms: atoms.into_iter().cloned().collect(),
            formula,
            proofs: Vec::new(),
            guides: Vec::new(),
            hints: hints.first().cloned(),
            stage: 0,
            finished_costs: 0,
            states: 0,
            search_obstacle: None,
            interruption: Reason::Timeout,
            verdict: None,
        }
    }

    fn is_open(&self) -> bool {
        self.verdict.is_none() && (self.search_obstacle.is_none() || !self.open_facts.is_empty())
    }

    /// Whether it only says that some condition always holds.
    fn is_invariant(&self) -> bool {
        matches!(&self.formula, Formula::Always(inner) if inner.is_condition())
    }

    /// Runs stages until the attempt's effort is used up, or else just one.
    fn work(&mut self, attempt: &mut Attempt) -> Result<(), Reason> {
        let mut left = attempt.options.effort.unwrap_or(Duration::MAX);
        while self.is_open() && !left.is_zero() {
            let is_search = self.stage.is_multiple_of(2);
            let own = EFFORTS[(self.stage / 2).min(EFFORTS.len() - 1)][self.stage % 2];
            let is_worthwhile = match is_search {
                true => self.search_obstacle.is_none(),
                false => self.search_obstacle.is_some() || !self.subject.is_best_searched(),
            };
            let is_alone = match is_search {
                true => self.open_facts.is_empty() && self.stage > 0,
                false => self.is_invariant() && self.stage > 1 && !self.subject.has_threads(),
            };
            let own = if is_alone { Duration::MAX } else { own };
            let effort = Some(own.min(left)).filter(|&effort| effort < Duration::MAX);
            if is_worthwhile {
                let options = Options {
                    effort,
                    shortest: false,
                    futile_after: None,
                    ..attempt.options.clone()
                };
                if is_search {
                    self.search(attempt, options)?
                } else {
                    self.ask(attempt, &options)?
                }
            }
            self.stage += usize::from(own <= left || !is_worthwhile);
            if is_worthwhile {
                left = attempt.options.effort.map_or(Duration::ZERO, |_| left.saturating_sub(own));
            }
        }
        Ok(())
    }

    /// Sets up the search for violations, and hands it to `task`.
    fn with_search<T>(
        &self,
        attempt: &Attempt,
        options: &Options,
        task: impl FnOnce(&LassoSearch<M::System, Vec<Evidence>>, Control) -> T,
    ) -> Result<T, Reason> {
        let owner = attempt.cancel.owner(attempt.options.deadline);
        let counts_steps = self.formula.counts_steps();
        let simplified = &Ltl {
            formula: self.formula.map(&mut |&atom| self.atoms[atom].clone()),
            ..self.ltl.clone()
        };
        let outcome = attempt.guarded(|on_progress| {
            let meter = &Meter::new(&owner);
            let automaton = &Automaton::of_violations(&self.formula, meter)?;
            let system = &self.subject.system(&self.atoms, counts_steps, meter)?;
            let (subject, ltl, proofs) = (&self.subject, &self.ltl, &self.proofs);
            let confirm = &|path: &_| match subject.replay(system, ltl, path) {
                Some(lasso) => Some(vec![Evidence::Lasso(lasso)]),
                None if proofs.is_empty() => None,
                None => Some(
                    [&[Evidence::Lasso(subject.replay(system, simplified, path)?)], &proofs[..]]
                        .concat(),
                ),
            };
            let events = &|event| {
                if let Event::Progress { markings, .. } = event {
                    on_progress(markings, 0);
                }
            };
            let search = LassoSearch { system, automaton, fairness: &ltl.fairness, confirm };
            let task = || task(&search, Control { options, cancel: attempt.cancel, events });
            attempt.cancel.unless_over(options.deadline, task).ok_or(Stop::Interrupted)
        })?;
        outcome.or_else(|stop: Stop| attempt.guarded(|_| ()).and(Err(stop.into())))
    }

    fn search(&mut self, attempt: &mut Attempt, mut options: Options) -> Result<(), Reason> {
        loop {
            let cost = self.finished_costs;
            let searched = self.with_search(attempt, &options, |search, control| {
                (!search.automaton.is_empty()).then(|| {
                    (
                        search.run(
                            cost,
                            self.guides
                                .iter()
                                .filter_map(|guide| M::path(search.system, guide))
                                .filter(|path| path.cycle.is_none())
                                .collect(),
                            control,
                        ),
                        M::trusts(search.system),
                    )
                })
            });
            let (found, trusts) = match searched {
                Ok(None) => {
                    self.prove(RunsProof::Logic);
                    return Ok(());
                }
                Ok(Some(((found, stats), trusts))) => {
                    attempt.add_stats(stats);
                    (found, trusts)
                }
                Err(reason) => (Err(reason), Vec::new()),
            };
            match found {
                Ok(Found::Violation(evidence)) => self.verdict = Some((false, evidence)),
                Ok(Found::Nothing { states, has_dearer_starts, work }) => {
                    (self.finished_costs, self.states) = (cost + 1, self.states + states);
                    options.effort =
                        options.effort.map(|effort| effort.saturating_sub(work + effort / 16));
                    match has_dearer_starts {
                        true if options.effort != Some(Duration::ZERO) => continue,
                        true => {}
                        false => self.prove(RunsProof::Exhaustive { states: self.states, trusts }),
                    }
                }
                Err(Reason::Timeout | Reason::Cancelled) => attempt.guarded(|_| ())?,
                Err(reason) => self.search_obstacle = Some(reason),
            }
            return Ok(());
        }
    }

    fn prove(&mut self, proof: RunsProof) {
        self.verdict = Some((true, [&self.proofs[..], &[Evidence::RunsProof(proof)]].concat()));
    }

    /// Gives each open fact the effort of `options`.
    fn ask(&mut self, attempt: &mut Attempt, options: &Options) -> Result<(), Reason> {
        match self.subject.prepare_net(attempt, options.effort) {
            Err(Reason::Timeout | Reason::Cancelled) => return attempt.guarded(|_| ()),
            Err(_) => self.open_facts.clear(),
            Ok(()) => {}
        }
        for fact in self.open_facts.clone() {
            let outcome = match fact {
                _ if self.verdict.is_some() => break,
                Fact::Always { atom, value } => self.ask_if_constant(attempt, options, atom, value),
                Fact::EndsWell => self.ask_if_it_ends_well(attempt, options),
            };
            match outcome {
                Err(Reason::Timeout | Reason::Cancelled) => attempt.guarded(|_| ())?,
                _ => self.open_facts.retain(|&other| other != fact),
            }
        }
        Ok(())
    }

    fn ask_if_constant(
        &mut self,
        attempt: &mut Attempt,
        options: &Options,
        atom: usize,
        value: bool,
    ) -> Result<(), Reason> {
        let opposite = if value { Formula::Atom(atom).negated() } else { Formula::Atom(atom) };
        let (net, target) = (self.subject.net(), self.subject.target(&self.condition(&opposite)));
        let target = target.filter(|target| {
            self.formula.atoms().contains(&&atom) && !target.holds(net, &net.least_initial())
        });
        let Some(target) = target else { return Ok(()) };
        match reach(attempt, net, &target, options)? {
            Err(witness) => self.try_prefix(attempt, options, witness),
            Ok(proof) => {
                self.proofs.push(self.subject.evidence(proof));
                let replace = &mut |&own: &usize| {
                    if own == atom { Formula::Constant(value) } else { Formula::Atom(own) }
                };
                self.formula = self.formula.substitute(replace).without_constants();
                let automaton = Automaton::of_violations(&self.formula, &Meter::unlimited())?;
                if automaton.is_empty() {
                    self.prove(RunsProof::Logic);
                }
                Ok(())
            }
        }
    }

    /// The way to a condition may be a violation already.
    fn try_prefix(
        &mut self,
        attempt: &mut Attempt,
        options: &Options,
        witness: Witness,
    ) -> Result<(), Reason> {
        let options = &Options { effort: None, ..options.clone() };
        let evidence = self.with_search(attempt, options, |search, control| {
            let prefix =
                (witness.len() <= LONGEST_PREFIX).then(|| M::path(search.system, &witness))??;
            search.confirm_prefix(prefix, control)
        })?;
        self.guides.extend((witness.len() <= LONGEST_PREFIX).then(|| witness.clone()));
        let breaks_invariant = || {
            let Formula::Always(inner) = &self.formula else { return None };
            let bad = self.subject.target(&self.condition(&inner.clone().negated()))?;
            bad.holds(self.subject.net(), witness.last())
                .then(|| vec![Evidence::Trace { witness, asks_for_deadlock: false }])
        };
        let is_plain = self.is_invariant() && !self.subject.has_threads();
        self.verdict =
            evidence.or_else(|| is_plain.then(breaks_invariant)?).map(|evidence| (false, evidence));
        Ok(())
    }

    fn ask_if_it_ends_well(
        &mut self,
        attempt: &mut Attempt,
        options: &Options,
    ) -> Result<(), Reason> {
        let enough = self.formula.sufficient_at_end(true).without_constants();
        let bad_end = self.subject.stop_unless(&self.condition(&enough));
        let Some(bad_end) = bad_end.filter(|_| enough != Formula::Constant(false)) else {
            return Ok(());
        };
        let net = self.subject.net();
        let Some(falling) = termination::falling_sum(attempt, net, options)? else { return Ok(()) };
        match reach(attempt, net, &bad_end, options)? {
            Err(witness) => self.try_prefix(attempt, options, witness),
            Ok(proof) => {
                self.proofs.push(self.subject.evidence(proof));
                self.prove(RunsProof::Termination { falling });
                Ok(())
            }
        }
    }

    fn condition(&self, over_atoms: &Formula<usize>) -> M::Atom {
        M::condition(&over_atoms.map(&mut |&atom| self.atoms[atom].clone()))
    }

    /// The positions of the implications whose left side is proved never to hold.
    fn idle_premises(&self, attempt: &mut Attempt) -> Vec<Evidence> {
        let premises = self.ltl.formula.premises();
        let effort = EFFORT_ON_PREMISES / premises.len().max(1) as u32;
        let (outer, stats) = (attempt.options.effort.replace(effort), attempt.stats.clone());
        let is_idle = |&(_, premise): &(usize, &&Formula<M::Atom>)| {
            let never = Ltl {
                formula: (*premise).clone().negated().always(),
                fairness: Assumptions::default(),
            };
            let mut inquiry = Self::new(self.subject.clone(), &never, &[]);
            inquiry.work(attempt).is_ok() && matches!(inquiry.verdict, Some((true, _)))
        };
        let idle = premises.iter().enumerate().filter(is_idle);
        let idle = idle
            .map(|(position, _)| Evidence::IdlePremise { position, of: premises.len() })
            .collect();
        (attempt.options.effort, *attempt.stats) = (outer, stats);
        idle
    }

    fn lasso(&self) -> Option<&Lasso> {
        self.verdict.as_ref()?.1.iter().find_map(|evidence| match evidence {
            Evidence::Lasso(lasso) => Some(lasso),
            _ => None,
        })
    }
}

/// The proof that the target is out of reach, or else the way there.
fn reach(
    attempt: &mut Attempt,
    net: &Net,
    target: &Predicate,
    options: &Options,
) -> Result<Result<crate::evidence::Proof, Witness>, Reason> {
    match attempt.reach(net, target, options, Hints::default(), &|_| {})?.outcome {
        Outcome::Unreachable(proof) => Ok(Ok(proof)),
        Outcome::Reachable(witness) => Ok(Err(witness)),
        Outcome::Unknown(reason) => Err(reason),
    }
}

impl<M: Subject> Inquiry for Liveness<M> {
    fn advance(&mut self, attempt: &mut Attempt) {
        if let Some(lasso) =
            self.hints.take().and_then(|hints| self.subject.replay_old(&self.ltl, &hints))
        {
            attempt.stats.decided_by = Some("the old lasso");
            self.verdict = Some((false, vec![Evidence::Lasso(lasso)]));
            return;
        }
        if let Err(reason) = self.work(attempt) {
            self.interruption = reason;
        }
        if let Some((true, _)) = self.verdict {
            let idle = self.idle_premises(attempt);
            self.verdict.iter_mut().for_each(|(_, evidence)| evidence.extend_from_slice(&idle));
        }
        *attempt.reused = false;
    }

    fn open_searches(&mut self, _shortest: bool) -> usize {
        self.is_open().into()
    }

    fn takes_turns(&self) -> bool {
        true
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        let obstacle =
            self.search_obstacle.filter(|&reason| !self.is_open() || reason == Reason::Internal);
        let reason = UnknownReason::Stopped(obstacle.unwrap_or(self.interruption));
        self.verdict.as_ref().map(|&(truth, _)| truth).ok_or(reason)
    }

    fn evidence(&self) -> Vec<Evidence> {
        match &self.verdict {
            Some((_, evidence)) => evidence.clone(),
            None => Vec::from_iter(
                self.subject.checked_threads(self.finished_costs).map(Evidence::CheckedThreads),
            ),
        }
    }

    fn take_hints(&mut self, _budget: Duration) -> Vec<Hints> {
        Vec::from_iter(self.lasso().map(|lasso| self.subject.hints(lasso)))
    }
}
