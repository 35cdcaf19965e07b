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

---Clips or pads `text` to exactly `width` cells.
---@param text string
---@param width integer
---@return string
function M.fit(text, width)
  if vim.api.nvim_strwidth(text) > width then
    text = vim.fn.strcharpart(text, 0, width)
    while vim.api.nvim_strwidth(text) >= width do
      text = vim.fn.strcharpart(text, 0, vim.fn.strchars(text) - 1)
    end
    text = text .. "…"
  end
  return text .. (" "):rep(width - vim.api.nvim_strwidth(text))
end

---For 'winbar', which would run a name such as `%{system("...")}`.
---@param text string
---@return string
function M.for_bar(text)
  return (M.one_line(text):gsub("%%", "%%%%"))
end

return M
