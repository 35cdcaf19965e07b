-- Keeps a buffer checked whatever happens to its name. Neovim's client knows a buffer by its name
-- alone, so it loses one that has none, and one that is renamed.

local server = require("petrilens.server")

local api = vim.api

local M = {}

local UNTITLED = "untitled://"

local group = api.nvim_create_augroup("petrilens.names", {})

---@param buffer integer
---@param name string
local function rename(buffer, name)
  local old = api.nvim_buf_get_name(buffer)
  api.nvim_buf_set_name(buffer, name)
  -- Renaming leaves an empty buffer with the old name.
  if old ~= "" and vim.fn.bufexists(old) == 1 then
    api.nvim_buf_delete(vim.fn.bufadd(old), { force = true })
  end
end

---@param buffer integer
---@return boolean
local function is_untitled(buffer)
  return vim.startswith(api.nvim_buf_get_name(buffer), UNTITLED)
end

---Call it for each buffer that gets one of our file types.
---@param buffer integer
function M.follow(buffer)
  ---@param event string
  ---@param callback fun(event: vim.api.keyset.create_autocmd.callback_args)
  local function on(event, callback)
    local options = { group = group, buffer = buffer, nested = true, callback = callback }
    api.nvim_create_autocmd(event, options)
  end

  api.nvim_clear_autocmds({ group = group, buffer = buffer })
  local client
  on("BufFilePre", function()
    client = server.client(buffer)
    if client then
      server.detach(client, buffer)
    end
  end)
  on("BufFilePost", function()
    if client then
      vim.lsp.buf_attach_client(buffer, client.id)
    end
  end)
  -- As a buffer with no name does, it takes the name of the first file that it is written to.
  on("BufWritePost", function(event)
    if is_untitled(buffer) then
      rename(buffer, event.match)
      vim.bo[buffer].modified = false
      -- Else Neovim would take the file for somebody else's, and refuse the next write.
      vim.cmd("silent noautocmd write!")
    end
  end)

  local has_no_name = api.nvim_buf_get_name(buffer) == "" or is_untitled(buffer)
  local name = ("%s%d.%s"):format(UNTITLED, buffer, vim.bo[buffer].filetype)
  if has_no_name and vim.bo[buffer].buftype == "" and name ~= api.nvim_buf_get_name(buffer) then
    rename(buffer, name)
  end
end

api.nvim_create_autocmd("BufWriteCmd", {
  group = group,
  pattern = UNTITLED .. "*",
  callback = function()
    vim.notify("E32: No file name", vim.log.levels.ERROR)
  end,
})

return M
