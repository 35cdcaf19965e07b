//! Writes code with its source information, and lets a jump come before its target.

use super::{
    Address, Cell, Code, Expr, Instruction, KindId, Location, LocationId, LocationSource, Note,
    NoteId, Pc, Scope, SourceInfo, Statement, StatementId,
};
use crate::base::checkpoint;

/// A point in the code. Until [`Assembler::finish`], jumps hold these in place of positions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark(pub(crate) Pc);

#[derive(Clone, Default)]
pub(crate) struct Assembler {
    pub(crate) code: Code,
    pub(crate) source: SourceInfo,
    /// The statement that the next instructions belong to.
    pub(crate) origin: Option<StatementId>,
    marks: Vec<Pc>,
}

impl Assembler {
    pub(crate) fn here(&self) -> Pc {
        Pc::from_index(self.code.instructions.len())
    }

    /// The kind whose code is being written.
    pub(crate) fn kind(&self) -> KindId {
        KindId::from_index(self.code.kinds.len().saturating_sub(1))
    }

    pub(crate) fn emit(&mut self, instruction: Instruction) {
        checkpoint(200);
        let is_own = !matches!(instruction, Instruction::Jump(_) | Instruction::Pause { .. });
        self.source.origins.push(self.origin.filter(|_| is_own));
        self.code.instructions.push(instruction);
    }

    pub(crate) fn assign(&mut self, cell: &Address, value: Expr) {
        self.emit(Instruction::Assign(cell.clone(), value));
    }

    /// Assigns cells in a row, as if all the values and the address were found first.
    pub(crate) fn assign_all(
        &mut self,
        first: &Address,
        mut values: Vec<Expr>,
        free_register: usize,
    ) {
        let mut first = first.clone();
        if values.len() > 1 {
            let indices = first.indices.iter_mut().map(|index| &mut index.value);
            let changing = indices.chain(&mut values).filter(|value| value.constant().is_none());
            for (number, value) in (free_register..).zip(changing) {
                *value = self.save(number, value.clone());
            }
        }
        for (offset, value) in values.into_iter().enumerate() {
            self.assign(&first.plus(offset), value);
        }
    }

    /// Puts the value into a register, and gives the load of that.
    pub(crate) fn save(&mut self, register: usize, value: Expr) -> Expr {
        self.code.registers = self.code.registers.max(register + 1);
        self.assign(&Address::register(register), value);
        Address::register(register).load()
    }

    pub(crate) fn mark(&mut self) -> Mark {
        self.marks.push(Pc::from_index(0));
        Mark(Pc::from_index(self.marks.len() - 1))
    }

    pub(crate) fn place(&mut self, mark: Mark) {
        self.marks[mark.0.index()] = self.here();
    }

    pub(crate) fn mark_here(&mut self) -> Mark {
        let mark = self.mark();
        self.place(mark);
        mark
    }

    pub(crate) fn jump(&mut self, target: Mark) {
        self.emit(Instruction::Jump(target.0));
    }

    /// Gives the mark at which to go on if the condition is false.
    pub(crate) fn branch(&mut self, condition: Expr) -> Mark {
        let otherwise = self.mark();
        match condition.constant() {
            Some(0) => self.jump(otherwise),
            Some(_) => {}
            None => self.emit(Instruction::Branch { condition, otherwise: otherwise.0 }),
        }
        otherwise
    }

    pub(crate) fn fork(&mut self, ways: usize) -> Vec<Mark> {
        let marks: Vec<_> = (0..ways).map(|_| self.mark()).collect();
        self.emit(Instruction::Fork(marks.iter().map(|mark| mark.0).collect()));
        marks
    }

    /// Gives the mark of the fallback.
    pub(crate) fn prefer(&mut self) -> Mark {
        let fallback = self.mark();
        self.emit(Instruction::Prefer { fallback: fallback.0 });
        fallback
    }

    /// Ends a step at a new location.
    pub(crate) fn pause(&mut self, source: LocationSource, is_exclusive: bool) -> LocationId {
        let at = self.add_location(source);
        self.emit(Instruction::Pause { at, is_exclusive });
        at
    }

    /// It has no step of its own yet.
    pub(crate) fn add_location(&mut self, source: LocationSource) -> LocationId {
        let at = LocationId::from_index(self.code.locations.len());
        let (kind, listeners) = (self.kind(), Vec::new());
        self.code.locations.push(Location {
            kind,
            entry: None,
            listeners,
            is_end: false,
            is_watched: false,
        });
        self.source.locations.push(source);
        at
    }

    /// Ends a step, and begins the next with the present statement.
    pub(crate) fn next_step(&mut self, is_exclusive: bool) -> LocationId {
        let at = self.pause(
            LocationSource { statement: self.origin, ..LocationSource::default() },
            is_exclusive,
        );
        self.location(at).entry = Some(self.here());
        at
    }

    pub(crate) fn location(&mut self, id: LocationId) -> &mut Location {
        &mut self.code.locations[id.index()]
    }

    pub(crate) fn statement(&mut self, statement: Statement) -> StatementId {
        self.source.statements.push(statement);
        StatementId::from_index(self.source.statements.len() - 1)
    }

    pub(crate) fn note(&mut self, note: Note) -> NoteId {
        self.source.notes.push(note);
        NoteId::from_index(self.source.notes.len() - 1)
    }

    pub(crate) fn remark(&mut self, note: Note) {
        let note = self.note(note);
        self.emit(Instruction::Remark(note));
    }

    /// Adds shared cells, or local ones of the present kind.
    pub(crate) fn allocate(
        &mut self,
        scope: Scope,
        cells: impl IntoIterator<Item = Cell>,
    ) -> Address {
        let list = match self.code.kinds.last_mut().filter(|_| scope == Scope::Local) {
            Some(kind) => &mut kind.locals,
            None => &mut self.code.shared,
        };
        let first = Address::cell(scope, list.len());
        list.extend(cells);
        first
    }

    pub(crate) fn finish(mut self) -> (Code, SourceInfo) {
        for instruction in &mut self.code.instructions {
            let targets = match instruction {
                Instruction::Jump(target)
                | Instruction::Branch { otherwise: target, .. }
                | Instruction::Prefer { fallback: target } => std::slice::from_mut(target),
                Instruction::Fork(targets) => targets,
                _ => &mut [],
            };
            targets.iter_mut().for_each(|target| *target = self.marks[target.index()]);
        }
        (self.code, self.source)
    }
}
