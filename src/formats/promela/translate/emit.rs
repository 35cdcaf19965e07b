//! Writes the code of one process: that of each statement once, and for each location the choice
//! among those that may come next.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::Translator;
use super::graph::{Graph, Node, Role};
use crate::formats::promela::syntax::{Action, Statement};
use crate::program::ir::{Expr, Fault, Instruction, KindId, Listener, Mark, PortId};

/// The ways into the code of one node.
#[derive(Clone, Copy)]
struct Entries {
    /// It blocks unless the statement is executable.
    guarded: Mark,
    /// It is known to be executable.
    known: Mark,
    /// It has to be, in the midst of a `d_step`.
    forced: Mark,
}

struct Emitter<'t, 'a, 'b, 'c> {
    translator: &'t mut Translator<'a, 'b, 'c>,
    graph: &'t Graph<'a>,
    entries: Vec<Entries>,
    /// By node, when it is executable. Nothing if that takes another process.
    guards: Vec<Option<Expr>>,
    /// By node, the code that answers a sender on each port.
    listeners: Vec<BTreeMap<PortId, Mark>>,
}

impl Translator<'_, '_, '_> {
    pub(super) fn emit_process(&mut self, kind: KindId) {
        let graph = &Rc::clone(&self.kinds[kind.index()].graph);
        self.owner = Some(kind);
        let assembler = &mut self.assembler;
        let entries = graph.nodes.iter().map(|_| Entries {
            guarded: assembler.mark(),
            known: assembler.mark(),
            forced: assembler.mark(),
        });
        let (entries, count) = (entries.collect(), graph.nodes.len());
        let mut emitter = Emitter {
            translator: self,
            graph,
            entries,
            guards: vec![None; count],
            listeners: vec![BTreeMap::new(); count],
        };
        emitter.setup(kind);
        graph.order.iter().rev().for_each(|&node| emitter.find_guard(node));
        graph.order.iter().for_each(|&node| emitter.node(node));
        graph.order.iter().for_each(|&node| emitter.location(kind, node));
    }
}

