-- File types. A file whose extension mostly belongs to another language is taken by its content.

local M = {}

M.ALL = { "pn", "conc", "lola", "mist", "bfc", "tina", "pnml", "promela" }

local HEAD_LINES = 500
local OWN = {
  pn = "pn",
  conc = "conc",
  lola = "lola",
  llnet = "lola",
  formula = "lola",
  pnml = "pnml",
  tapn = "pnml",
}
local TINA_WORDS = { "net", "pl", "tr", "pr", "lb", "nt" }
local LOLA_TASK_WORDS = { "FORMULA", "ANALYSE", "EF", "AG" }

local HASH_COMMENTS = { "^#[^\n]*" }
local LOLA_COMMENTS = { "^/%*.-%*/", "^{[^\n]*}" }
local XML_PROLOGUE = { "^<!%-%-.-%-%->", "^<[?!][^>]*>" }

---The text from the first thing on that is neither blank nor one of `comments`.
---@param text string
---@param comments string[]
---@return string
local function after(text, comments)
  local start = 1
  repeat
    start = text:find("%S", start) or #text + 1
    local before = start
    for _, comment in ipairs(comments) do
      start = (select(2, text:find(comment, start)) or start - 1) + 1
    end
  until start == before
  return text:sub(start)
end

---@param head string
---@return string?
local function net_type(head)
  local code = after(head, HASH_COMMENTS)
  local root = after(head, XML_PROLOGUE):match("^<([%w:_.-]+)") or ""
  if code:find("^vars[%s#]") then
    return "mist"
  elseif code:find("^%d+[ \t]+%d+[ \t\r]*[#\n]") then
    return "bfc"
  elseif vim.list_contains(TINA_WORDS, code:match("^(%l+)[ \t]+[%w_{']")) then
    return "tina"
  elseif after(head, LOLA_COMMENTS):find("^PLACE%s") then
    return "lola"
  elseif root == "pnml" or vim.endswith(root, ":pnml") then
    return "pnml"
  end
end

---@type table<string, fun(head: string): string?>
local SHARED = {
  spec = net_type,
  tts = net_type,
  net = net_type,
  xml = net_type,
  prop = function(head)
    return after(head, HASH_COMMENTS):find("^%d+[ \t]*|") and "bfc" or nil
  end,
  task = function(head)
    local word = after(head, LOLA_COMMENTS):match("^%w+")
    return vim.list_contains(LOLA_TASK_WORDS, word) and "lola" or nil
  end,
}

---@param extension string
---@return string
local function in_any_case(extension)
  return ".*%."
    .. extension:gsub("%l", function(letter)
      return "[" .. letter .. letter:upper() .. "]"
    end)
end

---Neovim itself knows `.pml`.
---@param head string
---@return string?
local function promela_type(head)
  local is_promela = head:find("%f[%w_]proctype%f[^%w_]")
    or head:find("%f[%w_]mtype%f[^%w_]")
    or head:find("%f[%w_]init%s*{")
  return is_promela and "promela" or nil
end

---@param detect fun(head: string): string?
---@return fun(path: string, buffer: integer?): string?
local function by_content(detect)
  return function(_, buffer)
    local lines = buffer and vim.api.nvim_buf_get_lines(buffer, 0, HEAD_LINES, false) or {}
    return detect(table.concat(lines, "\n") .. "\n")
  end
end

function M.register()
  -- Unlike an extension, a pattern that gives no type leaves the file to Neovim's own rules.
  local patterns = {}
  for extension, filetype in pairs(OWN) do
    patterns[in_any_case(extension)] = filetype
  end
  for extension, detect in pairs(SHARED) do
    patterns[in_any_case(extension)] = by_content(detect)
  end
  -- These come after the rules of Neovim and of other plugins.
  for _, extension in ipairs({ "pml", "prom", "promela", "spin" }) do
    patterns[in_any_case(extension)] = { by_content(promela_type), { priority = -1 } }
  end
  vim.filetype.add({
    pattern = patterns,
    filename = {
      ["ReachabilityCardinality.xml"] = "pnml",
      ["ReachabilityFireability.xml"] = "pnml",
      ["ReachabilityDeadlock.xml"] = "pnml",
      ["GlobalProperties.xml"] = "pnml",
    },
  })
end

return M
