-- Turns the server on, and defines :Petrilens. All else is loaded on first use.

if vim.g.loaded_petrilens then
  return
end
vim.g.loaded_petrilens = true

if vim.fn.has("nvim-0.11") == 0 then
  vim.notify("Petrilens needs Neovim 0.11 or later.", vim.log.levels.ERROR)
  return
end

local ACTIONS = {
  "trace",
  "next",
  "previous",
  "close",
  "debug",
  "play",
  "save",
  "check",
  "ask",
  "cancel",
  "restart",
}

vim.api.nvim_create_user_command("Petrilens", function(command)
  local action, rest = (command.fargs[1] or "trace"):match("^(%S*)%s*(.*)$")
  if vim.list_contains(ACTIONS, action) then
    require("petrilens")[action](rest ~= "" and rest or nil)
  else
    vim.notify(":Petrilens takes one of " .. table.concat(ACTIONS, ", "), vim.log.levels.ERROR)
  end
end, {
  nargs = "?",
  bar = true,
  desc = "Check a net, or step through a trace",
  complete = function(start)
    return vim.tbl_filter(function(action)
      return vim.startswith(action, start)
    end, ACTIONS)
  end,
})

for group, link in pairs({
  PetrilensStep = "CursorLine",
  PetrilensValue = "Comment",
  PetrilensChanged = "DiagnosticVirtualTextWarn",
  PetrilensMuted = "Comment",
  PetrilensViolated = "DiagnosticError",
  PetrilensHolds = "DiagnosticOk",
  PetrilensOutdated = "DiagnosticWarn",
}) do
  vim.api.nvim_set_hl(0, group, { link = link, default = true })
end

vim.api.nvim_create_autocmd("FileType", {
  group = vim.api.nvim_create_augroup("petrilens", {}),
  pattern = require("petrilens.filetype").ALL,
  nested = true,
  callback = function(event)
    require("petrilens.names").follow(event.buf)
    require("petrilens.dap").offer(event.match)
    -- Neovim itself only logs that a server is missing.
    local problem = require("petrilens.server").problem()
    if problem then
      vim.notify_once("Petrilens: " .. problem, vim.log.levels.WARN)
    end
  end,
})

vim.lsp.enable("petrilens")
