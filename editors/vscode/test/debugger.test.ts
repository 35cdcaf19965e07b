// The debugger and play, in a window of their own, since they rearrange it.

import { after, before, test } from "node:test";
import { example, Workbench } from "./workbench";

const LENS = ".codelens-decoration a";
const FILES = {
  "dining.conc": example("philosophers-bug.conc"),
  "plain.pn":
    "place a = 2, b\ntransition go: a -> b\ntransition back: b -> a\nnever three: b >= 3\n",
};

const code = new Workbench();
const tokens = (place: string, count: number): Promise<unknown> =>
  code.seesInView(`.place[data-name="${place}"]:has(circle:nth-child(${count}):last-child)`);

before(() => code.start(FILES, { "debug.internalConsoleOptions": "neverOpen" }));
after(() => code.stop());

test("a deadlock has arrows, and the debugger goes through it", async () => {
  await code.open("dining.conc");
  await (await code.sees(LENS, /violated.*proved/)).click();
  await code.seesInView("#steps:focus");
  await code.page.keyboard.press("End");
  await code.seesInView("#arrows .waits", "waits for");
  await (await code.sees(LENS, /^Debug$/)).click();
  await code.sees(".debug-call-stack", /Step 0 of/);
  await code.seesInView("#position", /^0 \//);
  await code.run("Debug: Step Into");
  await code.seesInView("#position", /^1 \//);
  await code.sees(".debug-variables", "Blocked");
  await code.run("Petrilens: Check from Here");
  await code.sees(".notification-toast", /deadlock: violated from here/);

  await code.retype("# ", "# another comment");
  await code.sees(".tab", "before the edit");
  await code.run("Debug: Stop");
  await code.seesNo(".debug-toolbar:visible");
  await code.run("File: Save All");
  await code.run("View: Show Explorer");
});

test("F5 plays a net, and a click fires a transition", async () => {
  await code.open("plain.pn");
  await code.sees(LENS, "holds");
  await code.page.keyboard.press("F5");
  await code.sees(".pane", /Step 0 of 0/);
  await code.run("Petrilens: Show the Net");

  await (await code.seesInView('.transition[data-state="enabled"]', "go")).click();
  await tokens("b", 1);
  await code.seesInView('.transition[data-state="enabled"]', "back");
  await (await code.seesInView("#undo")).click();
  await tokens("a", 2);
  await code.run("Debug: Stop");
  await code.seesNo(".debug-toolbar:visible");
  await code.run("View: Show Explorer");
});
