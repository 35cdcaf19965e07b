// Puts a graph to Graphviz and reads back its geometry. Graphviz sees sizes only, and never a name.

import type { Box, Layout, Point, Route } from "../common/messages";
import type { Arc, Graph } from "../common/protocol";
import { LINE_HEIGHT, nodeLabel, shown, transitionLabel } from "../common/text";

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

/** The least room between two nodes that the file has placed, in points. */
const GAP = 24;
/** Two nodes that the file draws almost on one spot must not blow up the whole picture. */
const MOST_STRETCH = 4;

interface Shape {
  id: string;
  outline: "ellipse" | "box";
  size: Point;
  position?: Point;
}

function node({ id, outline, size: [width, height] }: Shape, position?: Point): string {
  const inches = (points: number): string => (points / POINTS_IN_AN_INCH).toFixed(2);
  const pin = position ? ` pos="${position.map((length) => length.toFixed(1)).join()}"` : "";
  return `${id} [shape=${outline} width=${inches(width)} height=${inches(height)}${pin}]`;
}

/** The file's positions, stretched to make room for the labels, if it has one for each node. */
function positions(shapes: Shape[]): Point[] | undefined {
  const placed = shapes.flatMap(({ position, size }) => (position ? { position, size } : []));
  const spots = new Set(placed.map(({ position }) => position.join()));
  if (spots.size < shapes.length || shapes.length === 0) return undefined;
  let stretch = 1;
  for (const [index, one] of placed.entries()) {
    for (const other of placed.slice(0, index)) {
      const needed = (axis: 0 | 1): number =>
        ((one.size[axis] + other.size[axis]) / 2 + GAP) /
        Math.abs(one.position[axis] - other.position[axis]);
      stretch = Math.max(stretch, Math.min(needed(0), needed(1), MOST_STRETCH));
    }
  }
  return placed.map(({ position: [x, y] }) => [x * stretch, -y * stretch]);
}

function textSize(lines: string[]): Point {
  const letters = lines.map((line) => Array.from(line.replace(WIDE_LETTER, "mm")).length);
  return [Math.max(...letters) * LETTER_WIDTH, lines.length * LINE_HEIGHT];
}

function placeShape(place: Graph["places"][number], index: number): Shape {
  const [width, height] = textSize(nodeLabel(shown(place)));
  // An ellipse must be larger than its text, and the tokens take one more line.
  const across = width * (height > LINE_HEIGHT ? 1.3 : 1.15) + 16;
  const size: Point = [Math.max(52, across), (height + LINE_HEIGHT) * 1.3 + 15.6];
  return { id: `p${index}`, outline: "ellipse", size, position: place.position };
}

function transitionShape(transition: Graph["transitions"][number], index: number): Shape {
  const [width, height] = textSize(transitionLabel(transition));
  const { position } = transition;
  return { id: `t${index}`, outline: "box", size: [width + 18, height + 12], position };
}

function edge({ place, transition, kind, weight }: Arc, index: number): string {
  const gives = kind === "output" || kind === "transfer";
  const ends = gives ? `t${transition} -> p${place}` : `p${place} -> t${transition}`;
  return `${ends} [id=${index}${weight > 1 ? ` label=${weight}` : ""}]`;
}

export function toDot(graph: Graph, direction: "LR" | "TB"): string {
  const shapes = [...graph.places.map(placeShape), ...graph.transitions.map(transitionShape)];
  const pinned = positions(shapes);
  const layered = `rankdir=${direction} nodesep=0.25 ranksep=0.35 nslimit=5 mclimit=2`;
  return [
    `digraph { ${pinned ? "layout=nop splines=true" : layered}`,
    'node [label="" fixedsize=true] edge [arrowhead=none]',
    ...shapes.map((shape, index) => node(shape, pinned?.[index])),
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
