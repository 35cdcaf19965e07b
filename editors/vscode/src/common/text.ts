// Small helpers for text that people read.

import type { Graph, Named } from "./protocol";

const LABEL_WIDTH = 20;
const LABEL_LINES = 4;
/** In the picture, in points. */
export const LINE_HEIGHT = 14;

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Spells out control characters, so that a name takes one line. */
export function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1));
}

/** For labels and notifications, in which VS Code would turn `$(x)` and `[x](y)` into markup. */
export function inert(text: string): string {
  return text.replace(/([$\]])\(/g, "$1\u200b(");
}

/** A name as the picture shows it, in lines. They break at blanks, or else after punctuation. */
export function nodeLabel(name: string): string[] {
  const most = LABEL_WIDTH;
  const line = `.{1,${most}}(?= |$)|.{${most / 2},${most}}(?<=[_.,])|.{1,${most}}`;
  const lines = oneLine(name).match(new RegExp(`(?! )(?:${line})`, "gu")) ?? [""];
  // Long names often differ only at their ends.
  if (lines.length > LABEL_LINES) lines.splice(2, lines.length - LABEL_LINES + 1, "…");
  return lines;
}

export function shown({ name, caption }: Named): string {
  return caption ?? name;
}

/** The name of its node in the picture. */
export function drawnAs({ name, family }: Named): string {
  return family ?? name;
}

/** A silent transition is a bare bar. */
export function transitionLabel(transition: Graph["transitions"][number]): string[] {
  const lines = transition.silent ? ["τ"] : nodeLabel(shown(transition));
  return transition.cost === 1 ? lines : [...lines, `cost ${transition.cost}`];
}
