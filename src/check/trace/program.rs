//! The view of a program's run. All of it comes from the plain interpreter.

use rustc_hash::FxHashMap;

use super::arrows::Post;
use super::{Change, Failure, Scene, Statement, Step, Stuck, Trace, Value, Variable};
use crate::program::Program;
use crate::program::interpreter::{Cause, End, Viewer, Way, World};
use crate::program::ir::{
    self, Expr, Goal, Instruction, KindId, NoteId, Part, Pc, Schedule, Scope,
};

/// Of a large state, only so many parts are listed before any step has changed them.
const MOST_VARIABLES: usize = 1000;

const LONGEST_TEXT: usize = 60;

struct Narrator<'a> {
    program: &'a Program,
    scene: Scene,
    trace: Trace,
    post: Post,
    /// By owner and first cell, a position among the trace's variables.
    positions: FxHashMap<(Option<usize>, usize), usize>,
}

impl Trace {
    /// `schedule` has been replayed. The ending tells what matters to the `goal`, or who has no
    /// part in the `cycle`.
    pub(crate) fn of_program(
        program: &Program,
        schedule: &Schedule,
        goal: Option<&Goal>,
        cycle: Option<usize>,
        most_steps: usize,
    ) -> Self {
        let scene = Scene::start(program, &schedule.threads).expect("it was replayed");
        let mut narrator = Narrator::new(program, scene);
        narrator.begin(schedule);
        let mut idle: Vec<(usize, Stuck)> = Vec::new();
        for (position, chosen) in schedule.moves.iter().enumerate() {
            let way = narrator.scene.world.take(&program.code, chosen).expect("it was replayed");
            if cycle.is_some_and(|start| position >= start) {
                narrator.note_idle(&mut idle, &way, cycle == Some(position));
            }
            let step = narrator.step(way, position);
            narrator.trace.steps.extend((position < most_steps).then_some(step));
        }
        narrator.end(goal, cycle == Some(schedule.moves.len()));
        narrator.trace.ending.stuck.extend(idle.into_iter().map(|(_, stuck)| stuck));
        Self { threads: Some(narrator.scene.names), length: schedule.moves.len(), ..narrator.trace }
    }
}

impl Scene {
    /// A trace with this one step, and with only the variables that it changes.
    pub(crate) fn narrate(&self, program: &Program, way: Way) -> Trace {
        let mut narrator = Narrator::new(program, self.clone());
        let steps = vec![narrator.step(way, 0)];
        Trace { threads: Some(narrator.scene.names), steps, length: 1, ..narrator.trace }
    }

    /// The threads that have not finished, and cannot move.
    pub(crate) fn blocked(&self, program: &Program) -> Vec<Stuck> {
        let narrator = Narrator::new(program, self.clone());
        let has_more = |&thread: &usize| {
            let at = self.world.threads[thread].at;
            !program.code.location(at).is_end || program.source.statement_at(at).is_some()
        };
        (0..self.world.threads.len())
            .filter(has_more)
            .filter_map(|thread| narrator.stuck(thread))
            .collect()
    }
}

impl<'a> Narrator<'a> {
    fn new(program: &'a Program, scene: Scene) -> Self {
        Self {
            program,
            scene,
            trace: Trace::default(),
            post: Post::default(),
            positions: FxHashMap::default(),
        }
    }

    fn begin(&mut self, schedule: &Schedule) {
        let source = &self.program.source;
        for (kind, &count) in
            source.kinds.iter().zip(&schedule.threads).filter(|&(_, &count)| count > 0)
        {
            match self.trace.initial.last_mut() {
                Some((family, total)) if *family == kind.family => *total += u64::from(count),
                _ => self.trace.initial.push((kind.family.clone(), count.into())),
            }
        }
        let (shared, mut cell) = (self.scene.world.shared.clone(), 0);
        while cell < shared.len() && self.trace.variables.len() < MOST_VARIABLES {
            let part = ir::Variable::part_with(&source.shared, cell);
            cell += part.as_ref().map_or(1, |part| part.shape.cells());
            part.filter(ir::Variable::is_listed)
                .into_iter()
                .for_each(|part| _ = self.variable(None, &part, &shared));
        }
    }

