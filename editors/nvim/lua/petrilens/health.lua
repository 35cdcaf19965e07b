-- :checkhealth petrilens

local M = {}

---@param program string
local function check_program(program)
  local result = vim.system({ program, "--version" }, { text = true }):wait(10000)
  local version = vim.trim(result.stdout or "")
  if result.code == 0 and vim.startswith(version, "petrilens") then
    vim.health.ok(("%s, at %s"):format(version, vim.fn.exepath(program)))
  else
    vim.health.error(("`%s` is not a working petrilens"):format(program), ":help petrilens-install")
  end
end

function M.check()
  vim.health.start("Petrilens")
  if vim.fn.has("nvim-0.11") == 0 then
    return vim.health.error("Neovim 0.11 or later is needed")
  end

  local server = require("petrilens.server")
  local command, problem = vim.lsp.config.petrilens.cmd, server.problem()
  if problem then
    vim.health.error(problem, ":help petrilens-install")
  elseif type(command) == "table" then
    check_program(command[1])
  end

  local client = server.client()
  if client then
    vim.health.ok(("The server runs. Buffers: %d"):format(vim.tbl_count(client.attached_buffers)))
  else
    vim.health.info("The server starts with the first net or program, or with :Petrilens restart")
  end
  vim.health.info("Its log is " .. vim.lsp.log.get_filename())
end

return M
