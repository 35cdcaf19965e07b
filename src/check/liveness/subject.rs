//! What a check of LTL needs of a net, and of a program.

use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use crate::base::{Meter, Stop};
use crate::check::answer::Evidence;
use crate::check::attempt::Attempt;
use crate::engine::{Hints, Reason};
use crate::evidence::{Lasso, ProgramProof, Proof, Witness};
use crate::logic::{Formula, Ltl};
use crate::net::{Markings, Net, Predicate};
use crate::program::Program;
use crate::program::ir::{Expr, Goal};
use crate::program::lowering::Lowered;
use crate::program::machine::{Crowd, Machine, Purpose};
use crate::space::{Path, TransitionSystem};

pub(in crate::check) trait Subject: Clone + Sync {
    type Atom: Clone + Eq + Hash + Sync;
    type System: TransitionSystem;

    /// One atom for a formula that speaks of one state.
    fn condition(formula: &Formula<Self::Atom>) -> Self::Atom;

    /// Unless the formula `counts_steps`, steps that change no atom may be taken as one.
    fn system(
        &self,
        atoms: &[Self::Atom],
        counts_steps: bool,
        meter: &Meter,
    ) -> Result<Self::System, Stop>;

    fn trusts(_system: &Self::System) -> Vec<&'static str> {
        Vec::new()
    }

    fn replay(&self, system: &Self::System, ltl: &Ltl<Self::Atom>, path: &Path) -> Option<Lasso>;

    fn hints(&self, lasso: &Lasso) -> Hints;

    fn replay_old(&self, ltl: &Ltl<Self::Atom>, hints: &Hints) -> Option<Lasso>;

    fn has_threads(&self) -> bool {
        false
    }

    /// Whether its net is unlikely to prove what a search cannot.
    fn is_best_searched(&self) -> bool {
        false
    }

    /// What it means that the initial states of so many costs have been searched.
    fn checked_threads(&self, _costs: u32) -> Option<u32> {
        None
    }

    /// All that follows is about this net.
    fn prepare_net(&mut self, _attempt: &Attempt, _effort: Option<Duration>) -> Result<(), Reason> {
        Ok(())
    }

    fn net(&self) -> &Net;

    fn target(&self, condition: &Self::Atom) -> Option<Predicate>;

    /// At least the markings at which a run stops and the condition is false.
    fn stop_unless(&self, condition: &Self::Atom) -> Option<Predicate>;

    fn evidence(&self, proof: Proof) -> Evidence;

    fn path(_system: &Self::System, _witness: &Witness) -> Option<Path> {
        None
    }
}

#[derive(Clone)]
pub(in crate::check) struct OfNet<'a>(pub(in crate::check) &'a Net);

#[derive(Clone)]
pub(in crate::check) struct OfProgram<'a> {
    program: &'a Program,
    lowered: Arc<Lowered>,
}

impl<'a> Subject for OfNet<'a> {
    type Atom = Predicate;
    type System = Markings<'a>;

    fn condition(formula: &Formula<Predicate>) -> Predicate {
        Predicate::of(formula).expect("it speaks of one marking")
    }

    fn system(&self, atoms: &[Predicate], _: bool, meter: &Meter) -> Result<Markings<'a>, Stop> {
        Markings::new(self.0, atoms, meter)
    }

    fn replay(&self, system: &Markings, ltl: &Ltl<Predicate>, path: &Path) -> Option<Lasso> {
        let (initial, steps) = system.firings(path)?;
        Lasso::of_net(self.0, ltl, initial, steps, path.cycle)
    }

    fn hints(&self, lasso: &Lasso) -> Hints {
        Hints::of_lasso(self.0, lasso)
    }

    fn replay_old(&self, ltl: &Ltl<Predicate>, hints: &Hints) -> Option<Lasso> {
        let (initial, steps) = hints.old_trace(self.0)?;
        Lasso::of_net(self.0, ltl, initial, steps, Some(hints.cycle?))
    }

    fn net(&self) -> &Net {
        self.0
    }

    fn target(&self, condition: &Predicate) -> Option<Predicate> {
        Some(condition.clone())
    }

    fn stop_unless(&self, condition: &Predicate) -> Option<Predicate> {
        Some(Predicate::And(vec![condition.clone().negated(), Predicate::Deadlock]))
    }

    fn evidence(&self, proof: Proof) -> Evidence {
        Evidence::Proof(proof)
    }

    fn path(system: &Markings, witness: &Witness) -> Option<Path> {
        let mut path = system.path(witness.initial(), witness.steps())?;
        path.cycle = system.has_stopped(path.last()).then_some(path.actions.len());
        Some(path)
    }
}

