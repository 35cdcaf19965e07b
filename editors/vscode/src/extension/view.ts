// Opens the one panel beside the text, and keeps it on what the user asked for last.

import * as vscode from "vscode";
import type { Subject } from "../common/protocol";
import type { Debugger } from "./debugger";
import { Panel } from "./panel";
import type { Server } from "./server";

export class View implements vscode.Disposable {
  private panel?: Panel;
  private readonly listener: vscode.Disposable;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly server: Server,
    private readonly debug: Debugger,
  ) {
    this.listener = server.onShowTrace((subject) => this.show(subject, true));
  }

  /** A trace of the same file stays. */
  showNet(uri: string): void {
    this.show(this.panel?.subject.uri === uri ? this.panel.subject : { uri }, false);
  }

  move(by: number): void {
    this.panel?.move(by);
  }

  async saveTrace(): Promise<void> {
    await this.panel?.saveTrace();
  }

  dispose(): void {
    this.listener.dispose();
    this.panel?.close();
  }

  private show(subject: Subject, focus: boolean): void {
    const onClose = (): void => (this.panel = undefined);
    if (this.panel) this.panel.show(subject, focus);
    else
      this.panel = new Panel(this.extensionUri, this.server, this.debug, subject, focus, onClose);
  }
}
