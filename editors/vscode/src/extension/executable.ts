// Finds the server's program, and says what to do if it does not run.

import { execFile } from "node:child_process";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import * as vscode from "vscode";

export const PATH_SETTING = "petrilens.serverPath";

/** The setting has the scope `machine`, so no workspace can choose the program. */
export async function findServer(extensionPath: string): Promise<string> {
  const chosen = vscode.workspace.getConfiguration().get(PATH_SETTING, "").trim();
  const name = process.platform === "win32" ? "petrilens.exe" : "petrilens";
  const command = chosen
    ? chosen.replace(/^~(?=[/\\])/, homedir)
    : join(extensionPath, "dist", name);

  // A relative path must never lead into the workspace.
  const options = { cwd: extensionPath, timeout: 30_000 };
  const problem = await promisify(execFile)(command, ["--version"], options).then(
    ({ stdout }) => (stdout.startsWith("petrilens") ? undefined : "it is another program"),
    (error: unknown) =>
      (error as NodeJS.ErrnoException).code === "ENOENT" ? "it does not exist" : "it does not run",
  );
  if (problem === undefined) return command;

  const advice = chosen
    ? `Correct the setting ${PATH_SETTING}, or clear it to use the server inside the extension.`
    : `Package the extension on this machine, or set ${PATH_SETTING} to a petrilens built here.`;
  throw new Error(`Petrilens cannot start ${command}: ${problem}. ${advice}`);
}
