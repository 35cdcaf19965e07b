-- The 'indentexpr' of programs: as the line above, and one level more between braces.

---@return integer
return function()
  local above = vim.fn.prevnonblank(vim.v.lnum - 1)
  local opens = vim.fn.getline(above):gsub("#.*", ""):find("{%s*$") and 1 or 0
  local closes = vim.fn.getline(vim.v.lnum):find("^%s*}") and 1 or 0
  return math.max(0, vim.fn.indent(above) + (opens - closes) * vim.fn.shiftwidth())
end