    fn variable(&mut self, owner: Option<usize>, part: &ir::Variable, cells: &[i64]) -> usize {
        *self.positions.entry((owner, part.cell)).or_insert_with(|| {
            let (value, span) =
                (Value::Text(part.shape.show(&cells[part.cell..])), Some(part.declaration.name));
            self.trace.variables.push(Variable {
                name: part.name.clone(),
                caption: None,
                family: None,
                owner,
                span,
                first: value.clone(),
                last: value,
            });
            self.trace.variables.len() - 1
        })
    }

    fn changes(
        &mut self,
        owner: Option<usize>,
        variables: &[ir::Variable],
        before: &[i64],
        after: &[i64],
    ) -> Vec<Change> {
        let (mut changes, mut next) = (Vec::new(), 0);
        for cell in (0..before.len()).filter(|&cell| before[cell] != after[cell]) {
            let Some(part) = ir::Variable::part_with(variables, cell)
                .filter(|part| cell >= next && part.is_listed())
            else {
                continue;
            };
            next = part.cell + part.shape.cells();
            let (variable, value) = (
                self.variable(owner, &part, before),
                Value::Text(part.shape.show(&after[part.cell..])),
            );
            let before = std::mem::replace(&mut self.trace.variables[variable].last, value.clone());
            changes.push(Change { variable, before, after: value });
        }
        changes
    }

    fn step(&mut self, way: Way, position: usize) -> Step {
        let (source, own) = (&self.program.source, way.chosen.thread);
        // A thread that is only woken runs no statement of its own.
        let is_rendezvous = |partner: &usize| {
            self.program.code.location(self.scene.world.threads[*partner].at).entry.is_some()
        };
        let movers: Vec<usize> =
            [own].into_iter().chain(way.partners.iter().copied().filter(is_rendezvous)).collect();
        let statements: Vec<_> =
            movers.iter().filter_map(|&thread| self.statement_of(&way, thread)).collect();
        let mut step = Step { span: statements.first().map(|first| first.span), ..Step::default() };
        step.name = format!(
            "{}@{}",
            self.scene.names[self.scene.identities[own]],
            statements.first().map_or(0, |first| first.line)
        );
        step.statements = statements;
        step.arrows = self.post.arrows(self.program, &self.scene, &way, position);
        let before = std::mem::replace(&mut self.scene.world, way.world.clone());
        step.changes = self.changes(None, &source.shared, &before.shared, &way.world.shared);
        for thread in [own]
            .into_iter()
            .chain(way.partners.iter().copied())
            .filter(|&thread| thread < way.world.threads.len())
        {
            let (old, new) = (&before.threads[thread], &way.world.threads[thread]);
            step.changes.extend(self.changes(
                Some(self.scene.identities[thread]),
                &source.kinds[old.kind.index()].locals,
                &old.locals,
                &new.locals,
            ));
        }
        if let End::Failed(_, pc, cause) = way.end {
            let cause = self.cause(&way, pc, cause);
            step.remarks.push(cause.clone());
            self.trace.ending.failure = source
                .origin(pc)
                .map(|origin| origin.span)
                .or(step.span)
                .map(|span| Failure { span, cause });
        } else {
            self.add_remarks(&way, &mut step);
        }
        let known = self.scene.names.len();
        self.scene.welcome(self.program);
        step.remarks.extend(self.scene.names[known..].iter().map(|new| format!("starts {new}")));
        step
    }

    fn add_remarks(&self, way: &Way, step: &mut Step) {
        for event in &way.events {
            let (Instruction::Remark(note), Some(scene)) =
                (self.program.code.instruction(event.pc), &event.scene)
            else {
                continue;
            };
            let (world, registers) = &**scene;
            let text = self.words(*note, world, event.thread, registers, &way.partners);
            match self.program.source.notes[note.index()].is_output {
                true => step.output += &text,
                false => step.remarks.extend((!text.is_empty()).then_some(text)),
            }
        }
    }

