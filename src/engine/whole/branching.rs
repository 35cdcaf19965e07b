//! Decides CTL on a net. Searches on the fly race the diagrams, while questions of reachability
//! make the formula simpler and show the searches where to look.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::Outcome;
use super::diagrams::with_space;
use super::survey::{Knowledge, Part, Survey, efforts};
use crate::base::{Stop, locked};
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::engine::explicit::branching::{Agenda, Ruling, Story};
use crate::engine::runtime::{Control, Share};
use crate::engine::symbolic::check_ctl;
use crate::engine::{Reason, Stats};
use crate::evidence::{Conclusion, Ground, Witness};
use crate::logic::{Ctl, Formula};
use crate::net::{Markings, Net, Predicate};

/// A longer trace is no guide.
const LONGEST_GUIDE: u64 = 100_000;

/// A formula, with what has been learnt about it.
pub(crate) struct Branching<'a> {
    net: &'a Net,
    /// The last is the deadlock.
    atoms: Vec<Predicate>,
    agenda: Agenda,
    /// Whether a marking that satisfies the condition can be reached.
    possible: Mutex<FxHashMap<Formula<usize>, bool>>,
    /// The proofs behind the simpler formula.
    lemmas: Mutex<Vec<Ground>>,
}

type Method<'a> = fn(&Branching<'a>, Survey) -> Outcome;

impl<'a> Branching<'a> {
    pub(super) const METHODS: [(&'static str, Share, Method<'a>); 4] = [
        ("restarts", Share::of(1.0), |this, survey| {
            this.search(survey, |markings| this.agenda.restarts(markings, survey.worker))
        }),
        ("questions of reachability", Share::of(1.0).after(0.5), Self::simplify),
        ("decision diagrams", Share::of(1.5).after(0.7).deep(), Self::by_diagrams),
        ("depth-first search", Share::of(0.7).after(2.0), |this, survey| {
            this.search(survey, |markings| this.agenda.depth_first(markings, survey.worker))
        }),
    ];

    pub(crate) fn new(net: &'a Net, formula: &Formula<Predicate>) -> Self {
        let whole = formula
            .with_whole_conditions(&|part| Predicate::of(part).expect("it speaks of one marking"));
        let (formula, atoms) = whole.numbered();
        let atoms: Vec<_> = atoms.into_iter().cloned().chain([Predicate::Deadlock]).collect();
        let agenda = Agenda::new(at_start(net, &atoms, Ctl::of(&formula)), atoms.len());
        Self { net, atoms, agenda, possible: Mutex::default(), lemmas: Mutex::default() }
    }

    /// Blocks until there is an answer or a limit is reached.
    pub(crate) fn conclude(
        &self,
        knowledge: &Knowledge,
        control: Control,
    ) -> (Result<Conclusion, Reason>, Stats) {
        let bodies = Self::METHODS
            .map(|(name, share, method)| (name, share, move |survey: Survey| method(self, survey)));
        let parts = bodies
            .each_ref()
            .map(|(name, share, body)| -> Part<Conclusion> { (name, *share, body) });
        let (outcome, stats) = knowledge.race(self.net, control, &parts);
        let with_lemmas = |mut conclusion: Conclusion| {
            conclusion.grounds.splice(0..0, locked(&self.lemmas).clone());
            conclusion
        };
        (outcome.map(with_lemmas), stats)
    }

