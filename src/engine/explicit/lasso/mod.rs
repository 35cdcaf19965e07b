//! Searches any transition system for a fair run that an automaton accepts.
//!
//! | Method | Is good at |
//! |---|---|
//! | Breadth first | Short lassos. It has the first turns alone, which settles small models |
//! | Depth first | Proofs, since it stores the least |
//! | Restarts | Cycles in spaces too large to list, since each restart has its own habits |

mod depth;

use depth::{DepthFirst, Ending};

use crate::base::Stop;
use crate::engine::directed::luby;
use crate::engine::runtime::{Control, Method, Share, Worker, race};
use crate::engine::{Reason, Stats};
use crate::logic::{Assumptions, Automaton, Promises};
use crate::space::{Expansion, Graph, Habit, Path, Product, Route, StateId, TransitionSystem};

/// The turns for which breadth-first search runs alone, and the work after which it leaves its
/// memory to the others.
const HEAD_START: f64 = 6.0;
const MOST_WORK_IN_BREADTH: u64 = 300_000_000;
/// The shortest restart, which is longer where states are large.
const WORK_OF_RESTART: u64 = 300_000;
const WORK_FOR_A_BYTE: u64 = 3000;
/// How hard to try for a cycle after a prefix that is a violation already.
const WORK_OF_COMPLETING: u64 = 30_000_000;
/// A cycle that gains something is sought among so many of the nearest states, and is so long at most.
const NEAREST_TO_PUMP: usize = 500;
const LONGEST_PUMP: usize = 200;

pub(crate) struct LassoSearch<'a, S, E> {
    pub(crate) system: &'a S,
    pub(crate) automaton: &'a Automaton,
    pub(crate) fairness: &'a Assumptions,
    /// Gives the evidence, if the path is a fair violation or can only go on as a violation.
    pub(crate) confirm: &'a (dyn Fn(&Path) -> Option<E> + Sync),
}

pub(crate) enum Found<E> {
    Violation(E),
    /// There is none from the initial states of this cost.
    Nothing {
        states: usize,
        has_dearer_starts: bool,
        work: std::time::Duration,
    },
}

/// Where a search begins.
struct Start {
    /// The runs go on from the end of each of these.
    prefixes: Vec<Path>,
    has_dearer_starts: bool,
}

type Outcome<E> = Result<Option<Found<E>>, Stop>;

