// Debugging and play: starts the adapter on what the editor shows, and follows where it stands.

import { posix } from "node:path";
import * as vscode from "vscode";
import { type Order, questions, type Standing, type Subject } from "../common/protocol";
import { inert, oneLine } from "../common/text";
import { SELECTOR } from "./client";
import { findServer } from "./executable";
import type { Server } from "./server";
import { currentEditor } from "./statusBar";

const TYPE = "petrilens";

/** Where a session stands. It has no standing once it has ended, or its text has changed. */
export interface Stop {
  subject: Subject;
  standing?: Standing;
}

export class Debugger implements vscode.Disposable {
  private readonly stopped = new vscode.EventEmitter<Stop>();
  readonly onDidStop = this.stopped.event;
  private readonly lensesChanged = new vscode.EventEmitter<void>();
  private readonly sessions = new Set<vscode.DebugSession>();
  private readonly outdated = new WeakSet<vscode.DebugSession>();
  private readonly owned: vscode.Disposable;
  /** For a panel that opens in the midst of a session. */
  latest?: Stop;

  constructor(
    extensionPath: string,
    private readonly server: Server,
  ) {
    this.owned = vscode.Disposable.from(
      this.stopped,
      this.lensesChanged,
      this.onDidStop((stop) => (this.latest = stop)),
      server.onDidChange(() => this.lensesChanged.fire()),
      vscode.languages.registerCodeLensProvider(SELECTOR, {
        onDidChangeCodeLenses: this.lensesChanged.event,
        provideCodeLenses: ({ uri }) => this.lenses(uri.toString()),
      }),
      vscode.debug.registerDebugAdapterDescriptorFactory(TYPE, {
        createDebugAdapterDescriptor: async () =>
          new vscode.DebugAdapterExecutable(await findServer(extensionPath), ["dap"], {
            cwd: extensionPath,
          }),
      }),
      vscode.debug.registerDebugConfigurationProvider(TYPE, {
        resolveDebugConfiguration: (_, given) => (given.program ? given : this.chosen()),
        resolveDebugConfigurationWithSubstitutedVariables: (_, given) => this.completed(given),
      }),
      vscode.debug.registerDebugAdapterTrackerFactory(TYPE, {
        createDebugAdapterTracker: (session) => this.tracker(session),
      }),
      vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        if (contentChanges.length > 0 && document.uri.scheme === "file") this.edited(document.uri);
      }),
    );
  }

  /** With neither a property nor a transition, it plays from the start. */
  async start(subject: Subject): Promise<void> {
    await Promise.all(Array.from(this.sessions, (session) => vscode.debug.stopDebugging(session)));
    await vscode.debug.startDebugging(undefined, configuration(subject), {
      suppressSaveBeforeStart: true,
    });
  }

  async order(order: Order): Promise<Standing | undefined> {
    const session = vscode.debug.activeDebugSession;
    if (session?.type !== TYPE) return undefined;
    // VS Code shows why a request fails.
    return session.customRequest("petrilens/play", order).then(
      (standing: Standing) => standing,
      () => undefined,
    );
  }

  async chooseStep(): Promise<void> {
    const standing = await this.order({ do: "look" });
    if (!standing) return;
    const item = ({ text, detail }: Standing["enabled"][number]): vscode.QuickPickItem => ({
      label: inert(oneLine(text)),
      description: inert(oneLine(detail)),
    });
    const enabled = standing.enabled.map(item);
    const separator = { label: "blocked", kind: vscode.QuickPickItemKind.Separator };
    const choice = await vscode.window.showQuickPick(
      [...enabled, separator, ...standing.blocked.map(item)],
      { title: "Take a step" },
    );
    if (choice && enabled.includes(choice))
      await this.order({ do: "take", step: enabled.indexOf(choice) });
  }

  async checkFromHere(): Promise<void> {
    const standing = await this.order({ do: "check_from_here" });
    if (!standing) return;
    const verdicts = standing.verdicts?.map(({ text }) => oneLine(text)).join("; ");
    void vscode.window.showInformationMessage(inert(verdicts ?? "There is no property to check."));
  }

  dispose(): void {
    this.owned.dispose();
  }

  private lenses(uri: string): vscode.CodeLens[] {
    return questions(this.server.status(uri)).flatMap(({ name, range, trace }) => {
      if (!range || !trace) return [];
      const { line, character } = range.start;
      const command = {
        title: "Debug",
        command: "petrilens.debug",
        arguments: [{ uri, property: name }],
      };
      return new vscode.CodeLens(
        new vscode.Range(line, character + 1, line, character + 1),
        command,
      );
    });
  }

  /** What F5 does with no launch.json: the file's one trace, or a choice, or play. */
  private async chosen(): Promise<vscode.DebugConfiguration | undefined> {
    const uri = currentEditor()?.document.uri.toString();
    if (uri === undefined) return undefined;
    const traced = questions(this.server.status(uri)).filter(({ trace }) => trace);
    if (traced.length < 2) return configuration({ uri, property: traced[0]?.name });
    const items: (vscode.QuickPickItem & Pick<Subject, "property">)[] = traced.map(
      ({ name, title }) => ({
        label: inert(oneLine(name)),
        description: inert(title),
        property: name,
      }),
    );
    items.push({ label: "Play from the start" });
    const choice = await vscode.window.showQuickPick(items, { title: "Debug the trace of" });
    return choice && configuration({ uri, property: choice.property });
  }

  /** Adds the editor's texts and its trace, unless the user's own settings make another model. */
  private async completed(given: vscode.DebugConfiguration): Promise<vscode.DebugConfiguration> {
    if (["define", "skeleton", "fairness"].some((name) => name in given)) return given;
    return { ...given, ...(await this.server.launch(subjectOf(given))) };
  }

  private tracker(session: vscode.DebugSession): vscode.DebugAdapterTracker {
    const subject = subjectOf(session.configuration);
    const follow = (standing: Standing): void => {
      if (this.sessions.has(session) && !this.outdated.has(session))
        this.stopped.fire({ subject, standing });
    };
    return {
      onWillStartSession: () => {
        this.sessions.add(session);
        // By itself VS Code shows the variables only at a breakpoint.
        void vscode.commands.executeCommand("workbench.view.debug");
      },
      onDidSendMessage: ({ event }: { event?: string }) => {
        if (event === "stopped")
          session.customRequest("petrilens/play", { do: "look" }).then(follow, () => undefined);
      },
      onWillStopSession: () => {
        this.sessions.delete(session);
        this.stopped.fire({ subject });
      },
    };
  }

  private edited({ fsPath }: vscode.Uri): void {
    for (const session of this.sessions) {
      const { program, texts } = session.configuration as { program?: string; texts?: object };
      if (program !== fsPath && !(fsPath in (texts ?? {}))) continue;
      this.outdated.add(session);
      this.stopped.fire({ subject: subjectOf(session.configuration) });
      session.customRequest("petrilens/edited", { path: fsPath }).then(undefined, () => undefined);
    }
  }
}

function configuration({ uri, property, transition }: Subject): vscode.DebugConfiguration {
  const { fsPath, path } = vscode.Uri.parse(uri);
  // In a configuration, VS Code would run a name such as `${command:…}`.
  const subject = encodeURIComponent(JSON.stringify({ uri, property, transition }));
  const name = inert(oneLine(property ?? transition ?? posix.basename(path))).replaceAll(
    "${",
    "$ {",
  );
  return {
    type: TYPE,
    request: "launch",
    name,
    program: fsPath.includes("${") ? "${file}" : fsPath,
    subject,
  };
}

function subjectOf(given: vscode.DebugConfiguration): Subject {
  const { subject, program, property } = given as {
    subject?: string;
    program?: string;
    property?: string;
  };
  if (subject !== undefined) return JSON.parse(decodeURIComponent(subject)) as Subject;
  return { uri: vscode.Uri.file(program ?? "").toString(), property };
}
