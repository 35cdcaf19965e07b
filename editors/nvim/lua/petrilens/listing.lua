-- The text of the trace window: headings, a line for the start and for each step, and the notes.

local text = require("petrilens.text")

local M = {}

---The line of position 0, counted from 1.
M.START_LINE = 2

---The columns of a program's threads must leave this much of the screen to the changes.
local ROOM_FOR_CHANGES = 20
local WIDEST_COLUMN = 32
local GAP = "  "

local namespace = vim.api.nvim_create_namespace("petrilens.listing")

---@param playback petrilens.Playback
---@param is_narrow boolean One column names the thread of each step.
---@return string[] headings
---@return fun(position: integer): table<integer, string> cells
local function columns(playback, is_narrow)
  local trace = playback.trace
  if is_narrow then
    return { "thread", "statement" }, function(position)
      return { select(2, playback:step(position)) or "", playback:label(position) }
    end
  end
  return #trace.threads > 0 and trace.threads or { "transition" },
    function(position)
      local thread = trace.steps[position] and trace.steps[position].thread
      return { [(thread or 0) + 1] = playback:label(position) }
    end
end

---@param playback petrilens.Playback
---@param is_narrow boolean
---@return string[] headings
---@return fun(position: integer): table<integer, string> cells
---@return integer[] widths
local function measure(playback, is_narrow)
  local headings, cells_at = columns(playback, is_narrow)
  local widths = vim.tbl_map(vim.api.nvim_strwidth, headings)
  local edge, farthest = 0, 0
  for position = 0, #playback.trace.steps do
    for column, cell in pairs(cells_at(position)) do
      widths[column] = math.max(widths[column], vim.api.nvim_strwidth(cell))
    end
  end
  for _, width in ipairs(widths) do
    farthest = math.max(farthest, edge + width)
    edge = edge + math.min(width, WIDEST_COLUMN) + #GAP
  end
  local is_too_wide = farthest + ROOM_FOR_CHANGES > vim.o.columns
  if is_too_wide and not is_narrow and #playback.trace.threads > 1 then
    return measure(playback, true)
  end
  return headings, cells_at, widths
end

---@param buffer integer
---@param playback petrilens.Playback
function M.write(buffer, playback)
  local last = #playback.trace.steps
  local headings, cells_at, widths = measure(playback, false)

  local number_format = "%" .. (#tostring(last) + 1) .. "s"
  local has_cycle = playback:is_in_cycle(last)
  local lines, muted = {}, {}
  ---@param number string
  ---@param cells table<integer, string>
  ---@param effect string
  local function add(number, cells, effect)
    local mark = number ~= "" and playback:is_in_cycle(tonumber(number)) and " ↻" or "  "
    local line = number_format:format(number) .. (has_cycle and mark or "") .. GAP
    local edge = vim.api.nvim_strwidth(line)
    for column, width in ipairs(widths) do
      -- A long cell runs on into the empty ones beside it.
      edge = edge + math.min(width, WIDEST_COLUMN) + #GAP
      line = text.pad(line .. (cells[column] and cells[column] .. GAP or ""), edge)
    end
    table.insert(lines, line .. effect)
    muted[#lines] = number == "" and 0 or #line
  end
  add("", headings, "changes")
  for position = 0, last do
    add(tostring(position), cells_at(position), playback:effect(position))
  end
  for index, note in ipairs(playback.trace.notes) do
    table.insert(lines, text.pad(index == 1 and " At the end:" or "", 13) .. text.one_line(note))
  end

  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, lines)
  vim.bo[buffer].modifiable = false
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  for line, column in ipairs(muted) do
    local group = line == 1 and "Title" or "PetrilensMuted"
    local mark = { end_col = #lines[line], hl_group = group }
    vim.api.nvim_buf_set_extmark(buffer, namespace, line - 1, column, mark)
  end
end

return M
