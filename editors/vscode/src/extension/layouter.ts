// Lays out graphs in a worker thread, so that a dense net cannot stall the editor.

import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { Layout } from "../common/messages";
import type { Graph } from "../common/protocol";
import { type GraphvizOutput, toDot, toLayout } from "./dot";

const TIME_LIMIT_MS = 20_000;

export class Layouter {
  private worker?: Worker;
  /** Most edits leave the net's shape alone. */
  private last?: { key: string; layouts?: Layout[] };

  /** Nothing if Graphviz fails or takes too long. One call must end before the next begins. */
  async layOut(graph: Graph): Promise<Layout[] | undefined> {
    const sources = [toDot(graph, "LR"), toDot(graph, "TB")];
    const key = sources.join();
    if (this.last?.key !== key) {
      const outputs = await this.run(sources);
      const layouts = outputs?.map((json) => toLayout(graph, JSON.parse(json) as GraphvizOutput));
      this.last = { key, layouts };
    }
    return this.last.layouts;
  }

  dispose(): void {
    void this.worker?.terminate();
    this.worker = undefined;
  }

  private async run(sources: string[]): Promise<string[] | undefined> {
    const worker = (this.worker ??= new Worker(join(__dirname, "graphviz.js")));
    worker.postMessage(sources);
    try {
      const signal = AbortSignal.timeout(TIME_LIMIT_MS);
      const [outputs] = (await once(worker, "message", { signal })) as [string[]];
      return outputs;
    } catch {
      this.dispose();
      return undefined;
    }
  }
}
