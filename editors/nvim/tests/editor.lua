-- Drives another Neovim by its keys, and reads its screen.

local plugin = vim.fn.fnamemodify(debug.getinfo(1, "S").source:sub(2), ":p:h:h")

local TIME_LIMIT_MS = 60000

local Editor = {}
Editor.__index = Editor

function Editor.start(init)
  local folder = vim.fn.tempname()
  vim.fn.mkdir(folder, "p")
  local setup = ("lua vim.opt.runtimepath:prepend(%q)"):format(plugin)
  local command = { vim.v.progpath, "--clean", "-n", "--embed", "--headless", "--cmd", setup }
  vim.list_extend(command, { "--cmd", "set columns=160 lines=50", "--cmd", init or "" })
  local options = { rpc = true, cwd = folder, env = { XDG_STATE_HOME = folder } }
  local self = setmetatable({ folder = folder, job = vim.fn.jobstart(command, options) }, Editor)
  -- Messages are collected, since a long one would wait for a key.
  self:lua("_G.messages = {}; vim.notify = function(text) table.insert(messages, text) end")
  return self
end

function Editor.example(name)
  return table.concat(vim.fn.readfile(plugin .. "/../../examples/" .. name), "\n")
end

function Editor:stop()
  vim.rpcnotify(self.job, "nvim_input", "<C-\\><C-n>:qall!<CR>")
  vim.fn.jobwait({ self.job }, 5000)
  vim.fn.jobstop(self.job)
end

function Editor:lua(code, ...)
  if vim.rpcrequest(self.job, "nvim_get_mode").mode:find("^r") then
    self:type("<CR>")
    error(
      "Neovim waits for a key: "
        .. vim.rpcrequest(self.job, "nvim_exec2", "messages", { output = true }).output
    )
  end
  return vim.rpcrequest(self.job, "nvim_exec_lua", code, { ... })
end

function Editor:type(keys)
  vim.rpcrequest(self.job, "nvim_input", keys)
end

function Editor:open(name, text)
  vim.fn.writefile(vim.split(text, "\n"), vim.fs.joinpath(self.folder, name))
  self:lua("vim.cmd.edit(...)", name)
end

---The screen's lines, and then the messages.
function Editor:screen()
  return self:lua([[
    vim.cmd.redraw()
    local lines = {}
    for row = 1, vim.o.lines do
      local cells = {}
      for column = 1, vim.o.columns do
        cells[column] = vim.fn.screenstring(row, column)
      end
      lines[row] = table.concat(cells):gsub("%s+$", "")
    end
    return table.concat(vim.list_extend(lines, messages), "\n")
  ]])
end

function Editor:wait(what, condition)
  local deadline = vim.uv.hrtime() + TIME_LIMIT_MS * 1e6
  while not condition() do
    if vim.uv.hrtime() > deadline then
      error(("never saw %s on this screen:\n%s"):format(what, self:screen()), 3)
    end
    vim.wait(20)
  end
end

---Waits until a line of the screen has all the texts.
function Editor:sees(...)
  local texts = { ... }
  self:wait(vim.inspect(texts), function()
    return vim.iter(vim.split(self:screen(), "\n")):any(function(line)
      return vim.iter(texts):all(function(text)
        return line:find(text, 1, true)
      end)
    end)
  end)
end

function Editor:sees_no(text)
  self:wait("the end of " .. text, function()
    return not self:screen():find(text, 1, true)
  end)
end

---Waits until a Lua expression has a value.
function Editor:has(expression, value)
  self:wait(expression .. " = " .. vim.inspect(value), function()
    return vim.deep_equal(self:lua("return " .. expression), value)
  end)
end

return Editor