impl<'a> OfProgram<'a> {
    pub(in crate::check) fn new(program: &'a Program) -> Self {
        Self { program, lowered: Arc::default() }
    }
}

impl Subject for OfProgram<'_> {
    type Atom = Expr;
    type System = Machine;

    fn condition(formula: &Formula<Expr>) -> Expr {
        let each = || formula.parts().iter().map(Self::condition).collect();
        match formula {
            Formula::Constant(value) => Expr::Constant((*value).into()),
            Formula::Atom(atom) => atom.clone(),
            Formula::Not(inner) => Self::condition(inner).negated(),
            Formula::And(_) => Expr::And(each()),
            Formula::Or(_) => Expr::Or(each()),
            Formula::Implies(pair) => {
                Expr::Or(vec![Self::condition(&pair[0]).negated(), Self::condition(&pair[1])])
            }
            Formula::Xor(parts) => Self::condition(&Formula::without_xor(parts)),
            _ => unreachable!("it speaks of one state"),
        }
    }

    fn system(&self, atoms: &[Expr], counts_steps: bool, _: &Meter) -> Result<Machine, Stop> {
        let goals: Vec<_> = atoms.iter().cloned().map(Goal::State).collect();
        Ok(Machine::new(&self.program.code, &goals, Purpose::Runs { counts_steps }, Crowd::Any))
    }

    fn trusts(system: &Machine) -> Vec<&'static str> {
        system.reductions()
    }

    fn replay(&self, system: &Machine, ltl: &Ltl<Expr>, path: &Path) -> Option<Lasso> {
        let (schedule, cycle) = system.schedule_of_run(path)?;
        Lasso::of_program(&self.program.code, ltl, schedule, cycle)
    }

    fn hints(&self, lasso: &Lasso) -> Hints {
        Hints::of_lasso(&Net::default(), lasso)
    }

    fn replay_old(&self, ltl: &Ltl<Expr>, hints: &Hints) -> Option<Lasso> {
        let schedule = (**hints.schedule.as_ref()?).clone();
        let cycle = hints.cycle?..schedule.moves.len();
        Lasso::of_program(&self.program.code, ltl, schedule, Some(cycle))
    }

    fn has_threads(&self) -> bool {
        true
    }

    fn is_best_searched(&self) -> bool {
        !self.program.code.is_open()
    }

    fn checked_threads(&self, costs: u32) -> Option<u32> {
        self.program.code.threads_within(costs)
    }

    fn prepare_net(&mut self, attempt: &Attempt, effort: Option<Duration>) -> Result<(), Reason> {
        self.lowered = attempt.lowered(self.program, effort)?;
        Ok(())
    }

    fn net(&self) -> &Net {
        &self.lowered.net
    }

    fn target(&self, condition: &Expr) -> Option<Predicate> {
        self.lowered.target(&self.program.code, &Goal::State(condition.clone()))
    }

    fn stop_unless(&self, condition: &Expr) -> Option<Predicate> {
        let unmet = self.target(&condition.clone().negated())?;
        Some(Predicate::Or(vec![
            Predicate::And(vec![unmet, Predicate::Deadlock]),
            self.lowered.has_failed(),
        ]))
    }

    fn evidence(&self, proof: Proof) -> Evidence {
        Evidence::ProgramProof(ProgramProof::OfNet(proof, Arc::clone(&self.lowered)))
    }
}
