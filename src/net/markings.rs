//! A net as a transition system, with all its runs: no step is left out, and none is added.

use fixedbitset::FixedBitSet;

use super::{
    Counts, EnabledIndex, Encoding, Marking, Net, PlaceId, Predicate, RuleId, Step, System, Tokens,
    TransitionId, View, lookup,
};
use crate::base::{Meter, Stop, checkpoint};
use crate::space::{Action, Expansion, Habit, Path, TransitionSystem};

/// Beyond so much work, the starts of one cost or the choices of one marking are not all listed.
const MOST_WORK: u64 = 200_000_000;
/// A marking with thousands of wide successors takes seconds, so its work is spent in slices.
const SLICE: u64 = 200_000;

pub(crate) struct Markings<'a> {
    net: &'a Net,
    system: System,
    /// By rule.
    transitions: Vec<TransitionId>,
    index: EnabledIndex,
    encoding: Encoding,
    atoms: Vec<Predicate>,
    work_of_atoms: u64,
}

pub(crate) struct Buffers {
    view: View,
    enabled: Vec<RuleId>,
    /// By transition.
    is_enabled: FixedBitSet,
    next: Counts,
    key: Vec<u8>,
}

impl<'a> Markings<'a> {
    pub(crate) fn new(net: &'a Net, atoms: &[Predicate], meter: &Meter) -> Result<Self, Stop> {
        let (system, transitions) = System::with_all_steps(net, meter)?;
        let (index, encoding) = (EnabledIndex::new(&system), Encoding::packed_to(&system.initial));
        let work_of_atoms = atoms.iter().map(|atom| atom.size(net) as u64).sum();
        Ok(Self { net, system, transitions, index, encoding, atoms: atoms.to_vec(), work_of_atoms })
    }

    /// The initial marking and the steps of a path.
    pub(crate) fn firings(&self, path: &Path) -> Option<(Marking, Vec<Step>)> {
        let Buffers { mut view, mut next, mut key, .. } = self.scratch();
        view.load(|counts| self.encoding.read(&path.states[0], counts));
        let initial = view.dense().to_vec();
        let steps = path.actions.iter().zip(path.states.windows(2)).map(|(action, pair)| {
            let transition = TransitionId::from_index(action.mover as usize);
            let rule = &self.system.rules[self.transitions.binary_search(&transition).ok()?];
            let mut step = Step::from(transition);
            if !rule.transfers.is_empty() {
                view.load(|counts| self.encoding.read(&pair[0], counts));
                let _ = rule.fire(&view, &mut next, &mut |next, choices| {
                    self.encoding.write(next, &mut key);
                    step.choices = choices.to_vec();
                    if key[..] == pair[1][..] { Err(Stop::Interrupted) } else { Ok(()) }
                });
            }
            Some(step)
        });
        Some((initial, steps.collect::<Option<_>>()?))
    }

    /// The opposite of [`Self::firings`].
    pub(crate) fn path<'s>(
        &self,
        initial: &[Tokens],
        steps: impl Iterator<Item = &'s Step>,
    ) -> Option<Path> {
        let mut marking = initial.to_vec();
        let mut path = Path { states: vec![self.encoded(&marking).into()], ..Path::default() };
        for step in steps {
            checkpoint(5 * marking.len());
            self.net.fire(step, &mut marking).ok()?;
            path.actions.push(Action::of(step.transition.index() as u32));
            path.states.push(self.encoded(&marking).into());
        }
        Some(path)
    }

    /// Replaces `counts` with the marking of a state.
    pub(crate) fn read(&self, state: &[u8], counts: &mut Counts) {
        counts.clear();
        self.encoding.read(state, counts);
    }

    pub(crate) fn has_stopped(&self, state: &[u8]) -> bool {
        let buffers = &mut self.scratch();
        self.expand_if(state, buffers, &mut Expansion::default(), &Meter::unlimited(), |_| false)
            .is_ok()
            && buffers.enabled.is_empty()
    }

    fn encoded(&self, marking: &[Tokens]) -> Vec<u8> {
        let counts =
            self.net.place_ids().zip(marking.iter().copied()).filter(|&(_, count)| count > 0);
        let mut key = Vec::new();
        self.encoding.write(&counts.collect(), &mut key);
        key
    }

    /// Shares `extra` tokens among the `open` places in every way.
    fn share(
        &self,
        marking: &mut Marking,
        open: &[PlaceId],
        extra: u32,
        out: &mut Expansion,
    ) -> Result<(), Stop> {
        checkpoint(10 + open.len() + marking.len());
        out.work += 10 + open.len() as u64;
        if out.work > MOST_WORK {
            return Err(Stop::Overflow);
        }
        if extra == 0 {
            out.work += 100 + 5 * marking.len() as u64;
            out.push(Action::REST, 0, |bytes| bytes.extend(self.encoded(marking)));
            return Ok(());
        }
        for (position, place) in open.iter().enumerate() {
            let (start, before) = (self.net.place(*place).start(), marking[place.index()]);
            let least = if position + 1 == open.len() { extra } else { 1 };
            for taken in
                (least..=extra).take_while(|&taken| start.contains(before + u64::from(taken)))
            {
                marking[place.index()] = before + u64::from(taken);
                self.share(marking, &open[position + 1..], extra - taken, out)?;
            }
            marking[place.index()] = before;
        }
        Ok(())
    }
}

