-- The trace window. Its cursor, the location list and the marks in the source all show one step.
-- After an edit the trace is outdated, and stays so unless the new text has a trace too.

local Playback = require("petrilens.playback")
local listing = require("petrilens.listing")
local server = require("petrilens.server")
local source = require("petrilens.source")
local text = require("petrilens.text")

local api = vim.api

local M = {}

local TALLEST_WINDOW = 14
-- Lines wrap, since the end of a long condition may be what decides.
local WINDOW_OPTIONS = {
  cursorline = true,
  winfixheight = true,
  wrap = true,
  linebreak = true,
  breakindent = true,
  breakindentopt = "shift:6",
}

local group = api.nvim_create_augroup("petrilens.trace", {})

---@class petrilens.View
---@field subject petrilens.Subject
---@field source integer The buffer that the trace belongs to.
---@field source_window integer
---@field buffer integer
---@field window integer
---@field playback petrilens.Playback
---@field size? table What the status said of the trace when it was fetched.
---@field entries vim.quickfix.entry[]
---@field list? integer The location list's id.
---@field outdated boolean

---@type petrilens.View?
local view

---@param subject petrilens.Subject
---@return petrilens.Status?
---@return petrilens.Property?
local function status_of(subject)
  local status = server.status(vim.uri_to_bufnr(subject.uri))
  return status,
    vim.iter(server.questions(status)):find(function(property)
      return property.name == subject.property
    end)
end

---Applies `what` to our location list, if the source's window still has it.
---@param what table
---@return boolean
local function update_list(what)
  local window, id = view.source_window, view.list
  return id ~= nil
    and api.nvim_win_is_valid(window)
    and vim.fn.getloclist(window, { id = id }).id == id
    and vim.fn.setloclist(window, {}, "r", vim.tbl_extend("error", what, { id = id })) == 0
end

