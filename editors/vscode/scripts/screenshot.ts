// Takes the README's screenshot. Run it with `editors/test screenshot`.

import { join } from "node:path";
import { example, REPOSITORY, Workbench } from "../test/workbench";

const STEPS = 7;
const SETTINGS = {
  "debug.internalConsoleOptions": "neverOpen",
  "workbench.colorTheme": "Dark Modern",
  "workbench.activityBar.location": "hidden",
  "breadcrumbs.enabled": false,
  "editor.fontSize": 13,
};

async function main(): Promise<void> {
  const code = new Workbench();
  try {
    await code.start({ "commit.conc": example("two-phase-commit-bug.conc") }, SETTINGS, 1.5);
    await code.page.setViewportSize({ width: 1600, height: 680 });
    await code.open("commit.conc");
    await code.sees(".statusbar-item", "1 violated, 2 hold");
    await code.run("Petrilens: Show a Trace");
    await (await code.seesInView("#fold")).click();
    await (await code.seesInView("#debug")).click();
    await code.sees(".debug-call-stack", /Step 0 of/);
    for (let step = 1; step <= STEPS; step++) {
      await code.run("Debug: Step Into");
      await code.seesInView("#position", new RegExp(`^${step} /`));
    }
    // The view of the variables follows a step after a delay.
    await code.page.waitForTimeout(2000);
    await (await code.sees(".debug-variables .monaco-list-row", "Shared")).click();
    await code.sees(".debug-variables .expression", "votes");
    await code.page.screenshot({ path: join(REPOSITORY, "docs", "screenshot.png") });
  } finally {
    await code.stop();
  }
}

void main();
