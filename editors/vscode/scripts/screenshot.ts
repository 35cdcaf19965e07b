// Takes the README's screenshot. Run it with `editors/test screenshot`.

import { join } from "node:path";
import { example, REPOSITORY, Workbench } from "../test/workbench";

const SETTINGS = {
  "workbench.colorTheme": "Dark Modern",
  "workbench.activityBar.location": "hidden",
  "breadcrumbs.enabled": false,
  "editor.fontSize": 13,
};

async function main(): Promise<void> {
  const code = new Workbench();
  try {
    await code.start({ "lock.pn": example("lock.pn") }, SETTINGS, 1.5);
    await code.page.setViewportSize({ width: 1440, height: 580 });
    await code.open("lock.pn");
    await code.run("View: Toggle Primary Side Bar Visibility");
    await (await code.sees(".codelens-decoration a", /violated.*proved/)).click();
    await (await code.seesInView(".action", "give_up")).click();
    await code.seesInView('.transition[data-state="firing"]', "give_up");
    await code.seesInline("transition give_up", "step");
    await code.page.screenshot({ path: join(REPOSITORY, "docs", "screenshot.png") });
  } finally {
    await code.stop();
  }
}

void main();