impl<'a> Emitter<'_, 'a, '_, '_> {
    fn enter(&mut self, node: usize) {
        let Node { statement, scope, .. } = &self.graph.nodes[node];
        (self.translator.assembler.origin, self.translator.scope) = (*statement, scope.clone());
    }

    fn setup(&mut self, kind: KindId) {
        let translator = &mut *self.translator;
        translator.assembler.origin = None;
        translator.assembler.code.kinds[kind.index()].setup = translator.assembler.here();
        _ = translator.start_process(kind);
        let at =
            self.graph.nodes[self.graph.resting_node(0)].location.expect("the start is a location");
        translator.assembler.emit(Instruction::Pause { at, is_exclusive: false });
    }

    /// Those of the nodes within it are known.
    fn find_guard(&mut self, node: usize) {
        self.enter(node);
        self.guards[node] = match &self.graph.nodes[node].role {
            Role::Act(statement, _) => {
                self.translator.guard(statement).unwrap_or(Some(true.into()))
            }
            Role::Choice(_) if self.graph.nodes[node].around.deterministic.is_some() => {
                self.any_guard(&self.graph.options(node))
            }
            Role::Jump(_) => Some(true.into()),
            _ => None,
        };
    }

    fn any_guard(&mut self, nodes: &[usize]) -> Option<Expr> {
        let guards: Vec<_> =
            nodes.iter().map(|&node| self.guards[node].clone()).collect::<Option<_>>()?;
        let size = guards.iter().map(Expr::size).sum::<usize>();
        let span = self.translator.kinds[self.translator.owner?.index()].written.span;
        self.translator.spend(size / 4, span).ok()?;
        Some(if guards.contains(&true.into()) { true.into() } else { Expr::some(guards) })
    }

    fn node(&mut self, node: usize) {
        self.enter(node);
        let (Entries { guarded, known, forced }, own) =
            (self.entries[node], &self.graph.nodes[node]);
        let is_deterministic = own.around.deterministic.is_some();
        let translator = &mut *self.translator;
        translator.assembler.place(forced);
        match &own.role {
            Role::Choice(_) if is_deterministic => {
                let has_end = self.first_executable(node);
                has_end.then(|| self.translator.blocked_in_d_step(false.into()));
                self.translator.assembler.place(guarded);
                self.translator.assembler.place(known);
                self.first_executable(node);
                self.translator.assembler.fork(0);
            }
            Role::Join(_) | Role::Choice(_) => {}
            Role::End => {
                translator.assembler.place(guarded);
                translator.end_process();
            }
            Role::Jump(_) => {
                [guarded, known].into_iter().for_each(|mark| translator.assembler.place(mark));
                translator.remark([]);
                self.go_on(node, true);
            }
            Role::Act(statement, _) => {
                let is_condition = matches!(statement.action, Action::Condition(_));
                if is_deterministic {
                    translator.blocked_in_d_step(self.guards[node].clone().unwrap_or(false.into()));
                    is_condition.then(|| translator.assembler.jump(known));
                }
                translator.assembler.place(guarded);
                if is_condition {
                    translator
                        .wait_until(self.guards[node].clone().unwrap_or(true.into()), statement);
                }
                translator.assembler.place(known);
                self.act(node, statement);
            }
        }
    }

    fn act(&mut self, node: usize, written: &'a Statement) {
        let handed_over = self.translator.act(written).ok().flatten();
        self.go_on(node, true);
        // After a rendezvous it is the receiver's turn, even in an atomic sequence.
        if let Some(mark) = handed_over {
            self.translator.assembler.place(mark);
            self.go_on(node, false);
        }
        for port in self.translator.ports(written) {
            self.listeners[node].insert(port, self.translator.assembler.mark_here());
            _ = self.translator.answer(written, port);
            self.go_on(node, true);
        }
    }

    /// Jumps to the first option that is executable, as a `d_step` does. False if one always is.
    fn first_executable(&mut self, choice: usize) -> bool {
        let mut options = self.graph.options(choice);
        options.sort_by_key(|&option| self.graph.is_else(option));
        for option in options {
            let assembler = &mut self.translator.assembler;
            let otherwise = assembler.branch(self.guards[option].clone().unwrap_or(false.into()));
            assembler.jump(self.entries[option].known);
            assembler.place(otherwise);
        }
        self.guards[choice] != Some(true.into())
    }

    fn go_on(&mut self, node: usize, may_keep_turn: bool) {
        let (arrival, assembler) =
            (self.graph.after(node).expect("it is a step"), &mut self.translator.assembler);
        match self.graph.nodes[arrival.node].location {
            Some(at) if !arrival.is_same_step => assembler
                .emit(Instruction::Pause { at, is_exclusive: arrival.is_atomic && may_keep_turn }),
            _ => assembler.jump(self.entries[arrival.node].forced),
        }
    }

    fn location(&mut self, kind: KindId, node: usize) {
        let Some(at) = self.graph.nodes[node].location else { return };
        let stays = matches!(self.graph.nodes[node].role, Role::End)
            && !self.translator.file.counts_processes;
        let mut ports = BTreeSet::new();
        self.collect_ports(node, 0, &mut ports);
        for port in ports.into_iter().map(Some).chain([None]).filter(|_| !stays) {
            self.translator.assembler.origin = None;
            let entry = self.translator.assembler.here();
            _ = self.translator.wait_until_provided(kind);
            self.offer(node, 0, port);
            let location = self.translator.assembler.location(at);
            match port {
                Some(port) => location.listeners.push(Listener { port, entry }),
                None => location.entry = Some(entry),
            }
        }
    }

    /// The escapes of a node beyond the first `covered`, each with the number of those around it.
    fn escapes(&self, node: usize, covered: usize) -> Vec<(usize, usize)> {
        let escapes = self.graph.nodes[node].around.escapes.iter().enumerate().skip(covered);
        escapes.map(|(outer, &escape)| (self.graph.past_joins(escape), outer)).collect()
    }

    fn collect_ports(&self, node: usize, covered: usize, ports: &mut BTreeSet<PortId>) {
        self.escapes(node, covered)
            .into_iter()
            .for_each(|(escape, outer)| self.collect_ports(escape, outer, ports));
        ports.extend(self.listeners[node].keys());
        for option in self.graph.options(node).into_iter().filter(|&option| option != node) {
            self.collect_ports(option, self.graph.nodes[node].around.escapes.len(), ports);
        }
    }

    /// The steps from a node, or with a port its answers to a sender.
    fn offer(&mut self, node: usize, covered: usize, port: Option<PortId>) {
        let span = self.translator.kinds
            [self.translator.owner.expect("a process is being written").index()]
        .written
        .span;
        if self.translator.spend(4, span).is_err() {
            return;
        }
        let listens = |this: &Self, node: usize, covered: usize| {
            let mut ports = BTreeSet::new();
            port.is_none_or(|port| {
                this.collect_ports(node, covered, &mut ports);
                ports.contains(&port)
            })
        };
        for (escape, outer) in self.escapes(node, covered) {
            if listens(self, escape, outer) {
                let fallback = self.translator.assembler.prefer();
                self.offer(escape, outer, port);
                self.translator.assembler.place(fallback);
            }
        }
        let Node { role, around, .. } = &self.graph.nodes[node];
        let (covered, is_choice) = (around.escapes.len(), matches!(role, Role::Choice(_)));
        if !is_choice || around.deterministic.is_some() && port.is_none() {
            return match port.map_or(Some(self.entries[node].guarded), |port| {
                self.listeners[node].get(&port).copied()
            }) {
                Some(mark) => self.translator.assembler.jump(mark),
                None => _ = self.translator.assembler.fork(0),
            };
        }
        let options =
            self.graph.options(node).into_iter().filter(|&option| listens(self, option, covered));
        let is_plain = |option: usize| self.graph.nodes[option].around.escapes.len() == covered;
        let (elses, options): (Vec<_>, Vec<_>) =
            options.partition(|&option| self.graph.is_else(option) && is_plain(option));
        let any = (!elses.is_empty() && options.iter().all(|&option| is_plain(option)))
            .then(|| self.any_guard(&options))
            .flatten();
        let fallback = match any.clone() {
            _ if elses.is_empty() => None,
            Some(any) => Some(self.translator.assembler.branch(any)),
            None => Some(self.translator.assembler.prefer()),
        };
        match (&options[..], any) {
            (&[only], Some(_)) => self.translator.assembler.jump(self.entries[only].known),
            _ => self.any_of(&options, covered, port),
        }
        if let Some(fallback) = fallback {
            self.translator.assembler.place(fallback);
            self.any_of(&elses, covered, port);
        }
    }

    fn any_of(&mut self, options: &[usize], covered: usize, port: Option<PortId>) {
        let marks = if options.len() == 1 {
            vec![self.translator.assembler.mark()]
        } else {
            self.translator.assembler.fork(options.len())
        };
        for (&option, mark) in options.iter().zip(marks) {
            self.translator.assembler.place(mark);
            self.offer(option, covered, port);
        }
    }
}

impl Translator<'_, '_, '_> {
    fn blocked_in_d_step(&mut self, is_executable: Expr) {
        self.require(is_executable, Fault::Misuse, ["it blocks in the midst of a `d_step`".into()]);
    }
}
