// The commands of the palette and of the status bar item.

import * as vscode from "vscode";
import { type PropertyStatus, questions, type Subject } from "../common/protocol";
import { inert, oneLine } from "../common/text";
import type { Debugger } from "./debugger";
import type { Server } from "./server";
import { currentEditor, ICONS } from "./statusBar";
import type { View } from "./view";

interface Choice extends vscode.QuickPickItem {
  run?: () => unknown;
}

const MENU = [
  ["$(play) Check this file", "checkFile"],
  ["$(question) Ask a property", "askProperty"],
  ["$(debug-stop) Cancel all checks", "cancelChecks"],
  ["$(type-hierarchy) Show the net", "showNet"],
  ["$(debug-alt) Play by hand", "play"],
  ["$(debug-restart) Restart the server", "restartServer"],
  ["$(output) Show the log", "showLog"],
] as const;

export function registerCommands(server: Server, view: View, debug: Debugger): vscode.Disposable[] {
  const properties = (uri: string): PropertyStatus[] => questions(server.status(uri));
  const choiceOf = (uri: string, { name, state, title }: PropertyStatus): Choice => ({
    label: `${ICONS[state]} ${inert(oneLine(name))}`,
    description: inert(title),
    run: () =>
      server.execute(
        state === "holds" || state === "violated" ? "showWitness" : "check",
        uri,
        name,
      ),
  });

  async function showTrace(uri: string, cursor: vscode.Position): Promise<void> {
    const traced = properties(uri).filter((property) => property.trace);
    const here = traced.filter(({ range }) => range?.start.line === cursor.line);
    const choices = (here.length > 0 ? here : traced).map((property) => choiceOf(uri, property));
    if (choices.length > 1) await choose(choices, "Show the trace of");
    else if (choices[0]) await choices[0].run?.();
    else void vscode.window.showInformationMessage("No property of this file has a trace.");
  }

  async function askProperty(uri: string): Promise<void> {
    const question = await vscode.window.showInputBox({
      title: "Ask a property of this net",
      prompt: "A line of .pn. An empty one withdraws the last question.",
      placeHolder: "expect live   |   never busy >= 2   |   bound busy   |   ctl AG EF done = 1",
    });
    if (question !== undefined) await server.execute("ask", uri, question);
  }

  function showMenu(uri: string): Promise<void> {
    const verdicts = properties(uri).map((property) => choiceOf(uri, property));
    const separator = { label: "", kind: vscode.QuickPickItemKind.Separator };
    const actions = MENU.map(([label, command]) => ({
      label,
      run: () => vscode.commands.executeCommand(`petrilens.${command}`),
    }));
    return choose([...verdicts, separator, ...actions], "Petrilens");
  }

  const commands: Record<string, (subject: Subject) => unknown> = {
    debug: (subject) => debug.start(subject),
    play: onCurrentNet((uri) => debug.start({ uri })),
    takeStep: () => debug.chooseStep(),
    randomStep: () => debug.order({ do: "random" }),
    undoStep: () => debug.order({ do: "undo" }),
    checkFromHere: () => debug.checkFromHere(),
    saveTrace: () => view.saveTrace(),
    checkFile: onCurrentNet((uri) => server.execute("check", uri)),
    askProperty: onCurrentNet(askProperty),
    cancelChecks: () => server.execute("cancel"),
    showTrace: onCurrentNet(showTrace),
    showNet: onCurrentNet((uri) => view.showNet(uri)),
    showMenu: onCurrentNet(showMenu),
    nextStep: () => view.move(1),
    previousStep: () => view.move(-1),
    restartServer: () => server.restart(),
    showLog: () => server.log.show(),
  };
  return Object.entries(commands).map(([name, run]) =>
    vscode.commands.registerCommand(`petrilens.${name}`, run),
  );
}

function onCurrentNet(run: (uri: string, cursor: vscode.Position) => unknown): () => unknown {
  return () => {
    const editor = currentEditor();
    if (editor) return run(editor.document.uri.toString(), editor.selection.active);
    return vscode.window.showInformationMessage("Open a net or a program that is saved in a file.");
  };
}

async function choose(choices: Choice[], title: string): Promise<void> {
  const choice = await vscode.window.showQuickPick(choices, { title });
  await choice?.run?.();
}
