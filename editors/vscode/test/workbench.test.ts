// The packaged extension, as a user meets it. Most tests share one window, which is slow to start.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, before, test } from "node:test";
import { example, Workbench } from "./workbench";

const LENS = ".codelens-decoration a";
const STATUS = ".statusbar-item";
const TOAST = ".notification-toast";
const MARKUP = "<img src=x> [a](command:b)";

const chain = Array.from(
  { length: 200 },
  (_, n) => `place p${n + 1}\ntransition t${n}: p${n} -> p${n + 1}`,
);
/** A binary counter, whose last bit takes 2^59 steps to set. */
const counter = Array.from({ length: 60 }, (_, bit) => {
  const lower = (name: string): string =>
    Array.from({ length: bit }, (_, n) => `, ${name}${n}`).join("");
  return `place off${bit} = 1, on${bit}\ntransition set${bit}: off${bit}${lower("on")} -> on${bit}${lower("off")}`;
});
const FILES = {
  "lock.pn": example("lock.pn"),
  "spinlock.conc": example("spinlock-bug.conc"),
  "starving.conc": example("ticket-lock-bug.conc"),
  "counter.pml": example("counter-bug.pml"),
  "long.pn": "place n\ntransition add: -> n\nreach far: n = 10000\n",
  "endless.pn": `never full: on59 >= 1\n${counter.join("\n")}`,
  "order.pn": `place new = 1, a, b, end
transition fork: new -> a, b
transition join: a, b -> end
transition cancel: a -> end\n`,
  "table.pn": example("philosophers.pn"),
  "unopened.pn": "place alone = 1\nnever gone: alone = 0\n",
  "large.pn": `never third: p3 >= 1\nplace p0 = 1\n${chain.join("\n")}`,
  "names.pn": `place "${MARKUP}" = 1\ntransition "<b>": "${MARKUP}" ->
reach "<i>": "${MARKUP}" = 0\nnever "${MARKUP}": "${MARKUP}" > 1\n`,
  "mist.spec": "# a net\nvars a\nrules a >= 1 -> a' = a + 1;\ninit a = 1\ntarget a >= 3\n",
  "package.spec": "Name: hello\n",
  // Every test fails if a workspace can choose the server.
  ".vscode/settings.json": JSON.stringify({ "petrilens.serverPath": "/no/such/program" }),
};

const code = new Workbench();
const press = (key: string): Promise<void> => code.page.keyboard.press(key);
const tokens = (place: string, count: number): Promise<unknown> =>
  code.seesInView(`.place[data-name="${place}"]:has(circle:nth-child(${count}):last-child)`);

/** A lens that says "proved" is final, so no other can replace it under the click. */
async function openTrace(file: string, lens: string | RegExp): Promise<void> {
  await code.open(file);
  await (await code.sees(LENS, lens)).click();
  await code.seesInView("#steps:focus");
}

before(() => code.start(FILES));
after(() => code.stop());

test("a net goes from a counterexample to a proof", async () => {
  await openTrace("lock.pn", /violated: 6 steps.*proved/);
  await code.sees(".squiggly-error");
  await code.sees(STATUS, "Petrilens: 1 violated");
  await code.seesInView("h1", "two_inside is violated");
  await code.seesInline("place idle", "idle = 2");
  await tokens("idle", 2);

  await press("ArrowDown");
  await code.seesInView('[aria-selected="true"]', "idle 2 → 1");
  await code.seesInline("transition request", "step 1");
  await code.seesInline("place idle", "idle 2 → 1");
  await code.seesInView('.transition[data-state="firing"]', "request");
  await code.seesInView('.transition[data-state="path"]', "give_up");
  await code.seesInView('.transition[data-state="idle"]', "release");
  await tokens("idle", 1);
  await press("End");
  await tokens("inside", 2);

  await (await code.seesInView(".transition", "give_up")).click();
  await code.sees(STATUS, "Ln 10,");
  await press("Alt+PageUp");
  await code.seesInView("#position", "5 / 6");

  await code.retype("transition give_up", "transition quit: waiting -> idle");
  await code.save();
  await code.sees(LENS, "holds");
  await code.seesNo(".squiggly-error");
  await code.seesInView("#outdated", /outdated.*the property holds/);
  await code.seesInView('.transition[data-state="idle"]', "quit");
  await code.seesInline("place idle", "idle", false);
});

