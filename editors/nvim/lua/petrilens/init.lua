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

---Opens the trace of the property in the cursor's line, or else of any property that has one.
function M.trace()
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
      trace.open({ uri = uri, property = property.name })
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
