// Packages petrilens.vsix for this machine, with the server inside.
// `--profile dev` takes a debug build of the server.

import { createVSIX } from "@vscode/vsce";
import { build, type BuildOptions } from "esbuild";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";

const extension = resolve(__dirname, "..");
const repository = resolve(extension, "..", "..");
const dist = join(extension, "dist");

/** Cargo says where the program is, since its target folder can be anywhere. */
function buildServer(profile: string): string {
  const options = ["--locked", "--bin=petrilens", "--message-format=json-render-diagnostics"];
  const output = execFileSync("cargo", ["build", `--profile=${profile}`, ...options], {
    cwd: repository,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: Infinity,
  });
  const messages = output.trim().split("\n");
  const built = messages.map((line) => (JSON.parse(line) as { executable?: string }).executable);
  const server = built.findLast(Boolean);
  if (!server) throw new Error("Cargo built no program.");
  return server;
}

/** Returns the files that went into the bundle. */
async function bundle(options: BuildOptions): Promise<string[]> {
  const common = { absWorkingDir: extension, bundle: true, minify: true, target: "es2022" };
  const { metafile } = await build({ ...common, ...options, metafile: true });
  return Object.keys(metafile.inputs);
}

/** Our licences, and those of the npm packages in the bundles. */
function licences(inputs: string[]): string {
  const packages = inputs.flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  const folders = [repository, ...new Set(packages.map((path) => join(extension, path)))];
  const sections = folders.map((folder) => {
    const name = folder === repository ? "Petrilens" : folder.replace(/^.*node_modules./, "");
    const files = fs.readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    const texts = files.map((file) => fs.readFileSync(join(folder, file), "utf8"));
    if (texts.length === 0) {
      const manifest = fs.readFileSync(join(folder, "package.json"), "utf8");
      texts.push(`Licence: ${(JSON.parse(manifest) as { license: string }).license}`);
    }
    return [`==== ${name} ====`, ...texts].join("\n\n");
  });
  return sections.join("\n\n");
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { profile: { type: "string", default: "release" } } });
  const server = buildServer(values.profile);
  fs.rmSync(dist, { recursive: true, force: true });
  const inputs = [
    ...(await bundle({
      entryPoints: { extension: "src/extension/main.ts", graphviz: "src/extension/graphviz.ts" },
      outdir: dist,
      platform: "node",
      external: ["vscode"],
    })),
    ...(await bundle({
      entryPoints: ["src/webview/main.ts", "src/webview/style.css"],
      outdir: join(dist, "webview"),
    })),
  ];
  fs.copyFileSync(server, join(dist, basename(server)));
  fs.writeFileSync(join(dist, "LICENCES.txt"), licences(inputs));
  await createVSIX({
    cwd: extension,
    packagePath: join(extension, "petrilens.vsix"),
    target: `${process.platform}-${process.arch === "arm" ? "armhf" : process.arch}`,
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
}

main().catch((error: unknown) => {
  console.error(String(error));
  process.exitCode = 1;
});