---@return string
local function headline()
  local subject = view.subject
  if subject.transition then
    return subject.transition .. (#view.playback.trace.threads > 0 and " can run" or " can fire")
  end
  return subject.property .. (view.playback.trace.verdict == "holds" and " holds" or " is violated")
end

local function draw_bar()
  local trace = view.playback.trace
  local colour = trace.verdict == "holds" and "PetrilensHolds" or "PetrilensViolated"
  local title, detail = headline(), trace.summary
  if view.outdated then
    local _, property = status_of(view.subject)
    colour, title =
      "PetrilensOutdated", "Outdated trace of " .. (trace.property or trace.transition)
    detail = property and "now " .. property.title or "the present text has no verdict"
  end
  local bar = "%%#%s# %s%%*  %%<%s%%= step %d of %d "
  vim.wo[view.window][0].winbar = bar:format(
    colour,
    text.for_bar(title),
    text.for_bar(detail),
    view.playback.position,
    #trace.steps
  )
end

---Puts the source's cursor on the current step.
local function follow()
  local entry, window = view.entries[view.playback.position], view.source_window
  if view.outdated or not (entry and entry.filename and api.nvim_win_is_valid(window)) then
    return
  end
  local buffer = vim.fn.bufadd(entry.filename)
  if api.nvim_win_get_buf(window) ~= buffer then
    api.nvim_win_set_buf(window, buffer)
  end
  api.nvim_win_set_cursor(window, { entry.lnum, entry.col - 1 })
  api.nvim_win_call(window, function()
    vim.cmd("normal! zv")
  end)
end

local function draw_step()
  local position = view.playback.position
  -- The cursor may rest on the headings or the notes.
  local line = api.nvim_win_get_cursor(view.window)[1] - listing.START_LINE
  if math.max(0, math.min(line, #view.entries)) ~= position then
    api.nvim_win_set_cursor(view.window, { position + listing.START_LINE, 0 })
  end
  draw_bar()
  if view.outdated then
    source.clear()
  else
    source.show(view.playback)
    update_list({ idx = math.max(position, 1) })
  end
end

---@param position integer
local function go(position)
  view.playback:seek(position)
  follow()
  draw_step()
end

---@param trace petrilens.Trace
---@param encoding string
local function fill(trace, encoding)
  local old = view.playback
  view.playback, view.outdated = Playback.new(trace), false
  view.playback:seek(old and #old.trace.steps == #trace.steps and old.position or 0)
  view.entries = source.entries(view.playback, encoding)
  view.size = (select(2, status_of(view.subject)) or {}).trace

  listing.write(view.buffer, view.playback)
  api.nvim_win_set_cursor(view.window, { view.playback.position + listing.START_LINE, 0 })
  local list = { title = text.one_line(headline()), items = view.entries }
  if not update_list(list) and api.nvim_win_is_valid(view.source_window) then
    vim.fn.setloclist(view.source_window, {}, " ", list)
    view.list = vim.fn.getloclist(view.source_window, { id = 0 }).id
  end
  draw_step()
end

---Calls `use` with the subject's trace, if there is one for the present text.
---@param subject petrilens.Subject
---@param use fun(trace: petrilens.Trace, encoding: string)
local function fetch(subject, use)
  local buffer = vim.uri_to_bufnr(subject.uri)
  local client = server.client(buffer)
  if client then
    client:request("petrilens/trace", subject, function(_, trace)
      if trace and trace.version == vim.lsp.util.buf_versions[buffer] then
        use(trace, client.offset_encoding)
      end
    end, buffer)
  end
end

local function refresh()
  local status, property = status_of(view.subject)
  if not view.outdated and (not status or status.revision ~= view.playback.trace.revision) then
    view.outdated = true
    update_list({ title = "Outdated: " .. text.one_line(headline()) })
  end
  if view.outdated then
    draw_step()
  end
  local size = property and property.trace
  local may_have_trace = status and (size or view.subject.transition)
  if may_have_trace and (view.outdated or not vim.deep_equal(size, view.size)) then
    local asker = view
    fetch(view.subject, function(trace, encoding)
      if view == asker then
        fill(trace, encoding)
      end
    end)
  end
end

local function forget()
  view = nil
  api.nvim_clear_autocmds({ group = group })
  source.clear()
end

local function listen()
  ---@param event string|string[]
  ---@param options vim.api.keyset.create_autocmd
  ---@param callback fun()
  local function on(event, options, callback)
    api.nvim_create_autocmd(
      event,
      vim.tbl_extend("error", options, { group = group, callback = callback })
    )
  end

  on("User", { pattern = "PetrilensStatus" }, refresh)
  on({ "TextChanged", "TextChangedI" }, { buffer = view.source }, refresh)
  on("BufUnload", { buffer = view.source }, function()
    vim.schedule(function()
      return view and refresh()
    end)
  end)
  on("CursorMoved", { buffer = view.buffer }, function()
    if api.nvim_get_current_win() == view.window then
      go(vim.fn.line(".") - listing.START_LINE)
    end
  end)
  -- No event tells of :lnext, and it need not move the cursor.
  on({ "CursorMoved", "SafeState" }, {}, function()
    if api.nvim_get_current_win() == view.source_window and not view.outdated then
      local list = vim.fn.getloclist(0, { id = 0, idx = 0 })
      if
        list.id == view.list
        and list.idx > 0
        and list.idx ~= math.max(view.playback.position, 1)
      then
        go(list.idx)
      end
    end
  end)
  -- The trace goes with its source's window, so that :q there still leaves Neovim.
  on("QuitPre", {}, function()
    if api.nvim_get_current_win() == view.source_window then
      M.close()
    end
  end)
  on("WinClosed", { pattern = tostring(view.window) }, forget)
  on("BufWipeout", { buffer = view.buffer }, forget)
end

---@param subject petrilens.Subject
---@param height integer
local function create(subject, height)
  local source_buffer = vim.uri_to_bufnr(subject.uri)
  local is_current = api.nvim_get_current_buf() == source_buffer
  local source_window = is_current and api.nvim_get_current_win() or vim.fn.bufwinid(source_buffer)
  if source_window == -1 then
    source_window = api.nvim_open_win(source_buffer, true, { split = "above" })
  end

  local buffer = api.nvim_create_buf(false, true)
  api.nvim_buf_set_name(buffer, "petrilens://trace/" .. buffer)
  vim.bo[buffer].bufhidden = "wipe"
  local placement = { split = "below", win = source_window, height = height, style = "minimal" }
  local window = api.nvim_open_win(buffer, true, placement)
  for option, value in pairs(WINDOW_OPTIONS) do
    vim.wo[window][0][option] = value
  end
  view = {
    subject = subject,
    source = source_buffer,
    source_window = source_window,
    buffer = buffer,
    window = window,
  }

  vim.keymap.set("n", "q", M.close, { buffer = buffer, nowait = true, desc = "Close the trace" })
  vim.keymap.set("n", "p", "<Cmd>Petrilens play<CR>", { buffer = buffer, desc = "Play from here" })
  vim.keymap.set("n", "<CR>", function()
    follow()
    vim.fn.win_gotoid(source_window)
  end, { buffer = buffer, desc = "Go to the step's source" })
  vim.bo[buffer].filetype = "petrilens-trace"
end

---@param subject petrilens.Subject
function M.open(subject)
  fetch(subject, function(trace, encoding)
    M.close()
    -- Three more lines hold the bar, the headings and the start.
    create(subject, math.min(#trace.steps + #trace.notes + 3, TALLEST_WINDOW))
    fill(trace, encoding)
    listen()
  end)
end

---@param by integer
function M.move(by)
  if view then
    go(view.playback:ahead(by))
  else
    vim.notify("Petrilens: no trace is open. Open one with :Petrilens trace.")
  end
end

---What the open trace is about, and how many of its steps are taken.
---@return petrilens.Subject?
---@return integer
function M.current()
  return view and view.subject, view and view.playback.position or 0
end

---The location list stays.
function M.close()
  local buffer = view and view.buffer
  forget()
  if buffer then
    api.nvim_buf_delete(buffer, { force = true })
  end
end

---@param buffer integer
---@return integer
function M.source_of(buffer)
  return view and view.buffer == buffer and view.source or buffer
end

return M
