//! Promela's types as rows of cells, and what names stand for.

use std::rc::Rc;

use super::Translator;
use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::promela::lexer::Token;
use crate::formats::promela::limits::MAX_CELLS;
use crate::formats::promela::syntax::{TypeName, Variable};
use crate::program::SymbolKind;
use crate::program::ir::{self, Address, Bounds, Shape};

pub(super) const BYTE: Bounds = Bounds { min: 0, max: 255 };
pub(super) const INT: Bounds = Bounds { min: i32::MIN as i64, max: i32::MAX as i64 };
const SHORT: Bounds = Bounds { min: i16::MIN as i64, max: i16::MAX as i64 };

#[derive(Clone)]
pub(super) enum Type<'a> {
    /// A `chan` is one too: 0, or the number of a channel.
    Number(Bounds, ir::Type),
    Array(usize, Rc<Self>),
    Record(Rc<Record<'a>>),
}

pub(super) struct Record<'a> {
    pub(super) name: &'a str,
    pub(super) fields: Vec<Field<'a>>,
    pub(super) cells: usize,
    pub(super) depth: usize,
}

pub(super) struct Field<'a> {
    pub(super) written: &'a Variable,
    pub(super) of_type: Type<'a>,
    pub(super) offset: usize,
    pub(super) symbol: usize,
}

/// A variable, or a part of one.
#[derive(Clone)]
pub(super) struct Place<'a> {
    pub(super) address: Address,
    pub(super) of_type: Type<'a>,
    /// For a `chan` that keeps the channel that it was declared with, the family of that.
    pub(super) family: Option<usize>,
}

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    /// One name of an `mtype`.
    Value(i64),
    Place(Place<'a>),
}

#[derive(Clone)]
pub(super) struct Binding<'a> {
    pub(super) symbol: usize,
    /// A name whose declaration has an error has none, and its uses raise no more.
    pub(super) meaning: Parsed<Meaning<'a>>,
}

/// The local names that are known at one statement, from the outermost.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub(super) names: Rc<Vec<(&'a str, Binding<'a>)>>,
}

impl Type<'_> {
    pub(super) fn cells(&self) -> usize {
        match self {
            Self::Number(..) => 1,
            Self::Array(length, element) => length * element.cells(),
            Self::Record(record) => record.cells,
        }
    }

    /// The bounds of each cell, and how it is shown.
    pub(super) fn scalars(&self) -> Vec<(Bounds, ir::Type)> {
        match self {
            Self::Number(bounds, shown) => vec![(*bounds, shown.clone())],
            Self::Array(length, element) => vec![element.scalars(); *length].concat(),
            Self::Record(record) => {
                record.fields.iter().flat_map(|field| field.of_type.scalars()).collect()
            }
        }
    }

    pub(super) fn bounds(&self) -> Vec<Bounds> {
        self.scalars().into_iter().map(|(bounds, _)| bounds).collect()
    }

    pub(super) fn shape(&self) -> Shape {
        match self {
            Self::Number(_, shown) => Shape::Scalar(shown.clone()),
            Self::Array(length, element) => array_of(*length, element.shape()),
            Self::Record(record) => {
                let fields = record
                    .fields
                    .iter()
                    .map(|field| (field.written.name.text.to_string(), field.of_type.shape()));
                Shape::Record(fields.collect())
            }
        }
    }

    /// Spin keeps a bit in a whole byte where it stands in an array, or alone in a message.
    pub(super) fn unpacked(self) -> Self {
        match self {
            Self::Number(Bounds::BOOLEAN, shown) => Self::Number(BYTE, shown),
            other => other,
        }
    }

    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Number(..) => 0,
            Self::Array(_, element) => element.depth(),
            Self::Record(record) => record.depth,
        }
    }
}

pub(super) fn array_of(length: usize, element: Shape) -> Shape {
    Shape::Array {
        indices: Bounds::below(length),
        index_type: ir::Type::Integer,
        element: element.into(),
    }
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn named_type(&mut self, written: &TypeName) -> Parsed<Type<'a>> {
        let integer = |bounds| Ok(Type::Number(bounds, ir::Type::Integer));
        match &*written.name.text {
            "bit" => integer(Bounds::BOOLEAN),
            "bool" => Ok(Type::Number(
                Bounds::BOOLEAN,
                ir::Type::Named(["false".to_owned(), "true".to_owned()].into()),
            )),
            "byte" | "pid" | "chan" => integer(BYTE),
            "short" => integer(SHORT),
            "int" => integer(INT),
            "unsigned" => Err(self
                .error(written.name.span, "an `unsigned` needs its width, as in `unsigned x : 3`")),
            "mtype" => Ok(Type::Number(
                BYTE,
                self.mtype(written.subtype.as_ref().map_or("", |subtype| &subtype.text)),
            )),
            name => {
                let (record, symbol) = self.records.get(name).cloned().ok_or(Reported)?;
                self.recorder.refer(&written.name, symbol);
                Ok(Type::Record(record))
            }
        }
    }

    pub(super) fn mtype(&self, subtype: &str) -> ir::Type {
        self.enumerations.get(subtype).cloned().map_or(ir::Type::Integer, ir::Type::Named)
    }

    pub(super) fn type_of(&mut self, written: &'a Variable) -> Parsed<Type<'a>> {
        let element = match &written.bits {
            Some(bits) => Type::Number(
                Bounds::below(1 << self.count(bits, 1..=32, "a width")?),
                ir::Type::Integer,
            ),
            None => self.named_type(&written.of_type)?,
        };
        let Some(length) = &written.length else { return Ok(element) };
        let length = self.count(length, 1..=MAX_CELLS, "the length of this array")?;
        if length.saturating_mul(element.cells()) > MAX_CELLS {
            let why = format!("this array is too large: the limit is {MAX_CELLS} numbers");
            return Err(self.error(written.span, why));
        }
        Ok(Type::Array(length, element.unpacked().into()))
    }

    /// Looks up a use of a name, and records it.
    pub(super) fn resolve(&mut self, name: &Token) -> Parsed<Meaning<'a>> {
        self.spend(self.scope.names.len() / 16, name.span)?;
        let local =
            self.scope.names.iter().rfind(|(own, _)| name.is(own)).map(|(_, binding)| binding);
        if let Some(Binding { symbol, meaning }) = local.or(self.globals.get(&*name.text)).cloned()
        {
            self.recorder.refer(name, symbol);
            return meaning;
        }
        let mut known: Vec<_> =
            self.globals.keys().copied().filter(|_| !self.builder.diagnostics.is_full()).collect();
        known.sort_unstable();
        known.splice(..0, self.scope.names.iter().map(|&(own, _)| own));
        Err(self.unknown("name", name, known))
    }

    pub(super) fn unknown<'n>(
        &mut self,
        noun: &str,
        name: &Token,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Reported {
        // Past the limit, the declaration may be among what was left out.
        if let Err(reported) = self.spend(1, name.span) {
            return reported;
        }
        let error =
            Diagnostic::error(name.blamed(), format!("unknown {noun} {}", quoted(&name.text)));
        let nearest = self.speller.nearest(&name.text, known).filter(|_| !name.is_from_macro_body);
        self.report(match nearest {
            Some(other) => error.suggesting(other),
            None => error,
        })
    }

    pub(super) fn symbol_of(&mut self, written: &Variable, kind: SymbolKind) -> usize {
        self.recorder.declare(&written.name, kind, written.span, written.text.clone())
    }
}