impl<S: TransitionSystem, E: Send> LassoSearch<'_, S, E> {
    /// Searches the runs from the initial states of this cost, and some from dearer ones. `guides`
    /// lead to states that a blind search would hardly meet.
    pub(crate) fn run(
        &self,
        cost: u32,
        guides: Vec<Path>,
        control: Control,
    ) -> (Result<Found<E>, Reason>, Stats) {
        let breadth =
            |worker: &Worker| self.breadth_first(&self.start(cost)?, MOST_WORK_IN_BREADTH, worker);
        let depth = |worker: &Worker| self.depth_first(&self.start(cost)?, None, worker);
        let restarts = |worker: &Worker| {
            let mut starts = vec![self.start(cost)?];
            while starts.len() < 4 && starts[0].has_dearer_starts {
                starts.push(self.start(cost + (1 << (starts.len() - 1)))?);
            }
            starts.extend(
                guides
                    .into_iter()
                    .map(|guide| Start { prefixes: vec![guide], has_dearer_starts: false }),
            );
            self.restarts(&starts, u64::MAX, worker)
        };
        race(
            control,
            vec![
                Method::new("breadth-first search for a lasso", Share::of(1.0), breadth),
                Method::new(
                    "depth-first search for a lasso",
                    Share::of(3.0).after(HEAD_START),
                    depth,
                ),
                Method::new("restarts", Share::of(3.0).after(HEAD_START), restarts),
            ],
        )
    }

    /// The evidence for a prefix that may be a violation, whatever follows. It gets a cycle too, if
    /// one is near.
    pub(crate) fn confirm_prefix(&self, prefix: Path, control: Control) -> Option<E> {
        let evidence = (self.confirm)(&prefix)?;
        if prefix.cycle.is_some() {
            return Some(evidence);
        }
        let method = |worker: &Worker| self.completed(prefix, worker);
        race(control, vec![Method::new("", Share::of(1.0), method)]).0.ok().or(Some(evidence))
    }

    fn start(&self, cost: u32) -> Result<Start, Stop> {
        let mut out = Expansion::default();
        let has_dearer_starts = self.system.initial(cost, &mut self.system.scratch(), &mut out)?;
        let prefixes = out.successors().map(|first| Path {
            cost,
            states: vec![first.state.into()],
            ..Path::default()
        });
        Ok(Start { prefixes: prefixes.collect(), has_dearer_starts })
    }

    fn product(
        &self,
        start: &Start,
        worker: &Worker,
    ) -> Result<(Product<'_, S>, Vec<StateId>), Stop> {
        let mut product = Product::new(self.system, self.automaton, self.fairness);
        let roots: Result<Vec<_>, _> =
            start.prefixes.iter().map(|prefix| product.roots(prefix, worker.meter)).collect();
        Ok((product, roots?.concat()))
    }

    fn breadth_first(&self, start: &Start, most_work: u64, worker: &Worker) -> Outcome<E> {
        let ((mut product, roots), meter) = (self.product(start, worker)?, worker.meter);
        let (mut graph, begun, mut next_look) = (Graph::new(&roots), meter.spent(), 16);
        while !graph.is_whole() {
            graph.grow(&mut product, |_| true, meter)?;
            let count = graph.expanded();
            if count <= NEAREST_TO_PUMP
                && let Some(found) =
                    self.pumped(start, &product, graph.route_to(count - 1), worker)?
            {
                return Ok(Some(Found::Violation(found)));
            }
            if count.is_multiple_of(16) {
                worker.count_states(16);
                worker.hold(product.memory() + graph.memory())?;
            }
            let is_late = meter.spent() - begun > most_work;
            if count >= next_look || is_late || graph.is_whole() {
                next_look = 2 * count;
                let lasso = graph.lasso(self.fairness, meter)?;
                if let Some(route) = lasso.or(graph.doomed.map(|node| graph.route_to(node))) {
                    return self.conclude(start, &product, route, worker);
                }
            }
            if is_late && !graph.is_whole() {
                return Ok(None);
            }
        }
        exhausted(start, &product, worker)
    }

    /// With a `round`, it is one of the restarts.
    fn depth_first(&self, start: &Start, round: Option<usize>, worker: &Worker) -> Outcome<E> {
        let ((mut product, roots), mut most_work) = (self.product(start, worker)?, u64::MAX);
        if let Some(round) = round {
            // A fixed order keeps to a few participants, and soon comes round. Noise gets further.
            let seed = fastrand::Rng::with_seed(round as u64).u64(..);
            product.adopt(Habit { seed, noise: [0, 0, 14, 20][round % 4], draw: 0 });
            let states = roots.first().map_or(0, |&root| product.parts(root).0.len());
            most_work = (WORK_OF_RESTART + WORK_FOR_A_BYTE * states as u64)
                * (luby(round as u64) as u64).pow(2);
        }
        match DepthFirst::new(&mut product, worker).run(&roots, most_work)? {
            // A step that the habit has left out may make the cycle unfair.
            Ending::Found(route) if round.is_some() && !self.fairness.is_empty() => self
                .conclude(start, &product, route, worker)
                .or_else(|stop| if stop == Stop::Rejected { Ok(None) } else { Err(stop) }),
            Ending::Found(route) => self.conclude(start, &product, route, worker),
            Ending::Exhausted if round.is_some() => Ok(None),
            Ending::Exhausted => exhausted(start, &product, worker),
            Ending::Cut(route) => {
                Ok(self.pumped(start, &product, route, worker)?.map(Found::Violation))
            }
        }
    }

    fn restarts(&self, starts: &[Start], most_work: u64, worker: &Worker) -> Outcome<E> {
        let begun = worker.meter.spent();
        for round in (1..).take_while(|_| worker.meter.spent() - begun < most_work) {
            worker.meter.spend(10_000)?;
            if let Some(found) =
                self.depth_first(&starts[(round + round / 4) % starts.len()], Some(round), worker)?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn conclude(
        &self,
        start: &Start,
        product: &Product<S>,
        route: Route,
        worker: &Worker,
    ) -> Outcome<E> {
        let path = whole_path(start, product, &route);
        let evidence = match path.cycle {
            Some(_) => Some((self.confirm)(&path).ok_or(Stop::Rejected)?),
            None => self.completed(path, worker)?,
        };
        Ok(evidence.map(Found::Violation))
    }

    fn completed(&self, prefix: Path, worker: &Worker) -> Result<Option<E>, Stop> {
        let automaton = &Automaton::of_any_run();
        let (search, bare) = (LassoSearch { automaton, ..*self }, (self.confirm)(&prefix));
        let start = [Start { prefixes: vec![prefix], has_dearer_starts: false }];
        // Where the prefix alone does not convince the check, only a cycle can.
        let most_work = if bare.is_some() { WORK_OF_COMPLETING } else { u64::MAX };
        let found = match search.breadth_first(&start[0], WORK_OF_COMPLETING / 3, worker) {
            Ok(None) => search.restarts(&start, most_work, worker),
            found => found,
        };
        match found {
            Ok(Some(Found::Violation(evidence))) => Ok(Some(evidence)),
            Err(stop) if bare.is_none() => Err(stop),
            _ => Ok(bare),
        }
    }

    /// Tries the last steps of a route as a cycle that gains something in each round.
    fn pumped(
        &self,
        start: &Start,
        product: &Product<S>,
        mut route: Route,
        worker: &Worker,
    ) -> Result<Option<E>, Stop> {
        let state_at =
            |at: usize| at.checked_sub(1).map_or(route.root, |at| route.edges[at].target);
        let (last, reader) = product.parts(state_at(route.edges.len()));
        let (mut promises, mut cycles) = (Promises::MAX, Vec::new());
        for at in (0..route.edges.len()).rev().take(LONGEST_PUMP) {
            promises &= route.edges[at].promises;
            let (earlier, earlier_reader) = product.parts(state_at(at));
            if promises == 0 && earlier_reader == reader {
                worker.meter.spend(100 + 20 * last.len())?;
                cycles.extend(self.system.may_pump(earlier, last).then_some(at));
            }
        }
        // The shortest is the best, and a longer one is more likely fair.
        for at in (0..).map(|power| (1 << power) - 1).map_while(|position| cycles.get(position)) {
            route.cycle = Some(*at);
            let path = whole_path(start, product, &route);
            worker.meter.spend((1000 + 50 * last.len()) * path.actions.len())?;
            if let Some(evidence) = (self.confirm)(&path) {
                return Ok(Some(self.pumped_earlier(path).unwrap_or(evidence)));
            }
        }
        Ok(None)
    }

    /// The search may have gone round many times before it looked.
    fn pumped_earlier(&self, path: Path) -> Option<E> {
        let (last_start, actions) = (path.cycle?, &path.actions);
        let period = actions.len() - last_start;
        let first_start =
            (0..last_start).rev().take_while(|&at| actions[at] == actions[at + period]).last()?;
        let starts = (0..).map(|power| first_start + (1 << power) - 1);
        starts.take_while(|&start| start < last_start).find_map(|start| {
            let mut shorter = Path { cycle: Some(start), ..path.clone() };
            shorter.cut(start + period);
            (self.confirm)(&shorter)
        })
    }
}

fn whole_path<S: TransitionSystem>(start: &Start, product: &Product<S>, route: &Route) -> Path {
    let rest = product.path(route.root, &route.edges, route.cycle);
    let prefix = start.prefixes.iter().find(|prefix| *prefix.last() == *rest.states[0]);
    prefix.expect("each root ends a prefix").followed_by(rest).tightened()
}

fn exhausted<S: TransitionSystem, E>(
    start: &Start,
    product: &Product<S>,
    worker: &Worker,
) -> Outcome<E> {
    let work = std::time::Duration::from_nanos(worker.meter.spent());
    let nothing =
        Found::Nothing { states: product.len(), has_dearer_starts: start.has_dearer_starts, work };
    if product.is_incomplete { Err(Stop::Overflow) } else { Ok(Some(nothing)) }
}
