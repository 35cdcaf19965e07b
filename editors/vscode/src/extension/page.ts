// The webview's page. It is fixed text: all that comes from a file arrives by message.

import { randomUUID } from "node:crypto";
import * as vscode from "vscode";

export function page(webview: vscode.Webview, assets: vscode.Uri): string {
  const asset = (name: string): string =>
    webview.asWebviewUri(vscode.Uri.joinPath(assets, name)).toString();
  const nonce = randomUUID();
  const policy = `default-src 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'`;
  const button = (id: string, title: string, path: string): string =>
    `<button id="${id}" title="${title}" aria-label="${title}">` +
    `<svg viewBox="0 0 16 16"><path d="${path}"/></svg></button>`;

  return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta http-equiv="Content-Security-Policy" content="${policy}">
  <link rel="stylesheet" href="${asset("style.css")}">
  <title>Petrilens</title>
</head>
<body>
  <section id="trace" hidden>
    <header>
      <hgroup><h1 id="verdict"></h1><span id="summary"></span></hgroup>
      <span id="position" aria-live="polite"></span>
      ${button("first", "Start (Home)", "M3 3h10M4 12l4-4 4 4")}
      ${button("previous", "Previous step (↑)", "M4 10l4-4 4 4")}
      ${button("next", "Next step (↓)", "M4 6l4 4 4-4")}
      ${button("last", "End (End)", "M3 13h10M4 4l4 4 4-4")}
      ${button("debug", "Debug this trace", "M5 3l8 5-8 5z")}
      ${button("save", "Save as SVG or Mermaid", "M8 2v8M5 7l3 3 3-3M3 13h10")}
    </header>
    <p id="outdated" role="status" hidden></p>
    <div id="steps" role="grid" aria-label="Steps" tabindex="0">
      <div id="columns" class="row" role="row"></div>
      <div id="rows" role="rowgroup"></div>
    </div>
    <ul id="notes"></ul>
  </section>
  <section id="net">
    <header>
      <button id="fold" aria-expanded="true" title="Hide or show the net">
        <svg viewBox="0 0 16 16"><path d="M4 6l4 4 4-4"/></svg>Net
      </button>
      <span id="extent"></span>
      ${button("play", "Play from the start: a click then fires a transition", "M5 3l8 5-8 5z")}
      ${button("undo", "Undo the last step", "M6 3L3 6l3 3M3 6h7a3 3 0 0 1 0 7H7")}
      ${button("smaller", "Zoom out", "M3 8h10")}
      ${button("larger", "Zoom in", "M3 8h10M8 3v10")}
      ${button("fit", "Show all", "M3 6V3h3M10 3h3v3M13 10v3h-3M6 13H3v-3")}
    </header>
    <p id="note" role="status" hidden></p>
    <div id="canvas"></div>
  </section>
  <script nonce="${nonce}" src="${asset("main.js")}"></script>
</body>
</html>`;
}
