//! Gives a marking that has come up an estimate of its own, by the cheapest means that will do.

use super::best_first::{Entry, LpSolves, Search};
use crate::base::Stop;
use crate::evidence::Estimate;
use crate::net::View;

impl Search<'_> {
    /// Improves the marking's estimate. False if that has sent it back, or cut it off.
    pub(super) fn is_due(&mut self, entry: Entry, view: &View) -> Result<bool, Stop> {
        let at = entry.id.index();
        let is_unasked = !self.nodes[at].heuristic_asked && !self.is_hopeless;
        if let Some(heuristic) = self.heuristic.as_mut().filter(|_| is_unasked) {
            self.nodes[at].heuristic_asked = true;
            self.nodes[at].heuristic_value = heuristic.distance(self.worker, self.split, view)?;
            if !self.keeps_turn(entry, view) {
                return Ok(false);
            }
        }
        let node = self.nodes[at];
        if node.evaluated || self.settings.lp_solves == LpSolves::Never {
            return Ok(true);
        }
        let parikh = self.nodes[node.parent.index()].parikh.filter(|_| entry.in_parikh);
        self.nodes[at].parikh =
            parikh.and_then(|parikh| self.parikh_vectors.rest(parikh, node.rule));
        if self.nodes[at].parikh.is_none() {
            let own = &self.estimates[node.estimate as usize];
            let (better, work) = self.rational.recall(view.counts(), own);
            self.worker.meter.spend(work)?;
            if self.adopt(entry, better) && !self.keeps_turn(entry, view) {
                return Ok(false);
            }
            if self.can_afford_lp_solve() {
                self.solve(entry, view)?;
            }
        }
        self.nodes[at].evaluated = true;
        if let Some(parikh) =
            self.nodes[at].parikh.filter(|_| self.settings.shuns_unfireable_vectors)
        {
            let (stranded, work) = self.parikh_vectors.stranded_cost(parikh, view);
            self.worker.meter.spend(work)?;
            self.nodes[at].heuristic_value =
                self.distance(entry.id, view).saturating_add(stranded).min(super::HOPELESS - 1);
        }
        Ok(self.keeps_turn(entry, view))
    }

    fn solve(&mut self, entry: Entry, view: &View) -> Result<(), Stop> {
        let before = self.worker.meter.spent();
        let own = &self.estimates[self.nodes[entry.id.index()].estimate as usize];
        let (better, parikh) = self.rational.solve(self.worker, view, own)?;
        let is_better = self.adopt(entry, better);
        self.lp_budget.record(self.worker.meter.spent() - before, is_better);
        self.nodes[entry.id.index()].parikh = parikh.map(|parikh| self.parikh_vectors.keep(parikh));
        self.worker.hold(self.memory())
    }

    fn adopt(&mut self, entry: Entry, better: Option<Estimate>) -> bool {
        let Some(estimate) = better else { return false };
        self.nodes[entry.id.index()].estimate = self.estimates.len() as u32;
        self.estimates.push(estimate);
        true
    }

    /// Sends the marking back to the queue if its rank has grown, or drops it if it is cut off.
    fn keeps_turn(&mut self, entry: Entry, view: &View) -> bool {
        let distance = self.distance(entry.id, view);
        if self.is_cut(entry.cost, distance) {
            return false;
        }
        let rank =
            self.rank(entry.cost, distance.max(self.nodes[entry.id.index()].heuristic_value));
        if rank > entry.rank.0 {
            self.enqueue(entry.id, rank, false, 0);
        }
        rank <= entry.rank.0
    }

    fn can_afford_lp_solve(&self) -> bool {
        self.settings.lp_solves == LpSolves::Always
            || self.lp_budget.affords(self.worker.meter, |success| (0.1 + 2.0 * success).min(0.7))
    }
}
