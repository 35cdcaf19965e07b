-- Tests the plugin in a real Neovim, with `petrilens` on the PATH: nvim --clean -l tests/run.lua

local Editor = dofile("tests/editor.lua")

local ERRORS = "#vim.diagnostic.get(0, { severity = 'ERROR' })"
local CHOOSE_FIRST = "lua vim.ui.select = function(items, _, choose) choose(items[1]) end"
local passed, failed = 0, 0

local function test(name, run, init)
  local editor = Editor.start(init)
  local ok, failure = pcall(function()
    run(editor)
    editor:has("vim.v.errmsg", "")
  end)
  editor:stop()
  io.write(ok and "ok  " or "FAILED  ", name, "\n", ok and "" or failure .. "\n")
  passed, failed = passed + (ok and 1 or 0), failed + (ok and 0 or 1)
end

local function open_lock_trace(editor)
  editor:open("lock.pn", Editor.example("lock.pn"))
  editor:sees("never two_inside", "violated: 6 steps", "proved")
  editor:type(":Petrilens trace<CR>")
  editor:sees("two_inside is violated", "step 0 of 6")
end

test("a net goes from a counterexample to a proof", function(editor)
  editor:open("lock.pn", Editor.example("lock.pn"))
  editor:sees("never two_inside", "violated: 6 steps", "proved")
  editor:has(ERRORS, 1)
  editor:has("vim.fn.synIDattr(vim.fn.synID(3, 1, 1), 'name')", "pnKeyword")

  editor:type("/^never<CR>:lua vim.lsp.codelens.run()<CR>")
  editor:sees("two_inside is violated", "step 0 of 6")
  editor:sees("place idle >= 1", "idle = 2")
  editor:type("j")
  editor:sees("transition request:", "◀ step 1")
  editor:sees("place idle >= 1", "idle 2 → 1")
  editor:type("G")
  editor:sees("place waiting, inside", "inside 1 → 2")
  editor:type("<CR>")
  editor:has("vim.fn.getline('.'):match('^transition %w+')", "transition acquire")
  editor:has("#vim.fn.getloclist(0)", 6)
  editor:type(":lprevious<CR>")
  editor:sees("step 5 of 6")
  editor:type(":Petrilens previous<CR>")
  editor:sees("step 4 of 6")
  editor:has("vim.fn.getloclist(0, { idx = 0 }).idx", 4)

  editor:type(":/give_up/s/, lock.*//<CR>:write<CR>")
  editor:sees("never two_inside", "holds")
  editor:sees("Outdated trace of two_inside", "now holds")
  editor:sees_no("◀ step")
  editor:has(ERRORS, 0)
end)

test("a program goes from a counterexample to a proof", function(editor)
  editor:open("spinlock.conc", Editor.example("spinlock-bug.conc"))
  editor:sees("never both_inside", "violated", "proved")
  editor:has(ERRORS, 1)

  editor:type("/^never<CR>gra")
  editor:sees("both_inside is violated", "step 0 of")
  editor:sees("worker#1", "worker#2", "changes")
  editor:sees("shared locked", "locked = false")
  editor:type("j")
  editor:sees("was_locked = locked", "◀ step 1, worker#")
  editor:type("G")
  editor:sees("shared locked", "true")
  editor:type("q")
  editor:sees_no("◀ step")

  editor:type("/was_locked = locked<CR>cjatomic { was_locked = locked; locked = true }<Esc>:w<CR>")
  editor:sees("never both_inside", "holds")
  editor:has(ERRORS, 0)
end, CHOOSE_FIRST)

test("a syntax error takes the verdict away, and the trace comes back", function(editor)
  open_lock_trace(editor)
  editor:type("j<CR>ggO)<Esc>")
  editor:sees("Outdated trace")
  editor:sees_no("violated: 6 steps")
  editor:type("x")
  editor:sees("two_inside is violated", "step 1 of 6")
  editor:sees("transition request:", "◀ step 1")
end)

test("names stay text", function(editor)
  local net = {
    'place "😀\\n" = 1, b',
    'transition "é": "😀\\n" -> b',
    "never \"%{execute('let g:ran = 1')}\": b >= 1",
  }
  editor:open("names.pn", table.concat(net, "\n"))
  editor:sees("violated: 1 step")
  editor:type(":Petrilens<CR>")
  editor:sees("%{execute('let g:ran = 1')} is violated")
  editor:sees("é", "😀\\x0a 1 → 0")
  editor:has("vim.fn.exists('g:ran')", 0)
end)

test("a trace has 10,000 steps", function(editor)
  editor:open("long.pn", "place n\ntransition add: -> n\nreach far: n = 10000")
  editor:sees("reach far", "holds")
  editor:type(":Petrilens<CR>")
  editor:sees("far holds", "step 0 of 10000")
  editor:type("Gk")
  editor:sees("place n", "n 9998 → 9999")
end)

test("a code action shows how a transition can fire", function(editor)
  editor:open("lock.pn", Editor.example("lock.pn"))
  editor:sees("never two_inside", "violated")
  editor:type("/release:<CR>gra")
  editor:sees("release can fire", "step 0 of")
  editor:type("G")
  editor:sees("place waiting, inside", "inside 0 → 1")
end, CHOOSE_FIRST)

test("settings reach the server", function(editor)
  editor:open("lock.pn", Editor.example("lock.pn"))
  editor:sees("not checked")
  editor:type(":Petrilens check<CR>")
  editor:sees("violated: 6 steps")
end, "lua vim.lsp.config('petrilens', { settings = { petrilens = { check = 'onRequest' } } })")

test("files of other languages are left alone", function(editor)
  local ours = editor:lua("return require('petrilens.filetype').ALL")
  local cases = vim.json.decode(table.concat(vim.fn.readfile("../claims.json")))
  for index, case in ipairs(cases) do
    editor:open(index .. case[1], case[2])
    local filetype = editor:lua("return vim.bo.filetype")
    assert((vim.list_contains(ours, filetype) and filetype or vim.NIL) == case[3], case[2])
  end
  editor:open("package.spec", "Name: hello")
  editor:has("vim.bo.filetype", "spec")
end)

test("a crashed server is reported, and restarts", function(editor)
  open_lock_trace(editor)
  local server = editor:lua("return vim.api.nvim_get_proc_children(vim.fn.getpid())[1]")
  vim.uv.kill(server, "sigkill")
  editor:sees("the server stopped", ":Petrilens restart")
  editor:sees("Outdated trace")
  editor:sees_no("violated: 6 steps")
  editor:type(":Petrilens restart<CR>")
  editor:sees("never two_inside", "violated: 6 steps")
  editor:sees("two_inside is violated", "step 0 of 6")
  editor:type(":checkhealth petrilens<CR>")
  editor:sees("OK", "The server runs")
end)

test("a missing server is reported", function(editor)
  editor:open("lock.pn", Editor.example("lock.pn"))
  editor:sees("cannot find `no-such-program`", "cargo install")
  editor:type(":checkhealth petrilens<CR>")
  editor:sees("ERROR", "cannot find")
end, "lua vim.lsp.config('petrilens', { cmd = { 'no-such-program' } })")

io.write(("nvim: %d passed, %d failed\n"):format(passed, failed))
os.exit(failed == 0 and 0 or 1)
