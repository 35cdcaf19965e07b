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

test("stepping goes round a lasso", function(editor)
  local net = {
    "place start = 1, ping, pong",
    "transition begin: start -> ping",
    "transition there: ping -> pong",
    "transition back: pong -> ping",
    "ltl settles: eventually always ping = 1",
  }
  editor:open("rally.pn", table.concat(net, "\n"))
  editor:sees("ltl settles", "violated: 3 steps, the last 2 for ever")
  editor:type(":Petrilens trace<CR>")
  editor:sees("2 ↻", "there")
  editor:type("3j:Petrilens next<CR>")
  editor:sees("step 2 of 3")
end)

test("Promela keeps the file type that Neovim gives it, and is checked", function(editor)
  editor:open("counter.pml", Editor.example("counter-bug.pml"))
  editor:has("vim.bo.filetype", "promela")
  editor:sees("assert(count == N)", "violated")
  editor:type(":Petrilens trace<CR>")
  editor:sees("adder#1", "adder#2")
end)

test("a net with no property gets a report, and can be asked", function(editor)
  local net = {
    "place new = 1, a, b, end",
    "transition fork: new -> a, b",
    "transition join: a, b -> end",
    "transition cancel: a -> end",
  }
  editor:open("order.pn", table.concat(net, "\n"))
  editor:sees("not sound", "4 markings")
  editor:type(":Petrilens trace<CR>")
  editor:sees("left behind in b")
  editor:type("q:Petrilens ask bound a + b<CR>")
  editor:sees("bound a + b: ", " 2")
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

test("the deciding condition is whole in a narrow window", function(editor)
  local condition = "await turn = 0 and turn + turn = 0 and turn + turn + turn = 0 and not decides"
  local program = "shared turn: 0..1 = 0\nshared decides: bool = false\n"
    .. ("thread t[4] { %s\n done: await false }\n"):format(condition)
  editor:open("wide.conc", program .. "allow deadlock\nnever all: done = 4")
  editor:sees("never all", "violated")
  editor:type(":Petrilens<CR>")
  editor:sees("step 0 of 4")
  editor:type("<C-w>o")
  editor:sees_no("never all")
  assert(select(2, editor:screen():gsub("decides\n", "")) == 4, editor:screen())
end, "set columns=120")

test("the trace closes with the window of its source", function(editor)
  editor:type(":vsplit<CR>")
  open_lock_trace(editor)
  editor:type("<CR>:q<CR>")
  editor:has("vim.fn.winnr('$')", 1)
end)

test("a net follows its formula, hidden or on the disk", function(editor)
  editor:open("m.formula", "AG b = 0")
  editor:open("m.lola", "PLACE a, b;\nMARKING a;\nTRANSITION t CONSUME a; PRODUCE b;")
  editor:has(ERRORS, 1)
  editor:type(":bdelete m.formula<CR>")
  editor:sees("PLACE", "violated")
  vim.fn.writefile({ "AG b < 2" }, editor.folder .. "/m.formula")
  editor:sees("PLACE", "holds")
  editor:has(ERRORS, 0)
end)

test("a renamed buffer is checked under its new name", function(editor)
  editor:open("a.pn", "place a = 1\nnever n: a = 1")
  for _, rename in ipairs({ "file b[1]é.pn", "saveas c.pn" }) do
    editor:has(ERRORS, 1)
    editor:type((":%s<CR>:1s/1/2<CR>"):format(rename))
    editor:sees("never n", "holds")
    editor:has("#vim.diagnostic.get()", 0)
    editor:type(":1s/2/1<CR>")
  end
end)

test("buffers with no name are checked, and take the name of their file", function(editor)
  editor:type(":set filetype=pn<CR>iplace a = 1<CR>never n: a = 1<Esc>")
  editor:sees("never n", "violated")
  editor:type(":new<CR>:set filetype=pn<CR>iplace b<CR>never m: b = 1<Esc>")
  editor:sees("never m", "holds")
  editor:type(":write new.pn<CR>:1s/b/b = 1<CR>:write<CR>")
  editor:sees("never m", "violated")
  editor:has("{ vim.fn.expand('%:t'), vim.bo.modified }", { "new.pn", false })
  editor:has("vim.fn.readfile('new.pn')[1]", "place b = 1")
  editor:type(":enew<CR>iplace c<CR>reach r: c = 0<Esc>:write other.pn<CR>")
  editor:sees("reach r", "holds")
end)

test("a net is played by hand, from a step of its trace", function(editor)
  open_lock_trace(editor)
  editor:type(":Petrilens save lock.mmd<CR>")
  editor:sees("saved lock.mmd")
  editor:has("vim.fn.readfile('lock.mmd')[1]", "sequenceDiagram")
  editor:type("jp")
  editor:sees("Playing: step 1 of 6")
  editor:sees("blocked", "release", "needs 1 in inside, which has 0")
  editor:type("/enabled  acquire<CR><CR>")
  editor:sees("state", "inside = 1")
  editor:type("c")
  editor:sees("checked", "two_inside: violated from here")
  editor:type("9l")
  editor:sees("state", "inside = 2")
  editor:type("uu")
  editor:sees("Playing: step 1 of 6")
  editor:type("<C-w>kggO# new<Esc>")
  editor:sees("Outdated: the text has changed")
end)

-- No registry has nvim-dap, so this runs only where NVIM_DAP names a copy of it.
if vim.env.NVIM_DAP then
  test("nvim-dap debugs a trace", function(editor)
    editor:open("spinlock.conc", Editor.example("spinlock-bug.conc"))
    editor:sees("never both_inside", "violated", "proved")
    editor:type(":Petrilens debug<CR>")
    local frame = "((require('dap').session() or {}).current_frame or {})"
    editor:has("(" .. frame .. ".name or ''):sub(1, 6)", "worker")
    editor:type(":DapContinue<CR>:DapToggleRepl<CR>")
    editor:sees("both_inside is violated")
    editor:type("ggO# new<Esc>")
    editor:has("(" .. frame .. ".source or {}).name", "before the edit: spinlock.conc")
  end, ("lua vim.opt.runtimepath:append(%q)"):format(vim.env.NVIM_DAP))
end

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
