//! What a program's coverage says of its text: statements that never run, and variables' values.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::Span;
use crate::program::ir::{Fault, Instruction, LocationId, Pc, Scope, Shape, Variable};
use crate::program::machine::Coverage;
use crate::program::{Program, Symbol};

/// The statements that no thread ever comes to in any of their copies, each with whether it is an
/// assertion.
pub(crate) fn unreached(program: &Program, coverage: &Coverage) -> Vec<(Span, bool)> {
    let Program { code, source, .. } = program;
    let mut statements = BTreeMap::new();
    let mut note = |span: Span, is_reached: bool, is_assertion: bool| {
        let (_, reached, assertion) =
            statements.entry((span.source, span.start)).or_insert((span, false, false));
        (*reached, *assertion) = (*reached || is_reached, *assertion || is_assertion);
    };
    for at in code.location_ids() {
        source
            .statement_at(at)
            .into_iter()
            .for_each(|statement| note(statement.span, coverage.locations.contains(&at), false));
    }
    for (pc, instruction) in (0..).map(Pc::from_index).zip(&code.instructions) {
        let is_assertion =
            matches!(instruction, Instruction::Require { fault: Fault::Assertion(_), .. });
        source.origin(pc).into_iter().for_each(|statement| {
            note(statement.span, coverage.instructions.contains(&pc), is_assertion)
        });
    }
    statements
        .into_values()
        .filter(|&(_, is_reached, _)| !is_reached)
        .map(|(span, _, is_assertion)| (span, is_assertion))
        .collect()
}

/// The values of a variable, or of the elements of an array, as in `0..3, 7`.
pub(crate) fn values(program: &Program, coverage: &Coverage, symbol: &Symbol) -> Option<String> {
    let (mut values, mut of_type) = (BTreeSet::new(), None);
    for (scope, kind, cells) in &symbol.storage {
        let owner = (*scope == Scope::Local).then_some(*kind);
        (owner.is_none() || coverage.is_exact).then_some(())?;
        for cell in cells.clone() {
            let Variable { shape: Shape::Scalar(own), .. } =
                Variable::part_with(program.source.variables(*scope, *kind), cell)?
            else {
                return None;
            };
            (*of_type.get_or_insert_with(|| own.clone()) == own).then_some(())?;
            values.insert(program.code.cells(*scope, *kind)[cell].initial);
            values.extend(coverage.values.get(&(owner, cell)).into_iter().flatten());
        }
    }
    let (of_type, values) = (of_type?, Vec::from_iter(values));
    let is_integer = of_type == crate::program::ir::Type::Integer;
    let runs = values.chunk_by(|a, b| is_integer && a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}..{last}"),
        _ => of_type.show(run[0].into()),
    });
    Some(runs.collect::<Vec<_>>().join(", "))
}

/// The locations from which a thread runs a statement that starts in this line.
pub(crate) fn locations_in_line(program: &Program, line: usize) -> Vec<LocationId> {
    let is_there = |&at: &LocationId| {
        program
            .source
            .statement_at(at)
            .is_some_and(|statement| statement.line == line && statement.span.source.index() == 0)
    };
    program.code.location_ids().filter(is_there).collect()
}