test("a program goes from a counterexample to a proof", async () => {
  await code.open("spinlock.conc");
  await code.sees(LENS, /violated.*proved/);
  await code.sees(".squiggly-error");
  await code.quickFix("never both_inside", "Show the trace of both_inside");
  await code.seesInView("#steps:focus");
  await code.seesInView("#columns", /worker#1.*worker#2/);
  await code.seesInline("shared locked", "locked = false");
  await tokens("locked = false", 1);

  await press("ArrowDown");
  await code.seesInline("was_locked = locked", "step 1, worker#");
  await press("End");
  await code.seesInline("shared locked", "true");
  await tokens("locked = true", 1);

  await code.retype("was_locked = locked", "atomic { was_locked = locked");
  await code.retype("locked = true", "locked = true }");
  await code.save();
  await code.sees(LENS, "holds");
  await code.sees(STATUS, "Petrilens: 1 holds");
  await code.seesNo(".squiggly-error");
});

test("stepping goes round a lasso", async () => {
  await openTrace("starving.conc", /violated.*for ever/);
  await code.seesInView("#notes", /stays at line 7 for ever/);
  await press("End");
  await press("ArrowDown");
  await code.seesInView('[aria-selected="true"]', "↻ 1");
});

test("Promela is checked, and its trace has the processes", async () => {
  await openTrace("counter.pml", /violated.*proved/);
  await code.seesInView("#columns", /init.*adder#1.*adder#2/);
});

test("a net with no property gets a report, and can be asked", async () => {
  await openTrace("order.pn", "not sound");
  await code.sees(".squiggly-warning");
  await code.seesInView("#notes", "left behind in b");
  await (await code.sees(".view-line", "place new")).click();
  await code.run("Petrilens: Ask a Property");
  await code.page.getByPlaceholder("expect live").fill("bound a + b");
  await press("Enter");
  await code.sees(LENS, /bound a \+ b.* 2/);
});

test("a family is one node in the picture", async () => {
  await openTrace("table.pn", /violated.*proved/);
  await code.seesInView("#extent", "4 places, 3 transitions");
  await press("ArrowDown");
  await code.seesInView('[aria-selected="true"]', /left\[\d\]/);
  await code.seesInView('.transition[data-state="firing"]', "left");
  await tokens("think", 4);
});

test("a trace of 10,000 steps has only the rows in view", async () => {
  await openTrace("long.pn", /holds.*proved/);
  await press("End");
  await press("ArrowUp");
  await code.seesInView('[aria-selected="true"]', "n 9998 → 9999");
  await code.seesInView(".tokens", "9999");
  assert.ok((await code.view.locator(".row").count()) < 100);
});

test("of a large net the picture has what the trace touches", async () => {
  await openTrace("large.pn", /violated.*proved/);
  await code.seesInView("#extent", "Only the part that the trace touches: 4 of 201 places");
});

test("names stay text", async () => {
  await openTrace("names.pn", /holds: 1 step.*proved/);
  await code.seesInView("h1", "<i> holds");
  await code.seesInView(".changes", MARKUP);
  await code.seesInView(".place text", "<img src=x>");
  assert.equal(await code.view.locator("img, b, i").count(), 0);

  await (await code.sees(LENS, /holds: (?!1 step)/)).click();
  const proof = await code.sees(TOAST, "command:b");
  assert.equal(await proof.locator(".notification-list-item-message a").count(), 0);
});

test("a .spec file is taken only if it is a net", async () => {
  await code.open("mist.spec");
  await code.sees(LENS, "violated");
  await code.sees(STATUS, /^\s*MIST/);
  await code.open("package.spec");
  await code.sees(STATUS, "Plain Text");
});

test("the net shows by itself, and follows edits", async () => {
  await code.open("long.pn");
  await code.page.getByRole("button", { name: "Show the Net" }).click();
  await code.seesInView("#extent", "1 place, 1 transition");
  await code.retype("place n", "place n = 3, m");
  await code.seesInView("#extent", "2 places, 1 transition");
  await tokens("n", 3);
  await code.retype("place n", "place n = =");
  await code.seesInView("#note", "The text has errors");
  await code.sees(STATUS, "the text has errors");
  await code.save();
});

test("a check can be cancelled, and asked for again", async () => {
  await code.open("endless.pn");
  await code.sees(LENS, "running");
  await code.run("Petrilens: Cancel All Checks");
  await code.sees(LENS, /unknown.*cancelled/);
  await code.run("Petrilens: Check This File");
  await code.sees(LENS, "running");
});

test("a crashed server is reported, and restarts", async () => {
  await openTrace("large.pn", /violated.*proved/);
  const ours = ["--pgroup", String(code.processId), "--exact", "petrilens"];
  process.kill(Number(execFileSync("pgrep", ours, { encoding: "utf8" })), "SIGKILL");
  const message = await code.sees(TOAST, "server stopped");
  await code.seesInView("#outdated", "The server has stopped");
  await code.seesNo(".squiggly-error");
  await code.seesNo(LENS);
  await message.getByRole("button", { name: "Restart" }).click();
  await code.sees(LENS, "violated");
  await code.view.locator("#outdated").waitFor({ state: "hidden" });
});

test("a setting applies at once", async () => {
  await (await code.sees(".explorer-item", ".vscode")).click();
  await code.open("settings.json");
  await code.retype("serverPath", '{ "petrilens.check": "onRequest" }');
  await code.save();
  await code.open("unopened.pn");
  await code.sees(LENS, "not checked");
});

test("a missing server is reported", async (context) => {
  const other = new Workbench();
  context.after(() => other.stop());
  other.configure("Machine", { "petrilens.serverPath": "/missing/petrilens" });
  await other.start({ "lock.pn": example("lock.pn") });
  await other.open("lock.pn");
  await other.sees(TOAST, /cannot start \/missing\/petrilens.*petrilens\.serverPath/);
  await other.sees(STATUS, "Petrilens: stopped");
});
