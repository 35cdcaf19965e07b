//! Where control goes after each statement, and which local variables still matter there.

use crate::formats::conc::tree::{Action, Expression, Operand, Slot, StatementId, Tree, Value};

/// The statement that a thread runs next, which is no `loop`. With none, it has finished.
pub(super) type Point = Option<StatementId>;

#[derive(Clone, Copy, Default)]
pub(super) struct Exits {
    pub(super) next: Point,
    /// Where a test that is false leads.
    pub(super) otherwise: Point,
}

pub(super) struct Flow {
    /// By kind of thread.
    pub(super) starts: Vec<Point>,
    /// By statement.
    exits: Vec<Exits>,
    /// By statement, a bit for each local variable that may be read before it is written.
    live: Vec<u64>,
}

impl Flow {
    pub(super) fn new(tree: &Tree) -> Self {
        let count = tree.statements.len();
        let mut flow =
            Self { starts: Vec::new(), exits: vec![Exits::default(); count], live: vec![0; count] };
        flow.starts = tree.kinds.iter().map(|k| flow.connect(tree, &k.body, None, None)).collect();
        let uses: Vec<_> = tree.statements.iter().map(|s| reads_and_writes(&s.action)).collect();
        // Only loops lead backward, so the passes are at most about as many as loops are deep.
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, &(reads, writes)) in uses.iter().enumerate().rev() {
                let Exits { next, otherwise } = flow.exits[index];
                let live = reads | ((flow.live_at(next) | flow.live_at(otherwise)) & !writes);
                changed |= std::mem::replace(&mut flow.live[index], live) != live;
            }
        }
        flow
    }

    pub(super) fn exits(&self, id: StatementId) -> Exits {
        self.exits[id.index()]
    }

    pub(super) fn is_live(&self, point: Point, local: usize) -> bool {
        (self.live_at(point) >> local) & 1 == 1
    }

    fn live_at(&self, point: Point) -> u64 {
        point.map_or(0, |id| self.live[id.index()])
    }

    /// Links a block that leads to `after`, and in which `break` leads to `out`. Gives its entry.
    fn connect(
        &mut self,
        tree: &Tree,
        block: &[StatementId],
        mut after: Point,
        out: Point,
    ) -> Point {
        for &id in block.iter().rev() {
            let (next, otherwise) = match &tree.statement(id).action {
                Action::If(_, then, otherwise) => (
                    self.connect(tree, then, after, out),
                    self.connect(tree, otherwise, after, out),
                ),
                Action::While(_, body) => (self.connect(tree, body, Some(id), after), after),
                Action::Loop(body) => {
                    (self.connect(tree, body, Some(entry(tree, id)), after), None)
                }
                Action::Atomic(body) => (self.connect(tree, body, after, out), None),
                Action::Break => (out, None),
                _ => (after, None),
            };
            self.exits[id.index()] = Exits { next, otherwise };
            after = Some(entry(tree, id));
        }
        after
    }
}

fn entry(tree: &Tree, mut id: StatementId) -> StatementId {
    while let Action::Loop(body) = &tree.statement(id).action {
        id = body[0];
    }
    id
}

fn reads_and_writes(action: &Action) -> (u64, u64) {
    let bit = |slot| if let Slot::Local(local) = slot { 1 << local } else { 0 };
    let reads = |expression: &Expression| {
        let mut mask = 0;
        expression.visit(&mut |operand| {
            if let Operand::Variable(slot) = operand {
                mask |= bit(slot);
            }
        });
        mask
    };
    match action {
        Action::Assign(slot, Value::Any) => (0, bit(*slot)),
        Action::Assign(slot, Value::Of(value)) => (reads(value), bit(*slot)),
        Action::If(Value::Of(test), ..)
        | Action::While(Value::Of(test), _)
        | Action::Await(test)
        | Action::Assert(test) => (reads(test), 0),
        _ => (0, 0),
    }
}
