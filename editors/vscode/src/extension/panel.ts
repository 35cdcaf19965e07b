// The panel with a trace and the net's picture. Both follow edits. A trace that the present text
// has no successor for stays, marked as outdated, and nothing of it shows in the source or the net.

import { posix } from "node:path";
import * as vscode from "vscode";
import type { Drawing, FromWebview, ToWebview } from "../common/messages";
import { Playback } from "../common/playback";
import { type PropertyStatus, questions, type Status, type Subject } from "../common/protocol";
import { oneLine } from "../common/text";
import type { Debugger, Stop } from "./debugger";
import { Layouter } from "./layouter";
import { page } from "./page";
import { openDocument, type Server } from "./server";
import { reveal, SourceMarks } from "./source";

const NOW: Record<PropertyStatus["state"], string> = {
  unchecked: "is not checked yet",
  running: "is being checked",
  holds: "holds",
  violated: "is violated",
  unknown: "has no verdict",
};

/** Makes a task run one at a time. Calls that come meanwhile add up to one more run. */
function serial(task: () => Promise<void>): () => void {
  let queue = Promise.resolve();
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    const run = (): Promise<void> => {
      waiting = false;
      return task();
    };
    queue = queue.then(run, run);
  };
}

export class Panel {
  private readonly panel: vscode.WebviewPanel;
  private readonly marks = new SourceMarks();
  private readonly layouter = new Layouter();
  private playback?: Playback;
  private outdated = false;
  private drawing?: Drawing;
  /** What the trace and the picture were last fetched for. */
  private fetched: { trace?: string; picture?: string } = {};
  private closed = false;
  /** The debugger marks the source itself. */
  private isDebugged = false;

  constructor(
    extensionUri: vscode.Uri,
    private readonly server: Server,
    private readonly debug: Debugger,
    public subject: Subject,
    focus: boolean,
    onClose: () => void,
  ) {
    const assets = vscode.Uri.joinPath(extensionUri, "dist", "webview");
    this.panel = vscode.window.createWebviewPanel(
      "petrilens",
      this.title(),
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: !focus },
      { enableScripts: true, localResourceRoots: [assets], retainContextWhenHidden: true },
    );
    this.panel.webview.html = page(this.panel.webview, assets);

