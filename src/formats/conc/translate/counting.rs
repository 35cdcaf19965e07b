//! Translates `for`: written out where its values are few and constant, and counted otherwise.

use super::scope::{Meaning, Place, Role};
use super::types::{INTEGER, Type};
use super::{Context, Translator};
use crate::base::Span;
use crate::formats::conc::syntax::{self, Binder, Block, Name};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::ir::{Binary, Bounds, Cell, Expr, Instruction, Mark, Scope};

/// A `for` over more constant values than this counts them as it runs.
const MOST_UNROLLED: u128 = 64;

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn for_loop(
        &mut self,
        keyword: Name,
        binder: &'a Binder<'a>,
        body: &'a Block<'a>,
    ) -> Parsed<()> {
        let exit = self.assembler.mark();
        let outcome = match &binder.domain {
            syntax::Type::Range(first, last) => {
                let ends = self.guarded(|this| {
                    this.each([first, last], |this, end| this.typed(end, &INTEGER))
                });
                ends.and_then(|ends| match (ends[0].constant(), ends[1].constant()) {
                    (Some(min), Some(max))
                        if (Bounds { min, max }).size() <= MOST_UNROLLED
                            || self.around.atomic.is_some() =>
                    {
                        self.unrolled(binder, body, exit, INTEGER, Bounds { min, max })
                    }
                    _ => self.counted(keyword, binder, body, exit, ends),
                })
            }
            syntax::Type::Other(written)
                if let Ok(Meaning::Place(channel)) = self.guarded(|this| this.path(written)) =>
            {
                self.for_messages(keyword, binder, body, exit, (channel, written.span))
            }
            domain => self
                .domain(domain)
                .and_then(|(of_type, bounds)| self.unrolled(binder, body, exit, of_type, bounds)),
        };
        self.assembler.place(exit);
        outcome
    }

    fn unrolled(
        &mut self,
        binder: &'a Binder<'a>,
        body: &'a Block<'a>,
        exit: Mark,
        of_type: Type,
        bounds: Bounds,
    ) -> Parsed<()> {
        for value in bounds.min..=bounds.max {
            self.spend(1, binder.name.span)?;
            let next_round = self.assembler.mark();
            self.scoped(body.span, |this| {
                this.bind(binder, &of_type, value);
                this.loop_body(body, exit, next_round);
            });
            self.assembler.place(next_round);
        }
        Ok(())
    }

    /// One step finds both ends, and one after each round counts on.
    fn counted(
        &mut self,
        keyword: Name,
        binder: &'a Binder<'a>,
        body: &'a Block<'a>,
        exit: Mark,
        ends: Vec<Expr>,
    ) -> Parsed<()> {
        let (span, origin) = (binder.domain.span(), self.assembler.origin);
        if self.around.atomic.is_some() {
            return Err(self.error(span, "inside `atomic`, a `for` needs constant ends"));
        }
        let [first, last] = <[Expr; 2]>::try_from(ends).map_err(|_| Reported)?;
        let bounds = self
            .bounds_of(&first)
            .zip(self.bounds_of(&last))
            .map(|(first, last)| Bounds { min: first.min, max: last.max.max(first.min) });
        let bounds = bounds
            .filter(|bounds| bounds.size() <= 1 << 32)
            .ok_or_else(|| self.error(span, "this range may be too wide"))?;
        let (of_type, cell) = (Type::Integer(bounds), vec![Cell::new(bounds, bounds.min)]);
        let counter = self.loop_variable(binder, of_type)?;
        let limit = self.hidden_local("the end of the `for`", span, cell)?;
        self.own_step(keyword)?;
        self.leave_unless(Expr::binary(Binary::LessOrEqual, first.clone(), last.clone()), exit);
        self.assembler.assign(&limit, last);
        self.assembler.assign(&counter.address, first);
        let (start, next_round) = (self.assembler.mark_here(), self.assembler.mark());
        self.loop_body(body, exit, next_round);
        self.assembler.place(next_round);
        (self.assembler.origin, self.step) = (origin, None);
        self.begin_step();
        self.leave_unless(Expr::binary(Binary::Less, counter.address.load(), limit.load()), exit);
        self.assembler.assign(&counter.address, counter.address.load().plus(1));
        self.assembler.jump(start);
        Ok(())
    }

    fn leave_unless(&mut self, condition: Expr, exit: Mark) {
        self.assembler.emit(Instruction::Branch { condition, otherwise: exit.0 });
    }

    pub(super) fn loop_variable(&mut self, binder: &'a Binder<'a>, of_type: Type) -> Parsed<Place> {
        let span: Span = binder.name.span;
        let declaration = crate::base::Declaration { name: span, whole: span };
        let address = self.add_variable(
            Scope::Local,
            binder.name.text,
            declaration,
            of_type.shape(),
            of_type.cells(),
        )?;
        let place = Place { address, of_type, role: Role::ReadOnly };
        debug_assert!(self.context == Context::Statement);
        self.declare_binder(binder, Ok(Meaning::Place(place.clone())));
        Ok(place)
    }
}
