// Runs the real VS Code workbench, served by code-server, in Chromium, with petrilens.vsix installed.

import {
  type Browser,
  chromium,
  type FrameLocator,
  type Locator,
  type Page,
} from "playwright-core";
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";

export const REPOSITORY = resolve(__dirname, "..", "..", "..");
const TIME_LIMIT_MS = 120_000;

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.tips.enabled": false,
  "chat.disableAIFeatures": true,
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
  "editor.autoClosingBrackets": "never",
  "extensions.autoCheckUpdates": false,
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  // A loaded machine must not turn a verdict into a time-out.
  "petrilens.changeTimeout": 60,
  "petrilens.timeout": 0,
};

export function example(name: string): string {
  return fs.readFileSync(join(REPOSITORY, "examples", name), "utf8");
}

function launchBrowser(): Promise<Browser> {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, "chromium"));
  const executablePath = candidates.find((path) => fs.existsSync(path));
  if (!executablePath) throw new Error("There is no chromium on the PATH.");
  const args = ["--disable-gpu", "--disable-quic"];
  return chromium.launch({ executablePath, args, chromiumSandbox: process.getuid?.() !== 0 });
}

/** It asks for any free port, and logs which it got. */
async function address(server: ChildProcess): Promise<string> {
  if (!server.stdout) throw new Error("code-server has no output.");
  const signal = AbortSignal.timeout(TIME_LIMIT_MS);
  for await (const line of createInterface({ input: server.stdout, signal })) {
    const found = /listening on (http:\/\/127\.0\.0\.1:\d+)/.exec(line)?.[1];
    if (found) return found;
  }
  throw new Error("code-server did not start.");
}

export class Workbench {
  private readonly home = fs.mkdtempSync(join(tmpdir(), "petrilens-"));
  readonly folder = join(this.home, "examples");
  private server?: ChildProcess;
  private browser?: Browser;
  private opened?: Page;

  get page(): Page {
    if (!this.opened) throw new Error("The workbench has not started.");
    return this.opened;
  }

  /** Our panel, inside the two frames that VS Code puts around it. */
  get view(): FrameLocator {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  get processId(): number | undefined {
    return this.server?.pid;
  }

  async start(files: Record<string, string>, settings: object = {}, scale = 1): Promise<void> {
    for (const [name, text] of Object.entries(files)) write(join(this.folder, name), text);
    this.configure("User", { ...SETTINGS, ...settings });

    const { home } = this;
    const env = { PATH: process.env.PATH, HOME: home, TMPDIR: home, EXTENSIONS_GALLERY: "{}" };
    const folders = ["--user-data-dir", home, "--extensions-dir", join(home, "extensions")];
    const vsix = join(__dirname, "..", "petrilens.vsix");
    execFileSync("code-server", [...folders, "--install-extension", vsix], { env, stdio: "pipe" });

    const off = [
      "telemetry",
      "update-check",
      "workspace-trust",
      "getting-started-override",
      "proxy",
    ];
    const options = [
      "--bind-addr=127.0.0.1:0",
      "--auth=none",
      ...off.map((it) => `--disable-${it}`),
    ];
    // In a process group of its own, so that stopping it stops all that it started.
    this.server = spawn("code-server", [...folders, ...options], {
      env,
      detached: true,
      stdio: ["ignore", "pipe", "ignore"],
    });
    process.once("exit", () => this.killServer());
    const url = await address(this.server);
    this.server.stdout?.resume();

    this.browser = await launchBrowser();
    const viewport = { width: 1360, height: 720 };
    this.opened = await this.browser.newPage({ viewport, deviceScaleFactor: scale });
    this.page.setDefaultTimeout(TIME_LIMIT_MS);
    await this.page.goto(`${url}/?folder=${encodeURIComponent(this.folder)}`);
    await this.page.locator(".explorer-item").first().waitFor();
  }

  async stop(): Promise<void> {
    await this.browser?.close();
    if (this.server && this.killServer()) await once(this.server, "exit");
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 10 });
  }

  /** Returns whether it was running. */
  private killServer(): boolean {
    const { pid, exitCode, signalCode } = this.server ?? {};
    return (
      pid !== undefined && exitCode === null && signalCode === null && process.kill(-pid, "SIGKILL")
    );
  }

  configure(scope: "User" | "Machine", settings: object): void {
    write(join(this.home, scope, "settings.json"), JSON.stringify(settings));
  }

  /** Waits until the workbench shows an element that has the text. */
  async sees(selector: string, text: string | RegExp = ""): Promise<Locator> {
    const element = this.page.locator(selector, { hasText: text }).first();
    await element.waitFor();
    return element;
  }

  async seesInView(selector: string, text: string | RegExp = ""): Promise<Locator> {
    const element = this.view.locator(selector, { hasText: text }).first();
    await element.waitFor();
    return element;
  }

  async seesNo(selector: string): Promise<void> {
    await this.page.locator(selector).first().waitFor({ state: "detached" });
  }

  /** Waits until what is drawn after a line of the source has the text, or until none has. */
  async seesInline(line: string, text: string, wanted = true): Promise<void> {
    await this.page.waitForFunction(
      ({ line, text, wanted }) =>
        wanted ===
        Array.from(document.querySelectorAll(".view-line")).some((row) => {
          const spans = Array.from(row.querySelectorAll("span"));
          const drawn = spans.map((span) => getComputedStyle(span, "::after").content).join();
          const [source, inline] = [row.textContent, drawn].map((it) => it.replace(/\s/g, " "));
          return source?.includes(line) && inline?.includes(text);
        }),
      { line, text, wanted },
    );
  }

  async run(command: string): Promise<void> {
    // Keys pressed in a webview reach the workbench late.
    await this.page.locator(".command-center-center").click();
    await this.page.locator(".quick-input-box input").fill(`>${command}`);
    await (await this.sees(".quick-input-list .monaco-list-row", command)).click();
  }

  /** Closes all else. */
  async open(name: string): Promise<void> {
    if ((await this.page.locator(".tab").count()) > 0) await this.run("View: Close All Editors");
    await this.seesNo(".tab");
    await (await this.sees(".explorer-item", name)).dblclick();
    await this.sees(`.monaco-editor[data-uri$="/${name}"] .view-line`);
  }

  /** Replaces the line that has `old`, by typing. */
  async retype(old: string, text: string): Promise<void> {
    await (await this.sees(".view-line", old)).click({ position: { x: 2, y: 5 } });
    await this.page.keyboard.press("Shift+End");
    await this.page.keyboard.type(text);
  }

  /** On a loaded machine the menu does not always open, so this may ask again. */
  async quickFix(line: string, title: string): Promise<void> {
    const fix = this.page.locator(".action-widget .monaco-list-row.focused", { hasText: title });
    const deadline = Date.now() + TIME_LIMIT_MS;
    for (;;) {
      await this.page.keyboard.press("Escape");
      await (await this.sees(".view-line", line)).click({ position: { x: 80, y: 5 } });
      await this.page.keyboard.press("Control+.");
      try {
        await fix.waitFor({ timeout: TIME_LIMIT_MS / 10 });
        break;
      } catch (error) {
        if (Date.now() > deadline) throw error;
      }
    }
    await this.page.keyboard.press("Enter");
  }

  async save(): Promise<void> {
    await this.sees(".tab.dirty");
    await this.page.keyboard.press("Control+s");
    await this.seesNo(".tab.dirty");
  }
}

function write(path: string, text: string): void {
  fs.mkdirSync(resolve(path, ".."), { recursive: true });
  fs.writeFileSync(path, text);
}
