// Shows a step in the source: its line, and the values beside their declarations.

import * as vscode from "vscode";
import type { Location } from "vscode-languageclient";
import { describeChange, type Playback } from "../common/playback";
import { oneLine } from "../common/text";

const VALUES_IN_A_LINE = 8;
/** Only lines near the visible ones get values, since a net may have very many places. */
const MARGIN_LINES = 50;

const colour = (id: string): vscode.ThemeColor => new vscode.ThemeColor(id);

function editorsOf(uri: string): vscode.TextEditor[] {
  const wanted = vscode.Uri.parse(uri).toString();
  return vscode.window.visibleTextEditors.filter(
    ({ document }) => document.uri.toString() === wanted,
  );
}

function rangeOf({ range: { start, end } }: Location): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

/** Brings `location` into view. With `focus`, the cursor goes there too. */
export async function reveal(location: Location, focus: boolean): Promise<void> {
  let editor = editorsOf(location.uri)[0];
  if (!editor || focus) {
    const viewColumn = editor?.viewColumn ?? vscode.ViewColumn.One;
    const options = { viewColumn, preserveFocus: !focus };
    editor = await vscode.window.showTextDocument(vscode.Uri.parse(location.uri), options);
  }
  const { start } = rangeOf(location);
  if (focus) editor.selection = new vscode.Selection(start, start);
  const { InCenterIfOutsideViewport } = vscode.TextEditorRevealType;
  editor.revealRange(new vscode.Range(start, start), InCenterIfOutsideViewport);
}

function after(line: number, text: string, changed: boolean): vscode.DecorationOptions {
  const end = new vscode.Position(line, Number.MAX_SAFE_INTEGER);
  const style = changed
    ? {
        color: colour("editor.foreground"),
        backgroundColor: colour("editor.inlineValuesBackground"),
      }
    : { color: colour("editor.inlineValuesForeground") };
  const contentText = ` ${text} `.replaceAll(" ", "\u00a0");
  return { range: new vscode.Range(end, end), renderOptions: { after: { contentText, ...style } } };
}

function valuesIn(editor: vscode.TextEditor, playback: Playback): vscode.DecorationOptions[] {
  const { state, position } = playback;
  const uri = editor.document.uri.toString();
  const first = (editor.visibleRanges[0]?.start.line ?? 0) - MARGIN_LINES;
  const last = (editor.visibleRanges.at(-1)?.end.line ?? 0) + MARGIN_LINES;
  const changes = new Map(state.changesAt(position).map((change) => [change.index, change]));
  const lines = new Map<number, { text: string; changed: boolean }[]>();

  state.slots.forEach(({ name, location }, index) => {
    const line = location?.uri === uri ? location.range.start.line : undefined;
    if (line === undefined || line < first || line > last) return;
    const change = changes.get(index);
    const text = change
      ? describeChange(change)
      : `${oneLine(name)} = ${state.values[index] ?? ""}`;
    if (!lines.has(line)) lines.set(line, []);
    lines.get(line)?.push({ text, changed: change !== undefined });
  });

  return Array.from(lines, ([line, values]) => {
    const crowded = values.length > VALUES_IN_A_LINE;
    if (crowded) values.sort((a, b) => Number(b.changed) - Number(a.changed));
    const texts = values.slice(0, VALUES_IN_A_LINE).map(({ text }) => text);
    const changed = values.some((value) => value.changed);
    return after(line, texts.join(", ") + (crowded ? ", …" : ""), changed);
  });
}

export class SourceMarks implements vscode.Disposable {
  private playback?: Playback;
  private readonly step = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    backgroundColor: colour("editor.stackFrameHighlightBackground"),
    overviewRulerColor: colour("debugIcon.breakpointCurrentStackframeForeground"),
  });
  private readonly values = vscode.window.createTextEditorDecorationType({
    after: { margin: "0 0 0 2ch" },
  });
  private readonly listeners = [
    vscode.window.onDidChangeVisibleTextEditors(() => this.show(this.playback)),
    vscode.window.onDidChangeTextEditorVisibleRanges(({ textEditor }) => {
      if (this.playback) this.draw(textEditor);
    }),
  ];

  /** With no playback, the marks go. */
  show(playback: Playback | undefined): void {
    this.playback = playback;
    for (const editor of vscode.window.visibleTextEditors) this.draw(editor);
  }

  dispose(): void {
    vscode.Disposable.from(this.step, this.values, ...this.listeners).dispose();
  }

  private draw(editor: vscode.TextEditor): void {
    const { playback } = this;
    const values = playback ? valuesIn(editor, playback) : [];
    const location = playback?.actionAt(playback.position)?.location;
    const steps = [];
    if (playback && location?.uri === editor.document.uri.toString()) {
      const thread = playback.threadAt(playback.position);
      const label = `◀ step ${playback.position}${thread ? `, ${thread}` : ""}`;
      steps.push(rangeOf(location));
      values.push(after(location.range.start.line, label, false));
    }
    editor.setDecorations(this.step, steps);
    editor.setDecorations(this.values, values);
  }
}