    /// What the thread runs in this way.
    fn statement_of(&self, way: &Way, thread: usize) -> Option<Statement> {
        let source = &self.program.source;
        let last = way
            .events
            .iter()
            .rev()
            .filter(|event| event.thread == thread)
            .find_map(|event| source.origin(event.pc));
        let statement = last.or(source.statement_at(self.scene.world.threads[thread].at))?;
        Some(self.in_hands_of(
            thread,
            statement.within.map_or(statement, |block| source.statement(block)),
        ))
    }

    fn in_hands_of(&self, thread: usize, statement: &ir::Statement) -> Statement {
        Statement {
            thread: self.scene.identities[thread],
            span: statement.span,
            line: statement.line,
            text: crate::base::text::clipped(&statement.text, LONGEST_TEXT).into_owned(),
            long_text: statement.text.clone(),
        }
    }

    fn cause(&self, way: &Way, pc: Pc, cause: Cause) -> String {
        let thread = way.events.last().map_or(way.chosen.thread, |event| event.thread);
        match (cause, self.program.code.instruction(pc)) {
            (Cause::Slip(slip), _) => slip.to_string(),
            (Cause::Assigned { scope, cell, value, kind }, _) => {
                match self.program.code.cells(scope, kind).get(cell) {
                    Some(found) => format!(
                        "{} would be {value}, outside {}",
                        self.cell_name(scope, kind, cell),
                        found.bounds
                    ),
                    None => format!("the value {value} is too large"),
                }
            }
            (_, Instruction::Require { cause: Some(note), .. })
                if thread < way.world.threads.len() =>
            {
                self.words(*note, &way.world, thread, &way.registers, &[])
            }
            _ => "the step fails".to_owned(),
        }
    }

    fn cell_name(&self, scope: Scope, kind: KindId, cell: usize) -> String {
        ir::Variable::part_with(self.program.source.variables(scope, kind), cell)
            .map_or_else(|| "a value".to_owned(), |part| part.name)
    }

    fn words(
        &self,
        note: NoteId,
        world: &World,
        thread: usize,
        registers: &[i64],
        partners: &[usize],
    ) -> String {
        let (code, kind) = (&self.program.code, world.threads[thread].kind);
        let mut viewer = Viewer::of(code, world, thread, registers);
        let listed = |threads: &[usize]| {
            threads
                .iter()
                .filter_map(|&other| Some(&*self.scene.names[*self.scene.identities.get(other)?]))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let word = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Value(value, of_type) => of_type.show(viewer.value(value)),
            Part::Name(address) => {
                self.cell_name(address.scope, kind, viewer.cell(address).unwrap_or(address.base))
            }
            Part::Partners if partners.is_empty() => "nobody".to_owned(),
            Part::Partners => listed(partners),
            Part::Holders(address) => {
                let holders = holders_of(world, viewer.cell(address).unwrap_or(address.base));
                match &holders[..] {
                    [] => String::new(),
                    _ if holders.contains(&thread) => ", which it holds itself".to_owned(),
                    _ => format!(", held by {}", listed(&holders)),
                }
            }
        };
        self.program.source.notes[note.index()].parts.iter().map(word).collect()
    }

    /// Keeps the threads that have not moved since the cycle began, with what they wait for.
    fn note_idle(&self, idle: &mut Vec<(usize, Stuck)>, way: &Way, is_first: bool) {
        const PASSED_OVER: &str = "could go on, but is never chosen";
        let Program { code, source, .. } = self.program;
        for (thread, own) in self.scene.world.threads.iter().enumerate().filter(|_| is_first) {
            let statement = source.statement_at(own.at).map(|at| self.in_hands_of(thread, at));
            let name = self.scene.names[self.scene.identities[thread]].clone();
            let has_finished = code.location(own.at).is_end && statement.is_none();
            idle.extend((!has_finished).then(|| {
                (
                    thread,
                    Stuck { name, statement, need: PASSED_OVER.to_owned(), holders: Vec::new() },
                )
            }));
        }
        idle.retain(|(thread, _)| *thread != way.chosen.thread && !way.partners.contains(thread));
        for (thread, stuck) in idle.iter_mut().filter(|(_, stuck)| stuck.need == PASSED_OVER) {
            self.stuck(*thread).into_iter().for_each(|blocked| *stuck = blocked);
        }
    }

