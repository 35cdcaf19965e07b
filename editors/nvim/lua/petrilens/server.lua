-- The server's life, the latest status of each buffer, and the lenses that follow it.

local M = {}

---By client, and then by buffer.
---@type table<integer, table<integer, petrilens.Status>>
local statuses = {}

---The one on the PATH, or else the one built in the repository that this plugin is part of.
---@return string
function M.default_program()
  if vim.fn.executable("petrilens") == 1 then
    return "petrilens"
  end
  local repository = vim.fn.fnamemodify(debug.getinfo(1, "S").source:sub(2), ":p:h:h:h:h:h")
  local built = vim.fn.exepath(vim.fs.joinpath(repository, "target", "release", "petrilens"))
  return built ~= "" and built or "petrilens"
end

---The one that the server is set to run.
---@return string
function M.program()
  local command = vim.lsp.config.petrilens.cmd
  return type(command) == "table" and command[1] or M.default_program()
end

---Calls `edited` with the path of each file of the launch, when its buffer first changes.
---@param launch petrilens.Launch
---@param group integer
---@param edited fun(path: string)
function M.on_edit(launch, group, edited)
  for path in pairs(launch.texts) do
    local buffer = vim.fn.bufadd(path)
    local tick = vim.b[buffer].changedtick
    vim.api.nvim_create_autocmd({ "TextChanged", "TextChangedI" }, {
      group = group,
      buffer = buffer,
      callback = function()
        if vim.b[buffer].changedtick ~= tick then
          edited(path)
          return true
        end
      end,
    })
  end
end

---Why the server cannot start, and what to do about it.
---@return string?
function M.problem()
  local command = vim.lsp.config.petrilens.cmd
  if type(command) == "table" and vim.fn.executable(command[1]) == 0 then
    local advice = "cannot find `%s`. Run `cargo install --path . --locked` in its repository."
    return advice:format(command[1])
  end
end

---@param buffer? integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = "petrilens", bufnr = buffer })[1]
end

---Nothing while the server has yet to see the buffer's present text.
---@param buffer integer
---@return petrilens.Status?
function M.status(buffer)
  local client = M.client(buffer)
  local status = client and vim.tbl_get(statuses, client.id, buffer)
  return status and status.version == vim.lsp.util.buf_versions[buffer] and status or nil
end

---The properties, and the report on a net that has none.
---@param status? petrilens.Status
---@return petrilens.Property[]
function M.questions(status)
  return status and vim.list_extend(vim.list_slice(status.properties), status.report or {}) or {}
end

---@param buffer integer
local function announce(buffer)
  local event = { pattern = "PetrilensStatus", data = { buffer = buffer }, modeline = false }
  vim.api.nvim_exec_autocmds("User", event)
end

---@param client vim.lsp.Client
---@param buffer integer
---@param status petrilens.Status
local function refresh_lenses(client, buffer, status)
  -- From 0.12 on, Neovim refreshes lenses when the server asks.
  if vim.lsp.codelens.enable then
    return vim.lsp.codelens.enable(true, { bufnr = buffer })
  end
  -- vim.lsp.codelens.refresh drops a call while another is under way, which may be the last one.
  client:request(
    "textDocument/codeLens",
    { textDocument = { uri = status.uri } },
    function(_, lenses)
      if M.status(buffer) == status then
        vim.lsp.codelens.save(lenses or {}, buffer, client.id)
        vim.lsp.codelens.display(lenses, buffer, client.id)
      end
    end,
    buffer
  )
end

---@param status petrilens.Status
---@param client_id integer
function M.receive(status, client_id)
  local buffer = vim.uri_to_bufnr(status.uri)
  local client = vim.lsp.get_client_by_id(client_id)
  statuses[client_id] = statuses[client_id] or {}
  statuses[client_id][buffer] = status
  if client and M.status(buffer) then
    refresh_lenses(client, buffer, status)
  end
  announce(buffer)
end

---Closes the buffer's document, and takes away all that was said of it.
---@param client vim.lsp.Client
---@param buffer integer
function M.detach(client, buffer)
  vim.lsp.buf_detach_client(buffer, client.id)
  if not vim.lsp.codelens.enable then
    vim.lsp.codelens.clear(client.id, buffer)
  end
  if statuses[client.id] then
    statuses[client.id][buffer] = nil
  end
  announce(buffer)
end

---@param buffer integer
---@param name string
---@param ... string
function M.execute(buffer, name, ...)
  local client = M.client(buffer)
  if client then
    local command = { title = name, command = "petrilens." .. name, arguments = { ... } }
    client:exec_cmd(command, { bufnr = buffer })
  else
    local problem = M.problem() or "no server runs for this buffer. See :checkhealth petrilens."
    vim.notify("Petrilens: " .. problem, vim.log.levels.WARN)
  end
end

---Calls `use` with the result of one of our requests about a subject, or says that there is none.
---@param name string
---@param parameters petrilens.Subject
---@param use fun(result: any)
function M.fetch(name, parameters, use)
  local buffer = vim.uri_to_bufnr(parameters.uri)
  local client, version = M.client(buffer), vim.lsp.util.buf_versions[buffer]
  if not client then
    return vim.notify("Petrilens: no server runs for this buffer.", vim.log.levels.WARN)
  end
  client:request("petrilens/" .. name, parameters, function(_, result)
    if result and version == vim.lsp.util.buf_versions[buffer] then
      use(result)
    else
      vim.notify("Petrilens: the present text has errors, or no such trace.", vim.log.levels.WARN)
    end
  end, buffer)
end

---@param code integer
---@param signal integer
---@param client_id integer
function M.exited(code, signal, client_id)
  for buffer in pairs(statuses[client_id] or {}) do
    statuses[client_id][buffer] = nil
    announce(buffer)
  end
  local terminated = 15
  if code ~= 0 or (signal ~= 0 and signal ~= terminated) then
    vim.notify(
      "Petrilens: the server stopped, so nothing is checked. Run :Petrilens restart to go on.",
      vim.log.levels.ERROR
    )
  end
end

function M.restart()
  local old = M.client()
  if old then
    old:stop()
    vim.wait(2000, function()
      return vim.lsp.get_client_by_id(old.id) == nil
    end)
    old:stop(true)
  end
  -- This looks for the program again, which may have been installed meanwhile.
  vim.lsp.enable("petrilens", false)
  vim.lsp.enable("petrilens")
  vim.cmd.doautoall("nvim.lsp.enable FileType")
end

return M
