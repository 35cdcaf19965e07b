// What the extension and its webview tell each other.

import type { Graph, Standing, Trace } from "./protocol";

export type Point = [x: number, y: number];

export interface Box {
  centre: Point;
  width: number;
  height: number;
}

export interface Route {
  /** SVG path data. */
  path: string;
  label?: Point;
}

/** Where each part of a graph goes, in the order of the graph's lists. */
export interface Layout {
  width: number;
  height: number;
  places: Box[];
  transitions: Box[];
  arcs: Route[];
}

export interface Drawing {
  graph: Graph;
  /** The webview takes the one that suits its shape. */
  layouts: Layout[];
}

export type ToWebview =
  | { kind: "trace"; trace?: Trace; position: number }
  | { kind: "outdated"; reason?: string }
  | { kind: "picture"; drawing?: Drawing; note?: string }
  | { kind: "move"; by: number }
  /** With `position`, the debugger stands on the trace that is shown. */
  | { kind: "play"; standing?: Standing; position?: number };

export type FromWebview =
  | { kind: "ready" }
  | { kind: "position"; position: number }
  | { kind: "openStep" }
  | { kind: "debug" | "play" | "save" | "undo" }
  | { kind: "fire"; name: string }
  | { kind: "openNode"; list: "places" | "transitions"; name: string };
