-- The play window: what is enabled and what is blocked, and keys to take steps. It talks to a
-- `petrilens serve` of its own, so that a long check from here never holds up the editor's checks.

local server = require("petrilens.server")
local text = require("petrilens.text")

local api = vim.api

local M = {}

local HEIGHT = 14
local KEYS = "<CR> take  r random  u undo  h l back, on  c check from here  q close"

local namespace = api.nvim_create_namespace("petrilens.play")
local group = api.nvim_create_augroup("petrilens.play", {})

---@class petrilens.Table
---@field job integer
---@field program string
---@field buffer integer
---@field window integer
---@field standing? petrilens.Standing
---@field steps table<integer, integer> By line, the position among the enabled steps.
---@field marked? integer The buffer in which the last step is marked.
---@field outdated? boolean

---@type petrilens.Table?
local open

local function unmark()
  if open.marked and api.nvim_buf_is_loaded(open.marked) then
    api.nvim_buf_clear_namespace(open.marked, namespace, 0, -1)
  end
end

---@param title string
local function set_bar(title)
  vim.wo[open.window][0].winbar = (" %s %%<%%=%s "):format(text.for_bar(title), KEYS)
end

---@param last? petrilens.Entry
local function mark(last)
  unmark()
  local buffer = last and last.file and vim.fn.bufadd(last.file)
  if buffer and api.nvim_buf_is_loaded(buffer) then
    open.marked = buffer
    local style = { line_hl_group = "PetrilensStep", strict = false }
    api.nvim_buf_set_extmark(buffer, namespace, last.line - 1, 0, style)
  end
end

---@param standing petrilens.Standing
local function draw(standing)
  local lines, muted, values = {}, {}, {}
  ---@param label string
  ---@param words string
  ---@param detail? string
  local function add(label, words, detail)
    local line = ("%8s  %s"):format(label, text.one_line(words))
    table.insert(lines, detail and line .. "  " .. text.one_line(detail) or line)
    muted[#lines] = #line
  end
  for name, value in vim.spairs(standing.state) do
    table.insert(values, name .. " = " .. value)
  end
  add("state", table.concat(values, ", "))
  if standing.last then
    add("last", standing.last.text, standing.last.detail)
  end
  for _, verdict in ipairs(standing.verdicts or {}) do
    add("checked", verdict.text)
  end
  local first = #lines + 1
  open.standing, open.steps = standing, {}
  for index, entry in ipairs(standing.enabled) do
    add("enabled", entry.text, entry.detail)
    open.steps[#lines] = index - 1
  end
  for _, entry in ipairs(standing.blocked) do
    add("blocked", entry.text, entry.detail)
  end
  vim.bo[open.buffer].modifiable = true
  api.nvim_buf_set_lines(open.buffer, 0, -1, false, lines)
  vim.bo[open.buffer].modifiable = false
  api.nvim_buf_clear_namespace(open.buffer, namespace, 0, -1)
  for line, column in ipairs(muted) do
    local style = { end_col = #lines[line], hl_group = "PetrilensMuted" }
    api.nvim_buf_set_extmark(open.buffer, namespace, line - 1, column, style)
  end
  api.nvim_win_set_cursor(open.window, { math.min(first, #lines), 0 })
  set_bar(("Playing: step %d of %d"):format(standing.position, standing.length))
  mark(standing.last)
end

---@param request table
local function send(request)
  request.id, request.doc = 1, request.doc or open.program
  vim.fn.chansend(open.job, vim.json.encode(request) .. "\n")
end

---@param order table
local function move(order)
  if open.outdated then
    vim.notify("Petrilens: the text has changed. Play again with :Petrilens play.")
  else
    send(vim.tbl_extend("error", order, { op = "move" }))
  end
end

---@param job integer
---@param line string
local function receive(job, line)
  local reply = vim.json.decode(line)
  if not open or open.job ~= job or open.outdated then
    return
  elseif reply.play then
    draw(reply.play)
  elseif reply.error then
    vim.notify("Petrilens: " .. text.one_line(reply.error.message), vim.log.levels.WARN)
  end
end

local function map_keys()
  ---@param by integer
  local function seek(by)
    local position = open.standing and open.standing.position or 0
    move({ ["do"] = "seek", position = math.max(0, position + by * vim.v.count1) })
  end
  for key, run in pairs({
    ["<CR>"] = function()
      local step = open.steps[vim.fn.line(".")]
      return step and move({ ["do"] = "take", step = step })
    end,
    r = function()
      move({ ["do"] = "random", steps = vim.v.count1 })
    end,
    u = function()
      move({ ["do"] = "undo" })
    end,
    h = function()
      seek(-1)
    end,
    l = function()
      seek(1)
    end,
    c = function()
      set_bar("Checking; <C-c> cancels")
      move({ ["do"] = "check_from_here" })
    end,
    ["<C-c>"] = function()
      send({ op = "cancel", request = 1 })
    end,
    q = M.close,
  }) do
    vim.keymap.set("n", key, run, { buffer = open.buffer, nowait = true })
  end
end

---@param launch petrilens.Launch
---@param position integer Where to begin on its run.
function M.open(launch, position)
  M.close()
  local pending = ""
  local job = vim.fn.jobstart({ server.program(), "serve" }, {
    on_stdout = function(id, chunks)
      chunks[1] = pending .. chunks[1]
      pending = table.remove(chunks)
      for _, line in ipairs(chunks) do
        receive(id, line)
      end
    end,
  })
  local buffer = api.nvim_create_buf(false, true)
  api.nvim_buf_set_name(buffer, "petrilens://play/" .. buffer)
  vim.bo[buffer].bufhidden, vim.bo[buffer].filetype = "wipe", "petrilens-trace"
  local placement = { split = "below", height = HEIGHT, style = "minimal" }
  local window = api.nvim_open_win(buffer, true, placement)
  vim.wo[window][0].cursorline = true
  open = { job = job, program = launch.program, buffer = buffer, window = window, steps = {} }
  map_keys()
  for path, content in pairs(launch.texts) do
    send({ op = "open", doc = path, text = content })
  end
  send({ op = "play", run = launch.run, define = launch.define, skeleton = launch.skeleton })
  move({ ["do"] = "seek", position = position })

  local closing = { group = group, pattern = tostring(window), callback = M.close }
  api.nvim_create_autocmd("WinClosed", closing)
  server.on_edit(launch, group, function()
    open.outdated = true
    unmark()
    set_bar("Outdated: the text has changed")
  end)
end

function M.close()
  if open then
    local old = open
    unmark()
    open = nil
    api.nvim_clear_autocmds({ group = group })
    vim.fn.jobstop(old.job)
    pcall(api.nvim_buf_delete, old.buffer, { force = true })
  end
end

return M
