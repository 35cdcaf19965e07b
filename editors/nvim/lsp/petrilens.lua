-- The server's configuration. Override any of it with vim.lsp.config("petrilens", { ... }).

local server = require("petrilens.server")

---@type vim.lsp.Config
return {
  cmd = { server.default_program(), "lsp" },
  filetypes = require("petrilens.filetype").ALL,
  capabilities = { experimental = { petrilens = true } },
  settings = { petrilens = vim.empty_dict() },
  -- The first check must not start before the settings are known.
  before_init = function(params, config)
    params.initializationOptions = config.init_options or config.settings.petrilens
  end,
  handlers = {
    ["petrilens/didChangeStatus"] = function(_, status, context)
      server.receive(status, context.client_id)
    end,
    ["petrilens/showTrace"] = function(_, subject)
      require("petrilens.trace").open(subject)
    end,
  },
  on_exit = vim.schedule_wrap(server.exited),
}
