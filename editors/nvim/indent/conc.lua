vim.bo.indentexpr = "v:lua.require'petrilens.indent'()"
vim.bo.indentkeys = "0},!^F,o,O"
vim.b.undo_indent = "setlocal indentexpr< indentkeys<"
