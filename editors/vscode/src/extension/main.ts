// The extension's entry. The server starts with the first net that is opened.

import * as vscode from "vscode";
import { claim, HEAD_LINES, LANGUAGES } from "./claim";
import { registerCommands } from "./commands";
import { Debugger } from "./debugger";
import { Server } from "./server";
import { StatusBar } from "./statusBar";
import { View } from "./view";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const server = (running = new Server(context.extensionPath));
  const debug = new Debugger(context.extensionPath, server);
  const view = new View(context.extensionUri, server, debug);
  // Each file is taken once, so that the user can give it another language.
  const claimed = new WeakSet<vscode.TextDocument>();

  const consider = (document: vscode.TextDocument): void => {
    if (document.uri.scheme !== "file") return;
    if (LANGUAGES.includes(document.languageId)) {
      claimed.add(document);
      server.startOnce();
    } else if (!claimed.has(document)) {
      const head = document.getText(new vscode.Range(0, 0, HEAD_LINES, 0));
      const language = claim(document.uri.path, head);
      // Another extension may have its own name for Promela.
      const isTaken = language === "promela" && document.languageId !== "plaintext";
      if (isTaken) server.startOnce();
      else if (language) void vscode.languages.setTextDocumentLanguage(document, language);
    }
  };

  context.subscriptions.push(
    server,
    view,
    debug,
    new StatusBar(server),
    ...registerCommands(server, view, debug),
    vscode.workspace.onDidOpenTextDocument(consider),
    vscode.workspace.onDidSaveTextDocument(consider),
  );
  vscode.workspace.textDocuments.forEach(consider);
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
