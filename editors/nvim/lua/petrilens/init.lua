-- What :Petrilens does. See :help petrilens.

local server = require("petrilens.server")
local text = require("petrilens.text")
local trace = require("petrilens.trace")

local M = {}

---In the trace window, commands apply to the trace's source.
---@return integer buffer
---@return string uri
local function source()
  local buffer = trace.source_of(vim.api.nvim_get_current_buf())
  return buffer, vim.uri_from_bufnr(buffer)
end

---Chooses the property in the cursor's line, or else any that has a trace.
---@param use fun(subject: petrilens.Subject)
local function choose_trace(use)
  local buffer, uri = source()
  local line = vim.fn.line(".") - 1
  local traced, here = {}, {}
  for _, property in ipairs(server.questions(server.status(buffer))) do
    if property.trace then
      local is_here = property.range and property.range.start.line == line
      table.insert(is_here and here or traced, property)
    end
  end

  ---@param property? petrilens.Property
  local function open(property)
    if property then
      use({ uri = uri, property = property.name })
    end
  end
  local choices = #here > 0 and here or traced
  if #choices == 0 then
    vim.notify("Petrilens: no property of this buffer has a trace.")
  elseif #choices == 1 then
    open(choices[1])
  else
    vim.ui.select(choices, {
      prompt = "Show the trace of",
      format_item = function(property)
        return text.one_line(property.name .. ": " .. property.title)
      end,
    }, open)
  end
end

---Calls `use` with the open trace and its position, or else with one of the buffer's.
---@param use fun(subject: petrilens.Subject, position?: integer)
local function with_trace(use)
  local subject, position = trace.current()
  if subject and subject.uri == select(2, source()) then
    use(subject, position)
  else
    choose_trace(use)
  end
end

---@param subject petrilens.Subject
---@param position? integer
---@param dap? table nvim-dap. Without it, our own window opens.
local function start(subject, position, dap)
  server.fetch("launch", subject, function(launch)
    trace.close()
    if dap then
      require("petrilens.dap").run(dap, launch, position or 0)
    else
      require("petrilens.play").open(launch, position or 0)
    end
  end)
end

function M.trace()
  choose_trace(trace.open)
end

function M.debug()
  with_trace(function(subject, position)
    start(subject, position, require("petrilens.dap").load())
  end)
end

---Plays on from the open trace's step, or else from the start.
function M.play()
  local _, uri = source()
  local subject, position = trace.current()
  if subject and subject.uri == uri then
    start(subject, position)
  else
    start({ uri = uri })
  end
end

---Saves a trace as SVG, or as Mermaid's text if the name ends otherwise.
---@param path? string
function M.save(path)
  path = vim.fs.normalize(path or "trace.svg")
  with_trace(function(subject)
    local format = path:lower():match("%.svg$") and "svg" or "mermaid"
    server.fetch("diagram", vim.tbl_extend("error", subject, { format = format }), function(diagram)
      local question = "Overwrite " .. text.one_line(path) .. "?"
      if not vim.uv.fs_stat(path) or vim.fn.confirm(question, "&Yes\n&No") == 1 then
        vim.fn.writefile(vim.split(diagram, "\n"), path, "b")
        vim.notify("Petrilens: saved " .. text.one_line(path))
      end
    end)
  end)
end

function M.next()
  trace.move(vim.v.count1)
end

function M.previous()
  trace.move(-vim.v.count1)
end

function M.check()
  local buffer, uri = source()
  server.execute(buffer, "check", uri)
end

---Checks a line of .pn on the net. With none, the last question is withdrawn.
---@param question? string
function M.ask(question)
  local buffer, uri = source()
  server.execute(buffer, "ask", uri, question or "")
end

function M.cancel()
  server.execute(source(), "cancel")
end

M.close = trace.close
M.restart = server.restart

return M
