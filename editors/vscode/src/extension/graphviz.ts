// The worker thread that runs Graphviz: DOT texts in, their geometry out.

import { instance } from "@viz-js/viz";
import { parentPort } from "node:worker_threads";

void instance().then((graphviz) => {
  parentPort?.on("message", (sources: string[]) => {
    const layOut = (dot: string): string => graphviz.renderString(dot, { format: "json0" });
    parentPort?.postMessage(sources.map(layOut));
  });
});
