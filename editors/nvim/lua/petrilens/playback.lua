-- Moves through a trace. A move costs only as much as the steps that it passes.

local text = require("petrilens.text")

---@alias petrilens.Value integer|string
---@alias petrilens.Change { slot: integer, before: petrilens.Value, after: petrilens.Value }

---@class petrilens.Playback
---@field trace petrilens.Trace
---@field slots petrilens.Slot[] A program's variables, or a net's places.
---@field values petrilens.Value[] Theirs, at the position.
---@field changes petrilens.Change[][] Of each step.
---@field position integer The number of steps taken.
local Playback = {}
Playback.__index = Playback

---@param value petrilens.Value
---@return string
local function spell(value)
  -- By itself Lua writes counts above 10^14 in floating point.
  return type(value) == "number" and ("%.0f"):format(value) or text.one_line(value)
end

---@param named petrilens.Slot|petrilens.Action
---@return string
local function shown(named)
  return named.caption or named.name
end

---@param trace petrilens.Trace
---@return petrilens.Playback
function Playback.new(trace)
  local is_program = #trace.threads > 0
  local slots = is_program and trace.variables or trace.places
  local self = setmetatable({ trace = trace, slots = slots, values = {}, changes = {} }, Playback)
  for index, slot in ipairs(slots) do
    self.values[index] = slot.initial
  end
  for position, step in ipairs(trace.steps) do
    local changes = {}
    for _, pair in ipairs(is_program and (step.assignments or {}) or step.changes) do
      local slot, after = pair[1] + 1, pair[2]
      if self.values[slot] ~= after then
        table.insert(changes, { slot = slot, before = self.values[slot], after = after })
        self.values[slot] = after
      end
    end
    self.changes[position] = changes
  end
  self.position = #trace.steps
  self:seek(0)
  return self
end

---@param position integer
function Playback:seek(position)
  position = math.max(0, math.min(position, #self.changes))
  for step = self.position + 1, position do
    for _, change in ipairs(self.changes[step]) do
      self.values[change.slot] = change.after
    end
  end
  for step = self.position, position + 1, -1 do
    for _, change in ipairs(self.changes[step]) do
      self.values[change.slot] = change.before
    end
  end
  self.position = position
end

---@param position integer
---@return boolean
function Playback:is_in_cycle(position)
  return self.trace.loop ~= nil and position > self.trace.loop
end

---The position so many steps on. Past the end of a lasso it goes round.
---@param by integer
---@return integer
function Playback:ahead(by)
  local position, last, start = self.position + by, #self.changes, self.trace.loop
  if position > last and self:is_in_cycle(last) then
    return start + 1 + (position - last - 1) % (last - start)
  end
  return position
end

---@param position integer
---@return petrilens.Action? action
---@return string? thread
function Playback:step(position)
  local step = self.trace.steps[position]
  if step then
    return self.trace.actions[step.action + 1], step.thread and self.trace.threads[step.thread + 1]
  end
end

---The transition's name or the statement's text.
---@param position integer
---@return string
function Playback:label(position)
  local action, thread = self:step(position)
  return action and text.one_line(thread and action.text or shown(action)) or "start"
end

---@param slot integer
---@param value petrilens.Value
---@return string
function Playback:describe_value(slot, value)
  return ("%s = %s"):format(text.one_line(shown(self.slots[slot])), spell(value))
end

---@param change petrilens.Change
---@return string
function Playback:describe_change(change)
  local name = text.one_line(shown(self.slots[change.slot]))
  return ("%s %s → %s"):format(name, spell(change.before), spell(change.after))
end

---What a step changed, or for position 0 the values at the start.
---@param position integer
---@return string
function Playback:effect(position)
  local parts = {}
  if position == 0 then
    for index, slot in ipairs(self.slots) do
      parts[#parts + 1] = slot.initial ~= 0 and self:describe_value(index, slot.initial) or nil
    end
  else
    for _, change in ipairs(self.changes[position]) do
      table.insert(parts, self:describe_change(change))
    end
    vim.list_extend(parts, vim.tbl_map(text.one_line, self.trace.steps[position].remarks or {}))
    for _, arrow in ipairs(self.trace.steps[position].arrows or {}) do
      if arrow.since + 1 < position then
        local from = self.trace.threads[arrow.from + 1]
        local label = text.one_line(arrow.label)
        table.insert(parts, ("%s ← %s (step %d)"):format(label, from, arrow.since + 1))
      end
    end
  end
  return table.concat(parts, ", ")
end

return Playback
