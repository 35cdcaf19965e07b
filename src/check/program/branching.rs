//! Decides CTL on a program, by searches of its states. With `[*]` it holds if it does for each
//! number of threads, so there the searches can only refute it.

use crate::base::Stop;
use crate::check::attempt::Attempt;
use crate::check::inquiry::Inquiry;
use crate::check::{Evidence, UnknownReason};
use crate::engine::runtime::{Method, Share, race};
use crate::engine::{Agenda, Reason, Ruling, Story};
use crate::evidence::{Execution, ProgramProof};
use crate::logic::{Ctl, Formula};
use crate::program::Program;
use crate::program::ir::{Expr, Goal};
use crate::program::machine::{Crowd, Machine, Purpose};

pub(in crate::check) struct ProgramCtl<'a> {
    program: &'a Program,
    atoms: Vec<&'a Expr>,
    agenda: Agenda,
    outcome: Result<(bool, Vec<Evidence>), Reason>,
}

impl<'a> ProgramCtl<'a> {
    pub(in crate::check) fn new(program: &'a Program, formula: &'a Formula<Expr>) -> Self {
        let (formula, atoms) = formula.numbered();
        let agenda = Agenda::new(Ctl::of(&formula), atoms.len());
        Self { program, atoms, agenda, outcome: Err(Reason::Timeout) }
    }

    fn verdict(&self, machine: &Machine, ruling: Ruling) -> Result<(bool, Vec<Evidence>), Stop> {
        let Ruling { truth, states, story } = ruling;
        let mut evidence = Vec::new();
        if let Some(Story { run, lasting, .. }) = story {
            let (mut schedule, round) = machine.schedule_of_run(&run).ok_or(Stop::Rejected)?;
            round.iter().for_each(|round| schedule.moves.truncate(round.end));
            let run = Execution::of_schedule(&self.program.code, schedule).ok_or(Stop::Rejected)?;
            let lasting = lasting.map(&mut |&atom| self.atoms[atom].clone());
            evidence.push(Evidence::Branch { run, cycle: round.map(|round| round.start), lasting });
        }
        let trusts = [vec!["CTL search"], machine.reductions()].concat();
        evidence.push(Evidence::ProgramProof(ProgramProof::Exhaustive { states, trusts }));
        Ok((truth, evidence))
    }
}

impl Inquiry for ProgramCtl<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        self.outcome = attempt.raced(|control| {
            let goals: Vec<_> = self.atoms.iter().map(|&atom| Goal::State(atom.clone())).collect();
            let purpose = Purpose::Runs { counts_steps: true };
            let machine = &Machine::new(&self.program.code, &goals, purpose, Crowd::Any);
            let (this, verdict) = (&*self, &|ruling| self.verdict(machine, ruling));
            let restarts = Method::new("restarts", Share::of(1.0), move |worker| {
                this.agenda.restarts(machine, worker)?.map(verdict).transpose()
            });
            let deep =
                Method::new("depth-first search", Share::of(2.0).after(2.0), move |worker| {
                    this.agenda.depth_first(machine, worker)?.map(verdict).transpose()
                });
            race(control, vec![restarts, deep])
        });
    }

    fn open_searches(&mut self, _shortest: bool) -> usize {
        matches!(self.outcome, Err(Reason::Timeout)).into()
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        self.outcome.as_ref().map(|found| found.0).map_err(|&why| UnknownReason::Stopped(why))
    }

    fn evidence(&self) -> Vec<Evidence> {
        let checked = self.program.code.threads_within(self.agenda.finished_costs());
        match &self.outcome {
            Ok((_, evidence)) => evidence.clone(),
            Err(_) => Vec::from_iter(checked.map(Evidence::CheckedThreads)),
        }
    }
}
