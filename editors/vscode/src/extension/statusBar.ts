// The status bar item, which sums up the verdicts of the active file.

import * as vscode from "vscode";
import type { PropertyStatus, Status } from "../common/protocol";
import { SELECTOR } from "./client";
import type { Server } from "./server";

/** The most urgent first. */
export const ICONS: Record<PropertyStatus["state"], string> = {
  violated: "$(error)",
  running: "$(sync~spin)",
  unknown: "$(question)",
  unchecked: "$(circle-large-outline)",
  holds: "$(pass)",
};

function summary(status: Status | undefined): string {
  if (!status || status.state === "reading") return `${ICONS.running} Petrilens`;
  if (status.state === "invalid") return "$(warning) Petrilens: the text has errors";
  const counts = Object.entries(ICONS).flatMap(([state, icon]) => {
    const number = status.properties.filter((property) => property.state === state).length;
    const word = state === "holds" && number > 1 ? "hold" : state;
    return number > 0 ? { icon, text: `${number} ${word}` } : [];
  });
  if (!counts[0]) return `Petrilens: ${status.report?.[0]?.title ?? "no properties"}`;
  return `${counts[0].icon} Petrilens: ${counts.map(({ text }) => text).join(", ")}`;
}

export class StatusBar implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    "status",
    vscode.StatusBarAlignment.Left,
  );
  private readonly listeners: vscode.Disposable[];

  constructor(private readonly server: Server) {
    this.item.name = "Petrilens";
    const update = (): void => this.update();
    this.listeners = [
      server.onDidChange(update),
      vscode.window.onDidChangeActiveTextEditor(update),
      vscode.window.onDidChangeVisibleTextEditors(update),
    ];
  }

  dispose(): void {
    vscode.Disposable.from(this.item, ...this.listeners).dispose();
  }

  private update(): void {
    const uri = currentEditor()?.document.uri.toString();
    const status = uri === undefined ? undefined : this.server.status(uri);
    if (uri === undefined || status?.state === "ignored") {
      this.item.hide();
      return;
    }
    const { failed } = this.server;
    this.item.text = failed ? "$(debug-disconnect) Petrilens: stopped" : summary(status);
    this.item.tooltip = failed ? "Restart the server" : "Show the properties and commands";
    this.item.command = failed ? "petrilens.restartServer" : "petrilens.showMenu";
    this.item.show();
  }
}

/** The net that the user works on. While the trace has the focus, no text editor is active. */
export function currentEditor(): vscode.TextEditor | undefined {
  const { activeTextEditor, visibleTextEditors } = vscode.window;
  const candidates = activeTextEditor ? [activeTextEditor] : visibleTextEditors;
  return candidates.find(({ document }) => vscode.languages.match(SELECTOR, document) > 0);
}
