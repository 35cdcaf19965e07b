// The server's messages for plugins, as docs/lsp.md specifies them.

import type { Location, Range } from "vscode-languageclient";

/** What a trace is about: a property, or the way to enable a transition. */
export interface Subject {
  uri: string;
  property?: string;
  transition?: string;
}

interface Stamp {
  uri: string;
  version: number;
  /** Changes with any file of the model. */
  revision: number;
}

export interface Status extends Stamp {
  state: "reading" | "invalid" | "ready" | "ignored";
  properties: PropertyStatus[];
  /** What a net with no property is asked unbidden. */
  report?: PropertyStatus[];
}

/** All that has a name, a verdict and perhaps a trace. */
export function questions(status: Status | undefined): PropertyStatus[] {
  return [...(status?.properties ?? []), ...(status?.report ?? [])];
}

export interface PropertyStatus {
  name: string;
  range?: Range;
  state: "unchecked" | "running" | "holds" | "violated" | "unknown";
  running: boolean;
  title: string;
  trace?: { steps: number; cost: number; shortest: boolean };
}

export interface Named {
  name: string;
  /** What to show in place of the name. */
  caption?: string;
  /** In a trace, the node of the graph that it is a member of. */
  family?: string;
  location?: Location;
}

export interface GraphNode extends Named {
  silent?: boolean;
  /** Where the file draws it. */
  position?: [x: number, y: number];
}

export interface Trace extends Stamp {
  property?: string;
  transition?: string;
  verdict: "holds" | "violated";
  summary: string;
  places: (Named & { initial: number })[];
  variables: (Named & { initial: string })[];
  threads: string[];
  actions: Action[];
  steps: Step[];
  /** The position of the step at which the cycle begins. */
  loop?: number;
  /** Each is a stuck thread, and one that holds what it waits for. */
  waits?: [waiter: number, holder: number][];
  notes: string[];
}

export interface Action extends Named {
  text: string;
}

export interface Step {
  action: number;
  thread?: number;
  changes: [place: number, tokens: number][];
  assignments?: [variable: number, value: string][];
  remarks?: string[];
  arrows?: Arrow[];
}

export interface Graph extends Stamp {
  complete: boolean;
  totalPlaces: number;
  totalTransitions: number;
  places: (GraphNode & { tokens: number; atLeast: boolean })[];
  transitions: (GraphNode & { cost: number })[];
  arcs: Arc[];
}

export interface Arc {
  place: number;
  transition: number;
  kind: "input" | "output" | "read" | "inhibitor" | "reset" | "transfer";
  weight: number;
}

export interface Arrow {
  kind: "message" | "wakeUp" | "handOver";
  /** The position in the steps at which it starts. */
  since: number;
  from: number;
  to: number;
  label: string;
}

/** What the debug adapter's `petrilens/play` takes, as docs/debugging.md specifies it. */
export type Order =
  { do: "look" | "random" | "undo" | "check_from_here" } | { do: "take"; step: number | string };

export interface Standing {
  position: number;
  original: boolean;
  tokens: Record<string, number>;
  enabled: { text: string; detail: string; node?: string }[];
  blocked: { text: string; detail: string }[];
  verdicts?: { text: string }[];
}
