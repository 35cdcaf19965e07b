// The webview's entry: it owns the position in the trace, and tells the extension of each move.

import type { FromWebview, ToWebview } from "../common/messages";
import { Playback } from "../common/playback";
import { oneLine } from "../common/text";
import { byId, html, say } from "./dom";
import { Picture } from "./picture";
import { StepList } from "./steps";

const PAGE_STEPS = 20;

const vscode = acquireVsCodeApi();
const send = (message: FromWebview): void => vscode.postMessage(message);

let playback: Playback | undefined;
let outdated = false;
const steps = new StepList(seek, () => send({ kind: "openStep" }));
const picture = new Picture(
  (list, name) => send({ kind: "openNode", list, name }),
  (name) => send({ kind: "fire", name }),
);

function seek(position: number): void {
  if (!playback) return;
  playback.seek(position);
  send({ kind: "position", position: playback.position });
  showPosition();
}

function move(by: number): void {
  seek(playback?.ahead(by) ?? 0);
}

function showPosition(): void {
  picture.showStep(outdated ? undefined : playback);
  if (!playback) return;
  byId("position").textContent = `${playback.position} / ${playback.trace.steps.length}`;
  steps.showPosition();
}

function showOutdated(reason: string | undefined): void {
  outdated = reason !== undefined;
  say("outdated", reason && `This trace is outdated. ${reason}`);
  byId("trace").classList.toggle("outdated", outdated);
}

function showTrace(): void {
  byId("trace").hidden = !playback;
  if (!playback) return;
  const { property, transition, verdict, summary, notes } = playback.trace;
  const claim = verdict === "violated" ? "is violated" : "holds";
  const can = playback.isProgram ? "can run" : "can fire";
  const title = transition === undefined ? `${property ?? ""} ${claim}` : `${transition} ${can}`;
  byId("verdict").textContent = byId("verdict").title = oneLine(title);
  byId("verdict").className = verdict;
  byId("summary").textContent = byId("summary").title = summary;
  byId("notes").replaceChildren(...notes.map((note) => html("li", "", note)));
  steps.show(playback);
  if (document.hasFocus()) byId("steps").focus();
}

window.addEventListener("message", ({ data: message }: MessageEvent<ToWebview>) => {
  switch (message.kind) {
    case "trace":
      playback = message.trace && new Playback(message.trace);
      playback?.seek(message.position);
      showOutdated(undefined);
      showTrace();
      showPosition();
      break;
    case "outdated":
      showOutdated(message.reason);
      picture.showStep(undefined);
      break;
    case "picture":
      say("note", message.note);
      picture.show(message.drawing);
      picture.showStep(outdated ? undefined : playback);
      break;
    case "play":
      byId("undo").hidden = !message.standing;
      // The net of a program has other steps than its threads have.
      picture.play(playback?.isProgram ? undefined : message.standing);
      if (message.position !== undefined) playback?.seek(message.position);
      showPosition();
      break;
    case "move":
      move(message.by);
  }
});

const KEYS: Record<string, number | undefined> = {
  ArrowDown: 1,
  ArrowRight: 1,
  ArrowUp: -1,
  ArrowLeft: -1,
  PageDown: PAGE_STEPS,
  PageUp: -PAGE_STEPS,
  End: Infinity,
  Home: -Infinity,
};
window.addEventListener("keydown", (event) => {
  const by = KEYS[event.key];
  if (by === undefined || !playback || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  move(by);
});

const BUTTONS = { first: -Infinity, previous: -1, next: 1, last: Infinity };
for (const [id, by] of Object.entries(BUTTONS)) byId(id).addEventListener("click", () => move(by));

for (const kind of ["debug", "play", "save", "undo"] as const)
  byId(kind).addEventListener("click", () => send({ kind }));
byId("undo").hidden = true;

byId("fold").addEventListener("click", () => {
  byId("fold").ariaExpanded = String(!document.body.classList.toggle("folded"));
});

send({ kind: "ready" });
