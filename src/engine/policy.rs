//! Which method of reachability gets what share of the cores, and why.
//!
//! `portfolio` starts them. The shares are relative, and delays are in turns of the scheduler.

use super::runtime::Share;
use crate::net::{Formula, Problem};

/// A method's name, as `--stats` shows it, and its share.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) name: &'static str,
    pub(super) share: Share,
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    /// The complete search of the chosen strategy, by its name.
    MainSearch(&'static str),
    OldTrace,
    SharedTraces,
    Restarts,
    RestartsFromTarget,
    Reductions,
    ReducedEquation,
    OldBasis,
    Walks,
    WideWalks,
    GrownSum,
    CaseSplits,
    LateCaseSplits,
    Exhaustive,
    GuessingBackward,
    Backward,
    Counters,
    Invariants,
    Diagrams,
}

impl Role {
    /// Whether it can end in a proof that trusts nothing, or starts methods that can.
    pub(super) fn certifies(self) -> bool {
        !matches!(
            self,
            Self::SharedTraces
                | Self::RestartsFromTarget
                | Self::Walks
                | Self::WideWalks
                | Self::Diagrams
        )
    }
}

/// What the shares depend on.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    /// How much a search that the state equation guides is worth, against a blind one.
    guidance: f64,
    /// The turns for which the main search runs alone. On a small net it ends with a shortest trace.
    head_start: f64,
    /// Some rule only adds tokens, so there is likely no end of markings.
    pub(super) is_endless: bool,
    is_upward_closed: bool,
}

impl Policy {
    #[rustfmt::skip]
    pub(super) fn slot(self, role: Role) -> Slot {
        let Self { guidance, head_start, is_endless, is_upward_closed } = self;
        let (guided, blind) = (guidance.sqrt(), 1.0 / guidance);
        let (name, weight, delay) = match role {
            // It is complete and gives shortest traces, so it always runs.
            Role::MainSearch(name)   => (name, 1.0, 0.0),
            // Old evidence is quick to try, and after a small edit it is mostly right.
            Role::OldTrace           => ("search from the old trace", 2.0, 0.5),
            Role::SharedTraces       => ("another property's trace", 1.0, 0.9),
            Role::OldBasis           => ("old basis", 30.0, 0.0),
            // They pay where the estimate is nearly exact, and one search sinks into dead ends.
            Role::Restarts           => ("restarts", guided, 1.0),
            Role::RestartsFromTarget => ("restarts from the target", guided, 4.0),
            // All that follow wait for its result.
            Role::Reductions         => ("reductions", 2.0 * blind, head_start),
            Role::ReducedEquation    => ("state equation", 1.0, 0.0),
            Role::Walks              => ("random walks", blind, 0.0),
            Role::WideWalks          => ("random walks", 1.5 * blind, head_start),
            // It is one pass, and pays only where the first linear program is slow.
            Role::GrownSum           => ("invariants", 4.0, head_start),
            // Half guided: its solutions steer walks.
            Role::CaseSplits         => ("case splits", blind.sqrt(), 0.0),
            Role::LateCaseSplits     => ("case splits", 1.0, 0.0),
            // It can only prove something if the markings come to an end.
            Role::Exhaustive         => ("exhaustive search", if is_endless { 0.5 } else { 2.0 } * blind, 0.0),
            // Guesses find most proofs. The plain search is there to be complete.
            Role::GuessingBackward   => ("backward search with guesses", blind, 0.0),
            Role::Backward           => ("backward search", 0.5 * blind, 0.0),
            // The only prover for endless markings and a target that backward search cannot state.
            Role::Counters           => ("counter abstraction", if is_endless && !is_upward_closed { 2.0 } else { 0.3 } * blind, 0.0),
            Role::Invariants         => ("invariants", 0.7 * blind, 0.0),
            // The others settle most questions before a diagram could be built.
            Role::Diagrams           => ("decision diagrams", 2.0 * blind, 10.0),
        };
        let share = Share::of(weight).after(delay);
        Slot { name, share: if matches!(role, Role::Diagrams) { share.deep() } else { share } }
    }

    pub(super) fn of(problem: &Problem) -> Self {
        /// The arcs that the main search can set up in one turn.
        const ARCS_PER_TURN: f64 = 20_000.0;
        Self {
            guidance: guidance(problem),
            head_start: 1.0 + problem.system.size() as f64 / ARCS_PER_TURN,
            is_endless: false,
            is_upward_closed: false,
        }
    }

    /// The same for the provers, which work on `reduced`.
    pub(super) fn for_provers(self, reduced: &Problem) -> Self {
        let mut plain_rules = reduced.system.rules.iter().filter(|rule| rule.transfers.is_empty());
        Self {
            is_endless: plain_rules.any(|rule| rule.effect.iter().all(|&(_, change)| change > 0)),
            is_upward_closed: reduced.target.atoms().iter().all(|atom| !atom.upper),
            ..self
        }
    }
}

/// For a target that fixes most places the state equation is nearly exact, and a blind method has
/// little chance.
fn guidance(Problem { system, target, .. }: &Problem) -> f64 {
    let Formula::And(parts) = target else { return 1.0 };
    let capped = parts.iter().filter(|part| matches!(part, Formula::Atom(atom) if atom.upper));
    if 10 * capped.count() > 9 * system.place_count() { 16.0 } else { 1.0 }
}
