-- Makes names from a file fit for a line of the screen.

local M = {}

---@param text string
---@return string
function M.one_line(text)
  return (
    text:gsub("[%z\1-\31\127]", function(control)
      return ("\\x%02x"):format(control:byte())
    end)
  )
end

---@param text string
---@param width integer In cells.
---@return string
function M.pad(text, width)
  return text .. (" "):rep(width - vim.api.nvim_strwidth(text))
end

---For 'winbar', which would run a name such as `%{system("...")}`.
---@param text string
---@return string
function M.for_bar(text)
  return (M.one_line(text):gsub("%%", "%%%%"))
end

return M