    fn markings(&self, survey: Survey) -> Result<Markings<'a>, Stop> {
        Markings::new(self.net, &self.atoms, survey.meter)
    }

    fn search(
        &self,
        survey: Survey,
        method: impl FnOnce(&Markings) -> Result<Option<Ruling>, Stop>,
    ) -> Outcome {
        let markings = &self.markings(survey)?;
        let Some(Ruling { truth, states, story }) = method(markings)? else {
            return Ok(None);
        };
        let story = story.map(|Story { run, cycle, lasting }| {
            let (initial, steps) = markings.firings(&run).ok_or(Stop::Rejected)?;
            Ok(Story { run: survey.replayed(initial, steps)?, cycle, lasting })
        });
        self.told(truth, Ground::Searched(states), story.transpose()?)
    }

    fn by_diagrams(&self, survey: Survey) -> Outcome {
        let found = with_space(survey, |space| {
            let (forms, atoms) = self.net.normal_forms(&self.atoms, survey.meter)?;
            let ground = Ground::Diagrams(space.count(survey.meter)?);
            let (truth, story) =
                check_ctl(space, (&forms, &atoms), &self.agenda.formula(), survey.meter)?;
            let story = story.map(|Story { run, cycle, lasting }| {
                Ok(Story { run: survey.witness(self.net.least_initial(), &run)?, cycle, lasting })
            });
            self.told(truth, ground, story.transpose()?)
        });
        found.map(Option::flatten)
    }

    fn told(&self, truth: bool, ground: Ground, story: Option<Story<Witness>>) -> Outcome {
        let conclusion = Conclusion::proved(truth, vec![ground]);
        let Some(Story { run, cycle, lasting }) = story else { return Ok(Some(conclusion)) };
        let lasting = lasting.map(&mut |&atom| self.atoms[atom].clone());
        conclusion.explained(self.net, run, cycle, lasting).ok_or(Stop::Rejected).map(Some)
    }

    /// Asks of each part whether it can be true at all, and whether it can be false.
    fn simplify(&self, survey: Survey) -> Outcome {
        let (markings, stopped) = (self.markings(survey)?, self.atoms.len() - 1);
        for effort in efforts() {
            let mut failed = Vec::new();
            let simpler = self.agenda.formula().settled(&mut |part| {
                for value in [true, false] {
                    let condition = part.needed_for(value, stopped);
                    let known = locked(&self.possible).get(&condition).copied();
                    let possible = match known {
                        None if !failed.contains(&condition) => {
                            self.ask(survey, &markings, &condition, effort)?
                        }
                        known => known,
                    };
                    match possible {
                        Some(false) => return Ok(Some(!value)),
                        Some(true) => {}
                        None => failed.push(condition),
                    }
                }
                Ok(None)
            })?;
            let simpler = at_start(self.net, &self.atoms, simpler);
            if let Some(truth) = simpler.constant() {
                return Ok(Some(Conclusion::proved(truth, vec![Ground::Logic])));
            }
            self.agenda.replace(simpler);
            if failed.is_empty() {
                break;
            }
        }
        Ok(None)
    }

    fn ask(
        &self,
        survey: Survey,
        markings: &Markings,
        condition: &Formula<usize>,
        effort: std::time::Duration,
    ) -> Result<Option<bool>, Stop> {
        let target = Predicate::of(&condition.map(&mut |&atom| self.atoms[atom].clone()))
            .ok_or(Stop::Rejected)?;
        let is_possible = match target {
            Predicate::Constant(value) => value,
            _ if target.holds(self.net, &self.net.least_initial()) => true,
            _ => match survey.ask(&target, effort)? {
                Reachable(run) => {
                    let guide = (run.len() <= LONGEST_GUIDE)
                        .then(|| markings.path(run.initial(), run.steps()));
                    guide.flatten().into_iter().for_each(|guide| self.agenda.suggest(guide));
                    true
                }
                Unreachable(proof) => {
                    locked(&self.lemmas).push(Ground::Proof(proof));
                    false
                }
                Unknown(_) => return Ok(None),
            },
        };
        locked(&self.possible).insert(condition.clone(), is_possible);
        Ok(Some(is_possible))
    }
}

/// Drops the parts that the initial marking settles, if there is only one.
fn at_start(net: &Net, atoms: &[Predicate], formula: Ctl) -> Ctl {
    let initial = net.least_initial();
    if net.has_one_start() {
        formula.in_state(&|atom| atoms[atom].holds(net, &initial))
    } else {
        formula
    }
}