impl Buffers {
    fn satisfy(&self, predicate: &Predicate) -> bool {
        match predicate {
            Predicate::Constant(value) => *value,
            Predicate::Compare(comparison) => comparison.holds(self.view.dense()),
            Predicate::Enabled(transition) => self.is_enabled.contains(transition.index()),
            Predicate::Deadlock => self.enabled.is_empty(),
            Predicate::Not(inner) => !self.satisfy(inner),
            Predicate::And(parts) => parts.iter().all(|part| self.satisfy(part)),
            Predicate::Or(parts) => parts.iter().any(|part| self.satisfy(part)),
        }
    }
}

impl TransitionSystem for Markings<'_> {
    type Scratch = Buffers;

    fn scratch(&self) -> Buffers {
        let (enabled, next, key) = Default::default();
        let is_enabled = FixedBitSet::with_capacity(self.net.transitions.len());
        Buffers { view: View::initial(&self.system), enabled, is_enabled, next, key }
    }

    fn initial(&self, cost: u32, _: &mut Buffers, out: &mut Expansion) -> Result<bool, Stop> {
        let start = |place: &PlaceId| self.net.place(*place).start();
        let open: Vec<_> = self.net.place_ids().filter(|place| !start(place).is_exact()).collect();
        self.share(&mut self.net.least_initial(), &open, cost, out)?;
        let room =
            open.iter().map(start).map(|start| start.max.map_or(u64::MAX, |max| max - start.min));
        Ok(room.fold(0, u64::saturating_add) > cost.into())
    }

    fn expand(&self, state: &[u8], buffers: &mut Buffers, out: &mut Expansion) -> Result<(), Stop> {
        self.expand_if(state, buffers, out, &Meter::unlimited(), |_| true)
    }

    fn expand_if(
        &self,
        state: &[u8],
        buffers: &mut Buffers,
        out: &mut Expansion,
        meter: &Meter,
        is_wanted: impl FnOnce(&[usize]) -> bool,
    ) -> Result<(), Stop> {
        let transition = |rule: &RuleId| self.transitions[rule.index()].index();
        buffers.view.load(|counts| self.encoding.read(state, counts));
        buffers.enabled.iter().for_each(|rule| buffers.is_enabled.remove(transition(rule)));
        out.work += self.index.collect(&self.system, &buffers.view, &mut buffers.enabled) as u64;
        buffers.is_enabled.extend(buffers.enabled.iter().map(transition));
        out.atoms.extend((0..self.atoms.len()).filter(|&atom| buffers.satisfy(&self.atoms[atom])));
        out.work += self.work_of_atoms + 8 * state.len() as u64;
        if !is_wanted(&out.atoms) {
            return Ok(());
        }
        let Buffers { view, enabled, next, key, .. } = buffers;
        let mut listed = &enabled[..];
        if let Some(habit) = out.habit.filter(|_| enabled.len() > 4 * Habit::FEW) {
            (out.work, out.is_partial) = (out.work + 12 * enabled.len() as u64, true);
            listed = enabled
                .select_nth_unstable_by_key(Habit::FEW, |rule| habit.rank(transition(rule) as u32))
                .0;
        }
        let mut spent = 0;
        listed.iter().try_for_each(|rule| {
            self.system.rule(*rule).fire(view, next, &mut |next, choices| {
                self.encoding.write(next, key);
                out.push(Action::of(transition(rule) as u32), 0, |bytes| {
                    bytes.extend_from_slice(key)
                });
                out.work += (20 + 4 * next.len() + 200 * choices.len()) as u64;
                if out.work > SLICE {
                    spent += out.work;
                    meter.spend(std::mem::take(&mut out.work) as usize)?;
                }
                if choices.is_empty() || spent + out.work < MOST_WORK / 20 {
                    Ok(())
                } else {
                    Err(Stop::Overflow)
                }
            })
        })
    }

    fn may_pump(&self, earlier: &[u8], later: &[u8]) -> bool {
        let (mut less, mut more) = (Counts::new(), Counts::new());
        self.encoding.read(earlier, &mut less);
        self.encoding.read(later, &mut more);
        less != more && less.iter().all(|&(place, count)| lookup(&more, place) >= count)
    }
}
