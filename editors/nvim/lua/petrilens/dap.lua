-- Debugging through nvim-dap, where that is installed.

local server = require("petrilens.server")

local M = {}

local group = vim.api.nvim_create_augroup("petrilens.dap", {})

---nvim-dap, with our adapter in it.
---@return table?
function M.load()
  local is_there, dap = pcall(require, "dap")
  if not is_there then
    return nil
  end
  dap.adapters.petrilens = dap.adapters.petrilens
    or function(use)
      use({
        type = "executable",
        command = server.program(),
        args = { "dap" },
        -- This comes after nvim-dap has expanded `${…}`, which a model's text may have too.
        enrich_config = function(configuration, go_on)
          local extra = configuration.launch and configuration.launch() or {}
          configuration = vim.tbl_extend("force", configuration, extra)
          configuration.launch = nil
          go_on(configuration)
        end,
      })
    end
  return dap
end

---@param dap table
---@param launch petrilens.Launch
---@param position integer Where to begin on its run.
function M.run(dap, launch, position)
  vim.api.nvim_clear_autocmds({ group = group })
  server.on_edit(launch, group, function(path)
    for _, session in pairs(dap.sessions()) do
      if session.config.type == "petrilens" then
        session:request("petrilens/edited", { path = path }, function() end)
      end
    end
  end)
  local arguments = vim.tbl_extend("error", launch, { position = position })
  dap.run({
    type = "petrilens",
    request = "launch",
    name = "Petrilens",
    -- nvim-dap calls a function in a configuration once, and leaves its result as it is.
    launch = function()
      return function()
        return arguments
      end
    end,
  })
end

---Offers play to `dap.continue()` in buffers of this file type.
---@param filetype string
function M.offer(filetype)
  local dap = package.loaded.dap and M.load()
  if dap and not dap.configurations[filetype] then
    dap.configurations[filetype] = {
      { type = "petrilens", request = "launch", name = "Play this model", program = "${file}" },
    }
  end
end

return M