    fn end(&mut self, goal: Option<&Goal>, has_stopped: bool) {
        let (Program { code, source, .. }, world) = (self.program, &self.scene.world);
        if world.is_deadlock(code) || has_stopped {
            let unfinished = (0..world.threads.len()).filter(|&thread| {
                !code.location(world.threads[thread].at).is_end && world.failure.is_none()
            });
            self.trace.ending.stuck = unfinished.filter_map(|thread| self.stuck(thread)).collect();
        }
        let mut is_named = vec![false; world.threads.len()];
        for (label, locations) in &source.labels {
            let there = (0..world.threads.len())
                .filter(|&thread| locations.contains(&world.threads[thread].at));
            let threads: Vec<_> = there
                .filter(|&thread| !std::mem::replace(&mut is_named[thread], true))
                .map(|thread| self.scene.identities[thread])
                .collect();
            self.trace
                .ending
                .labels
                .extend((!threads.is_empty()).then(|| (label.clone(), threads)));
        }
        let mut race = None;
        if let Some(Goal::State(condition)) = goal {
            condition.visit(&mut |part| {
                if let Expr::Race(cells) = part {
                    race = race.or_else(|| world.race(code, cells));
                }
            });
        }
        for (thread, access) in race.into_iter().flatten() {
            let (verb, name) = (
                if access.is_write { "write" } else { "read" },
                self.cell_name(Scope::Shared, world.threads[thread].kind, access.cell),
            );
            let statement = source
                .statement_at(world.threads[thread].at)
                .map(|statement| self.in_hands_of(thread, statement));
            let name_of_thread = self.scene.names[self.scene.identities[thread]].clone();
            self.trace.ending.racing.push(Stuck {
                name: name_of_thread,
                statement,
                need: format!("is about to {verb} {name}"),
                holders: Vec::new(),
            });
        }
    }

    /// What the thread waits for, if it cannot move.
    fn stuck(&self, thread: usize) -> Option<Stuck> {
        let (Program { code, source, .. }, at) =
            (self.program, self.scene.world.threads[thread].at);
        let mut needs: Vec<(Option<&ir::Statement>, String)> = Vec::new();
        let mut holders = Vec::new();
        for way in self.scene.world.blocked_ways(code, thread)? {
            let End::Blocked(pc) = way.end else { continue };
            let note = match code.instruction(pc) {
                Instruction::Await { need, .. }
                | Instruction::Add { need, .. }
                | Instruction::Signal { need, .. } => *need,
                _ => None,
            };
            // What a listener has refused says nothing of this thread.
            if let Some(note) = note.filter(|_| way.partners.is_empty()) {
                let need = self.words(note, &way.world, thread, &way.registers, &[]);
                for part in &source.notes[note.index()].parts {
                    if let Part::Holders(address) = part {
                        let cell =
                            Viewer::of(code, &way.world, thread, &way.registers).cell(address);
                        let found = holders_of(&way.world, cell.unwrap_or(address.base));
                        holders.extend(
                            found.into_iter().filter_map(|other| self.scene.identities.get(other)),
                        );
                    }
                }
                needs.retain(|(_, other)| *other != need);
                needs.push((source.origin(pc), need));
            }
        }
        let resting = source.locations[at.index()]
            .need
            .map(|note| self.words(note, &self.scene.world, thread, &[], &[]));
        let inner = needs
            .last()
            .and_then(|&(statement, _)| statement)
            .filter(|statement| statement.within.is_some());
        let needs: Vec<_> = needs.into_iter().map(|(_, need)| need).chain(resting).collect();
        let need = match (&needs[..], inner) {
            ([], _) => "cannot go on".to_owned(),
            ([.., last], Some(_)) => last.clone(),
            _ => needs.join(", or "),
        };
        let statement =
            inner.or(source.statement_at(at)).map(|statement| self.in_hands_of(thread, statement));
        Some(Stuck {
            name: self.scene.names[self.scene.identities[thread]].clone(),
            statement,
            need,
            holders,
        })
    }
}

/// The threads that have a lock, by the local cell that says so.
fn holders_of(world: &World, cell: usize) -> Vec<usize> {
    (0..world.threads.len())
        .filter(|&thread| world.threads[thread].locals.get(cell) == Some(&1))
        .collect()
}
