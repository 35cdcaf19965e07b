// The server's life, and its messages for plugins.

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { Graph, Status, Subject, Trace } from "../common/protocol";
import { inert } from "../common/text";
import { createClient } from "./client";
import { findServer, PATH_SETTING } from "./executable";

type Command = "ask" | "check" | "cancel" | "showWitness";

export class Server implements vscode.Disposable {
  readonly log = vscode.window.createOutputChannel("Petrilens", { log: true });
  private readonly changed = new vscode.EventEmitter<string | undefined>();
  private readonly traceAsked = new vscode.EventEmitter<Subject>();
  /** Fires with the URI whose status changed, or with none when the server starts or stops. */
  readonly onDidChange = this.changed.event;
  readonly onShowTrace = this.traceAsked.event;

  private client?: LanguageClient;
  /** The latest start. Each one waits for the one before. */
  private starting?: Promise<void>;
  private hasFailed = false;
  private readonly statuses = new Map<string, Status>();
  private readonly listeners = [
    vscode.workspace.onDidChangeConfiguration((event) => {
      if (this.starting && event.affectsConfiguration(PATH_SETTING)) void this.restart();
      else if (this.client?.isRunning() && event.affectsConfiguration("petrilens")) {
        // The server then asks for them.
        void this.client.sendNotification("workspace/didChangeConfiguration", { settings: null });
      }
    }),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => {
      if (this.statuses.delete(uri.toString())) this.changed.fire(uri.toString());
    }),
  ];

  constructor(private readonly extensionPath: string) {}

  get failed(): boolean {
    return this.hasFailed;
  }

  startOnce(): void {
    this.starting ??= this.start();
  }

  restart(): Promise<void> {
    const previous = this.starting ?? Promise.resolve();
    return (this.starting = previous.then(() => this.stop()).then(() => this.start()));
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.reset(false);
    if (!client?.isRunning()) return;
    await client.dispose().catch((error: unknown) => this.log.warn(String(error)));
  }

  /** Nothing while the server has yet to see the document's present text. */
  status(uri: string): Status | undefined {
    const status = this.statuses.get(uri);
    return status?.version === openDocument(uri)?.version ? status : undefined;
  }

  trace(subject: Subject): Promise<Trace | undefined> {
    return this.request("petrilens/trace", subject);
  }

  /** The arguments with which the debugger shows what the editor does. */
  launch(subject: Subject): Promise<object | undefined> {
    return this.request("petrilens/launch", subject);
  }

  diagram(subject: Subject, format: "svg" | "mermaid"): Promise<string | undefined> {
    return this.request("petrilens/diagram", { ...subject, format });
  }

  graph(subject: Subject, limit: number): Promise<Graph | undefined> {
    return this.request("petrilens/graph", { ...subject, limit });
  }

  async execute(command: Command, ...args: string[]): Promise<void> {
    if (this.hasFailed) await this.restart();
    const params = { command: `petrilens.${command}`, arguments: args };
    await this.starting;
    await this.client?.sendRequest("workspace/executeCommand", params).catch((error: unknown) => {
      void vscode.window.showWarningMessage(inert((error as Error).message));
    });
  }

  dispose(): void {
    vscode.Disposable.from(...this.listeners, this.changed, this.traceAsked, this.log).dispose();
  }

  private async request<Result>(method: string, params: object): Promise<Result | undefined> {
    await this.starting;
    try {
      return (await this.client?.sendRequest<Result | null>(method, params)) ?? undefined;
    } catch (error) {
      this.log.error(`${method} failed: ${String(error)}`);
      return undefined;
    }
  }

  private async start(): Promise<void> {
    let command: string;
    try {
      command = await findServer(this.extensionPath);
    } catch (error) {
      this.fail((error as Error).message, "Open Settings", () =>
        vscode.commands.executeCommand("workbench.action.openSettings", PATH_SETTING),
      );
      return;
    }

    const crashed = (): void => {
      if (this.client !== client) return;
      const message = "The Petrilens server stopped, so nothing is checked. Restart it to go on.";
      this.fail(message, "Restart", () => this.restart());
    };
    const client = createClient({ command, cwd: this.extensionPath }, this.log, crashed);
    client.onNotification("petrilens/didChangeStatus", (status: Status) => {
      this.statuses.set(status.uri, status);
      this.changed.fire(status.uri);
    });
    client.onNotification("petrilens/showTrace", (subject: Subject) => {
      this.traceAsked.fire(subject);
    });
    this.client = client;
    await client.start().catch(crashed);
  }

  private reset(failed: boolean): void {
    this.client = undefined;
    this.hasFailed = failed;
    this.statuses.clear();
    this.changed.fire(undefined);
  }

  private fail(message: string, remedy: string, apply: () => unknown): void {
    this.reset(true);
    this.log.error(message);
    void vscode.window.showErrorMessage(inert(message), remedy, "Show the Log").then((choice) => {
      if (choice === remedy) apply();
      else if (choice) this.log.show();
    });
  }
}

export function openDocument(uri: string): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find((document) => document.uri.toString() === uri);
}
