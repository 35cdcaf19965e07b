// Sets up vscode-languageclient for our server.

import * as vscode from "vscode";
import * as lsp from "vscode-languageclient/node";
import { inert } from "../common/text";
import { LANGUAGES } from "./claim";

export const SELECTOR = [
  ...LANGUAGES.map((language) => ({ scheme: "file", language })),
  { scheme: "file", pattern: "**/*.{pml,promela}" },
];

/** Tells the server to send statuses, and to leave showing a trace to us. */
const announcement: lsp.StaticFeature = {
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { petrilens: true };
  },
  getState: () => ({ kind: "static" }),
  initialize: () => undefined,
  clear: () => undefined,
};

/** Messages quote names from the file, which must not become icons or links. */
const middleware: lsp.Middleware = {
  handleWorkDoneProgress(token, progress, next) {
    if (progress.kind === "begin") progress.title = inert(progress.title);
    if (progress.message) progress.message = inert(progress.message);
    next(token, progress);
  },
};

function showMessage({ type, message }: lsp.ShowMessageParams): void {
  const text = inert(message);
  if (type === lsp.MessageType.Error) void vscode.window.showErrorMessage(text);
  else if (type === lsp.MessageType.Warning) void vscode.window.showWarningMessage(text);
  else void vscode.window.showInformationMessage(text);
}

export function createClient(
  executable: { command: string; cwd: string },
  log: vscode.LogOutputChannel,
  onCrash: () => void,
): lsp.LanguageClient {
  const { command, cwd } = executable;
  const client = new lsp.LanguageClient(
    "petrilens",
    "Petrilens",
    { command, args: ["lsp"], options: { cwd } },
    {
      documentSelector: SELECTOR,
      outputChannel: log,
      revealOutputChannelOn: lsp.RevealOutputChannelOn.Never,
      initializationOptions: () => vscode.workspace.getConfiguration().get("petrilens"),
      middleware,
      errorHandler: {
        error: () => ({ action: lsp.ErrorAction.Continue, handled: true }),
        closed() {
          onCrash();
          return { action: lsp.CloseAction.DoNotRestart, handled: true };
        },
      },
    },
  );
  client.registerFeature(announcement);
  client.onNotification(lsp.ShowMessageNotification.type, showMessage);
  return client;
}
