-- Shows a trace in its source: the step's line, the values inline, and the location list.

local M = {}

local VALUES_IN_A_LINE = 8

local namespace = vim.api.nvim_create_namespace("petrilens.source")
---@type table<integer, true>
local marked = {}

function M.clear()
  for buffer in pairs(marked) do
    if vim.api.nvim_buf_is_loaded(buffer) then
      vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
    end
  end
  marked = {}
end

---@param uri string
---@param line integer
---@param options vim.api.keyset.set_extmark
local function mark(uri, line, options)
  local buffer = vim.uri_to_bufnr(uri)
  if vim.api.nvim_buf_is_loaded(buffer) and line < vim.api.nvim_buf_line_count(buffer) then
    marked[buffer] = true
    -- Before lenses and diagnostics, which can fill the rest of the line.
    options = vim.tbl_extend("error", options, { hl_mode = "combine", priority = 1 })
    vim.api.nvim_buf_set_extmark(buffer, namespace, line, 0, options)
  end
end

---@param playback petrilens.Playback
local function mark_values(playback)
  local changes = {}
  for _, change in ipairs(playback.changes[playback.position] or {}) do
    changes[change.slot] = change
  end
  local files = vim.defaulttable()
  for index, slot in ipairs(playback.slots) do
    local chunks = slot.location and files[slot.location.uri][slot.location.range.start.line]
    if chunks and changes[index] then
      table.insert(chunks, { " " .. playback:describe_change(changes[index]), "PetrilensChanged" })
    elseif chunks and #chunks < VALUES_IN_A_LINE then
      local value = playback:describe_value(index, playback.values[index])
      table.insert(chunks, { " " .. value, "PetrilensValue" })
    end
  end
  for uri, lines in pairs(files) do
    for line, chunks in pairs(lines) do
      for index = 1, #chunks - 1 do
        chunks[index][1] = chunks[index][1] .. ","
      end
      mark(uri, line, { virt_text = setmetatable(chunks, nil) })
    end
  end
end

---@param playback petrilens.Playback
function M.show(playback)
  M.clear()
  mark_values(playback)
  local action, thread = playback:step(playback.position)
  if action and action.location then
    local label = (" ◀ step %d%s"):format(playback.position, thread and ", " .. thread or "")
    local options =
      { line_hl_group = "PetrilensStep", virt_text = { { label, "PetrilensChanged" } } }
    mark(action.location.uri, action.location.range.start.line, options)
  end
end

---An entry of the location list for each step.
---@param playback petrilens.Playback
---@param encoding string How the server counts columns.
---@return vim.quickfix.entry[]
function M.entries(playback, encoding)
  local locations = {}
  for _, action in ipairs(playback.trace.actions) do
    locations[#locations + 1] = action.location
  end
  local items = {}
  for _, item in ipairs(vim.lsp.util.locations_to_items(locations, encoding)) do
    items[item.user_data] = item
  end

  local entries = {}
  for position = 1, #playback.trace.steps do
    local action, thread = playback:step(position)
    local item, effect = items[action.location] or {}, playback:effect(position)
    local text = ("step %d: %s%s"):format(
      position,
      thread and thread .. ": " or "",
      playback:label(position)
    )
    text = effect == "" and text or ("%s (%s)"):format(text, effect)
    entries[position] = { filename = item.filename, lnum = item.lnum, col = item.col, text = text }
  end
  return entries
end

return M
