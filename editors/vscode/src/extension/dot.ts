// Puts a graph to Graphviz and reads back its geometry. Graphviz sees sizes only, and never a name.

import type { Box, Layout, Point, Route } from "../common/messages";
import type { Arc, Graph } from "../common/protocol";
import { LINE_HEIGHT, nodeLabel, transitionLabel } from "../common/text";

/** Of the picture's monospace font, in points. */
const LETTER_WIDTH = 7.3;
const POINTS_IN_AN_INCH = 72;
const WIDE_LETTER =
  /[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}\p{sc=Katakana}\p{Emoji_Presentation}]/gu;

/** The part of Graphviz's `json0` output that we read. */
export interface GraphvizOutput {
  bb: string;
  objects?: { pos: string; width: string; height: string }[];
  edges?: { id: string; pos?: string; lp?: string }[];
}

function node(id: string, shape: string, width: number, height: number): string {
  const inches = (points: number): string => (points / POINTS_IN_AN_INCH).toFixed(2);
  return `${id} [shape=${shape} width=${inches(width)} height=${inches(height)}]`;
}

function textSize(lines: string[]): Point {
  const letters = lines.map((line) => Array.from(line.replace(WIDE_LETTER, "mm")).length);
  return [Math.max(...letters) * LETTER_WIDTH, lines.length * LINE_HEIGHT];
}

function placeNode({ name }: Graph["places"][number], index: number): string {
  const [width, height] = textSize(nodeLabel(name));
  // An ellipse must be larger than its text, and the tokens take one more line.
  const across = width * (height > LINE_HEIGHT ? 1.3 : 1.15) + 16;
  return node(`p${index}`, "ellipse", Math.max(52, across), (height + LINE_HEIGHT) * 1.3 + 15.6);
}

function transitionNode(transition: Graph["transitions"][number], index: number): string {
  const [width, height] = textSize(transitionLabel(transition));
  return node(`t${index}`, "box", width + 18, height + 12);
}

function edge({ place, transition, kind, weight }: Arc, index: number): string {
  const gives = kind === "output" || kind === "transfer";
  const ends = gives ? `t${transition} -> p${place}` : `p${place} -> t${transition}`;
  return `${ends} [id=${index}${weight > 1 ? ` label=${weight}` : ""}]`;
}

export function toDot(graph: Graph, direction: "LR" | "TB"): string {
  return [
    `digraph { rankdir=${direction} nodesep=0.25 ranksep=0.35 nslimit=5 mclimit=2`,
    'node [label="" fixedsize=true] edge [arrowhead=none]',
    ...graph.places.map(placeNode),
    ...graph.transitions.map(transitionNode),
    ...graph.arcs.map(edge),
    "}",
  ].join("\n");
}

export function toLayout(graph: Graph, output: GraphvizOutput): Layout {
  const [, , width = 0, height = 0] = output.bb.split(",").map(Number);
  // Graphviz counts y upward.
  const point = (text: string): Point => {
    const [x = 0, y = 0] = text.split(",").map(Number);
    return [x, height - y];
  };
  const boxes = (output.objects ?? []).map((object): Box => ({
    centre: point(object.pos),
    width: Number(object.width) * POINTS_IN_AN_INCH,
    height: Number(object.height) * POINTS_IN_AN_INCH,
  }));
  const arcs = graph.arcs.map((): Route => ({ path: "" }));
  for (const { id, pos, lp } of output.edges ?? []) {
    if (!pos) continue;
    const [start = "", ...curves] = pos.split(" ").map((text) => point(text).join(","));
    arcs[Number(id)] = { path: `M${start}C${curves.join(" ")}`, label: lp ? point(lp) : undefined };
  }
  const places = boxes.slice(0, graph.places.length);
  return { width, height, places, transitions: boxes.slice(places.length), arcs };
}
