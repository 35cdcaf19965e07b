//! How large a Promela model may grow while it is read. `docs/limits.md` lists these for users.

/// Files within files. It also ends a file that includes itself.
pub(super) const MAX_INCLUDE_DEPTH: usize = 64;

/// Bytes of all included files together, each as often as it is included.
pub(super) const MAX_INCLUDED_BYTES: usize = 64 << 20;

/// Tokens that files, macros and inlines yield together. A few nested macros stand for billions.
pub(super) const MAX_TOKENS: usize = if cfg!(test) { 100_000 } else { 4_000_000 };

/// What a statement counts for beside its own tokens, since its tree is far larger than they are.
pub(super) const TOKENS_OF_STATEMENT: usize = 8;

/// Of a token that `#` or `##` makes, which can double with each macro.
pub(super) const MAX_MADE_TOKEN_BYTES: usize = 4096;

/// Operators above one another, which every recursion over an expression has to fit in its stack.
pub(super) const MAX_EXPRESSION_HEIGHT: usize = 256;

/// Numbers in all variables and channels together.
pub(super) const MAX_CELLS: usize = 1 << 20;

/// Fields of a message, and arguments of a process, with each record taken apart.
pub(super) const MAX_FIELDS: usize = 4096;

/// Instructions of the translation, in which a statement may have many copies.
pub(super) const MAX_INSTRUCTIONS: usize = if cfg!(test) { 100_000 } else { 2_000_000 };

/// Spin's limit for processes, for channels, and for the names of an `mtype`.
pub(super) const MAX_OF_A_KIND: usize = 255;