    const owned = vscode.Disposable.from(
      this.marks,
      this.layouter,
      this.panel.webview.onDidReceiveMessage((message: FromWebview) => this.receive(message)),
      this.panel.onDidChangeViewState(() => this.markSource()),
      debug.onDidStop((stop) => this.follow(stop)),
      server.onDidChange((uri) => {
        // Another server counts its revisions anew.
        if (uri === undefined) this.fetched = {};
        if (uri === undefined || uri === this.subject.uri) this.refresh();
      }),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        if (contentChanges.length > 0 && document.uri.toString() === this.subject.uri)
          this.refresh();
      }),
      vscode.workspace.onDidChangeConfiguration(() => this.refreshPicture()),
    );
    this.panel.onDidDispose(() => {
      this.closed = true;
      owned.dispose();
      void vscode.commands.executeCommand("setContext", "petrilens.hasTrace", false);
      onClose();
    });
  }

  show(subject: Subject, focus: boolean): void {
    if (subject !== this.subject) {
      this.subject = subject;
      this.panel.title = this.title();
      this.follow(this.debug.latest?.subject.uri === subject.uri ? this.debug.latest : { subject });
      this.setTrace(undefined);
      this.fetched = {};
      this.refresh();
    }
    this.panel.reveal(undefined, !focus);
  }

  move(by: number): void {
    this.post({ kind: "move", by });
  }

  close(): void {
    this.panel.dispose();
  }

  async saveTrace(): Promise<void> {
    const { subject } = this;
    const defaultUri = vscode.Uri.joinPath(vscode.Uri.parse(subject.uri), "..", "trace.svg");
    const target = await vscode.window.showSaveDialog({
      defaultUri,
      filters: { SVG: ["svg"], Mermaid: ["mmd"] },
    });
    if (!target) return;
    const text = await this.server.diagram(
      subject,
      /\.svg$/i.test(target.path) ? "svg" : "mermaid",
    );
    if (text === undefined)
      void vscode.window.showWarningMessage("The present text has no such trace.");
    else await vscode.workspace.fs.writeFile(target, Buffer.from(text));
  }

  private follow({ subject, standing }: Stop): void {
    if (subject.uri !== this.subject.uri) return;
    const isSame =
      subject.property === this.subject.property && subject.transition === this.subject.transition;
    const position =
      isSame && standing?.original ? this.playback?.folded(standing.position) : undefined;
    if (position !== undefined) this.playback?.seek(position);
    this.isDebugged = standing !== undefined;
    this.post({ kind: "play", standing, position });
    this.markSource();
  }

  private title(): string {
    const { uri, property, transition } = this.subject;
    const name = property ?? transition;
    if (name !== undefined) return `Trace: ${oneLine(name)}`;
    return `Net: ${posix.basename(vscode.Uri.parse(uri).path)}`;
  }

  private post(message: ToWebview): void {
    if (!this.closed) void this.panel.webview.postMessage(message);
  }

  private receive(message: FromWebview): void {
    if (message.kind === "ready") {
      // The page is loaded anew when the panel moves to another window.
      this.fetched = {};
      this.setTrace(this.playback);
      this.refresh();
      if (this.debug.latest) this.follow(this.debug.latest);
    } else if (message.kind === "debug") {
      void this.debug.start(this.subject);
    } else if (message.kind === "play") {
      void this.debug.start({ uri: this.subject.uri });
    } else if (message.kind === "fire") {
      void this.debug.order({ do: "take", step: message.name });
    } else if (message.kind === "undo") {
      void this.debug.order({ do: "undo" });
    } else if (message.kind === "save") {
      void this.saveTrace();
    } else if (message.kind === "openNode") {
      const node = this.drawing?.graph[message.list].find(({ name }) => name === message.name);
      if (node?.location) void reveal(node.location, true);
    } else if (this.playback) {
      if (message.kind === "position") this.playback.seek(message.position);
      this.markSource();
      const location = this.playback.actionAt(this.playback.position)?.location;
      if (location && !this.outdated) void reveal(location, message.kind === "openStep");
    }
  }

  private markSource(): void {
    if (!this.closed)
      this.marks.show(
        this.outdated || this.isDebugged || !this.panel.visible ? undefined : this.playback,
      );
  }

  private setTrace(playback: Playback | undefined): void {
    this.playback = playback;
    this.outdated = false;
    this.post({ kind: "trace", trace: playback?.trace, position: playback?.position ?? 0 });
    void vscode.commands.executeCommand("setContext", "petrilens.hasTrace", playback !== undefined);
    this.markSource();
  }

  private refresh(): void {
    this.judgeTrace();
    this.refreshTrace();
    this.refreshPicture();
  }

  private judgeTrace(): void {
    if (!this.playback) return;
    const status = this.server.status(this.subject.uri);
    // Only a newly fetched trace ends this state.
    this.outdated ||= status?.revision !== this.playback.trace.revision;
    if (!this.outdated) return;
    this.post({ kind: "outdated", reason: this.whyOutdated(status) });
    this.markSource();
  }

  private whyOutdated(status: Status | undefined): string {
    if (this.server.failed) return "The server has stopped.";
    if (!openDocument(this.subject.uri)) return "The file is closed.";
    if (status?.state === "invalid") return "The text has changed, and has errors.";
    const now = questions(status).find(({ name }) => name === this.subject.property);
    return now ? `For the present text, the property ${NOW[now.state]}.` : "The text has changed.";
  }

  private readonly refreshTrace = serial(async () => {
    const { subject } = this;
    const status = this.server.status(subject.uri);
    const property = questions(status).find(({ name }) => name === subject.property);
    if (!status || (subject.transition === undefined && !property?.trace)) return;
    const key = JSON.stringify([status.revision, property?.trace]);
    if (key === this.fetched.trace && !this.outdated) return;

    const trace = await this.server.trace(subject);
    if (!trace || subject !== this.subject || this.closed) return;
    this.fetched.trace = key;
    const playback = new Playback(trace);
    if (this.playback?.trace.steps.length === trace.steps.length)
      playback.seek(this.playback.position);
    this.setTrace(playback);
    this.judgeTrace();
    this.refreshPicture();
  });

  private readonly refreshPicture = serial(async () => {
    const { subject } = this;
    const status = this.server.status(subject.uri);
    if (!status || status.state === "reading" || this.closed) return;
    const limit = vscode.workspace.getConfiguration("petrilens").get("pictureLimit", 150);
    const key = JSON.stringify([status.revision, this.fetched.trace, limit]);
    if (key === this.fetched.picture) return;
    this.fetched.picture = key;

    if (this.drawing?.graph.uri !== subject.uri) this.drawing = undefined;
    const graph = status.state === "ready" ? await this.server.graph(subject, limit) : undefined;
    const layouts = graph && (await this.layouter.layOut(graph));
    let note: string | undefined;
    if (graph) {
      this.drawing = layouts && { graph, layouts };
      if (!layouts)
        note = "This net is too dense to draw. Lower the setting petrilens.pictureLimit.";
    } else if (this.drawing) {
      note = "The text has errors. This is the last net that it described.";
    } else {
      note = "The text has errors, or describes no net.";
    }
    if (subject === this.subject) this.post({ kind: "picture", drawing: this.drawing, note });
  });
}
