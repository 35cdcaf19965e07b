// Draws the net, with the tokens, the firing transition and the path of the current step.

import type { Box, Drawing, Layout, Route } from "../common/messages";
import type { Playback } from "../common/playback";
import type { Arc, Graph, Named, Standing } from "../common/protocol";
import { count, drawnAs, LINE_HEIGHT, nodeLabel, shown, transitionLabel } from "../common/text";
import { byId, svg } from "./dom";
import { PADDING, Viewport } from "./viewport";

type List = "places" | "transitions";

const MOST_DOTS = 4;
const ARROW = "M1 1L10 5L1 9z";
/** A read arc has no head. */
const HEADS: Record<Arc["kind"], string | undefined> = {
  input: ARROW,
  output: ARROW,
  transfer: ARROW,
  reset: "M5 1L10 5L5 9zM0 1L5 5L0 9z",
  inhibitor: "M2 5a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  read: undefined,
};
/** A marker cannot inherit its line's colour everywhere, so each state has its own markers. */
const STATES = ["idle", "path", "firing", "enabled"] as const;
type State = (typeof STATES)[number];

interface Shapes {
  layout: Layout;
  places: SVGElement[];
  transitions: SVGElement[];
  arcs: SVGElement[];
}

export class Picture {
  private readonly viewport = new Viewport(() => this.draw());
  private drawing?: Drawing;
  private shapes?: Shapes;
  private playback?: Playback;

  private standing?: Standing;

  constructor(
    private readonly onOpen: (list: List, name: string) => void,
    private readonly onFire: (name: string) => void,
  ) {}

  /** While it has a standing, it shows that state, and a click fires a transition. */
  play(standing: Standing | undefined): void {
    const isOfNet =
      standing &&
      (Object.keys(standing.tokens).length > 0 || standing.enabled.every(({ node }) => node));
    this.standing = isOfNet ? standing : undefined;
  }

  show(drawing: Drawing | undefined): void {
    this.drawing = drawing;
    this.shapes = undefined;
    if (drawing) this.draw();
    else this.viewport.show(undefined);
  }

  /** With no playback it shows the initial marking. */
  showStep(playback: Playback | undefined): void {
    this.playback = playback;
    const { drawing, shapes } = this;
    const current = drawing?.graph.revision === playback?.trace.revision ? playback : undefined;
    byId("extent").textContent = byId("extent").title = drawing
      ? extent(drawing.graph, current)
      : "";
    if (!drawing || !shapes) return;
    showTokens(drawing.graph, shapes, this.standing ? undefined : current, this.standing);
    const firing = showPath(drawing.graph, shapes, current, this.standing);
    if (firing) this.viewport.reveal(firing);
  }

  private draw(): void {
    if (!this.drawing) return;
    const { graph, layouts } = this.drawing;
    const fit = (layout: Layout): number => this.viewport.scaleToFit(layout);
    const layout = layouts.reduce((best, other) => (fit(other) > fit(best) ? other : best));
    if (layout === this.shapes?.layout) {
      this.viewport.resize();
      return;
    }

    const places = zip(graph.places, layout.places, (place, box) =>
      this.node("places", place, box, placeShape(shown(place), box)),
    );
    const transitions = zip(graph.transitions, layout.transitions, (transition, box) =>
      this.node("transitions", transition, box, boxShape(transitionLabel(transition), box)),
    );
    const arcs = zip(graph.arcs, layout.arcs, arcShape);
    const size = [layout.width, layout.height].map((length) => length + 2 * PADDING);
    const viewBox = [-PADDING, -PADDING, ...size].join(" ");
    const element = svg("svg", { viewBox }, markers(), ...arcs, ...places, ...transitions);
    this.shapes = { layout, places, transitions, arcs };
    this.viewport.show({ element, layout });
    this.showStep(this.playback);
  }

  private node(list: List, named: Named, { centre }: Box, parts: SVGElement[]): SVGElement {
    const { name } = named;
    const attributes = {
      class: list === "places" ? "place" : "transition",
      transform: `translate(${centre.join(" ")})`,
      role: "link",
      tabindex: 0,
      "data-name": name,
    };
    const node = svg("g", attributes, svg("title", {}, shown(named)), ...parts);
    const activate = (): void => {
      if (this.standing && list === "transitions") this.onFire(name);
      else this.onOpen(list, name);
    };
    node.addEventListener("click", activate);
    node.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") activate();
    });
    return node;
  }
}

function zip<A, B>(left: A[], right: B[], draw: (a: A, b: B) => SVGElement): SVGElement[] {
  return left.map((a, index) => (right[index] ? draw(a, right[index]) : svg("g", {})));
}

function extent(graph: Graph, playback: Playback | undefined): string {
  const places = count(graph.totalPlaces, "place");
  const transitions = count(graph.totalTransitions, "transition");
  if (graph.complete) return `${places}, ${transitions}`;
  const shown = new Set(graph.transitions.map(({ name }) => name));
  let part = "Only the first part";
  if (playback?.trace.actions.length) {
    const whole = playback.trace.actions.every((action) => shown.has(drawnAs(action)));
    part = `Only ${whole ? "the part that" : "some of what"} the trace touches`;
  }
  return `${part}: ${graph.places.length} of ${places}, ${shown.size} of ${transitions}`;
}

function markers(): SVGElement {
  const geometry = { viewBox: "-1 -1 12 12", refX: 10, refY: 5, markerWidth: 11, markerHeight: 11 };
  const all = Object.entries(HEADS).flatMap(([kind, d]) =>
    STATES.map((state) => {
      const attributes = { ...geometry, markerUnits: "userSpaceOnUse", orient: "auto" };
      const head = svg("path", { d: d ?? "", class: `head ${kind}`, "data-state": state });
      return svg("marker", { id: `${kind}-${state}`, ...attributes }, head);
    }),
  );
  return svg("defs", {}, ...all);
}

/** Centres the lines around the height `middle`. */
function textShape(lines: string[], middle: number): SVGElement {
  const top = middle - ((lines.length - 1) * LINE_HEIGHT) / 2;
  const spans = lines.map((line, index) =>
    svg("tspan", { x: 0, y: top + index * LINE_HEIGHT }, line),
  );
  return svg("text", {}, ...spans);
}

function placeShape(name: string, { width, height }: Box): SVGElement[] {
  const lines = nodeLabel(name);
  const below = `translate(0 ${(lines.length * LINE_HEIGHT) / 2 + 3})`;
  return [
    svg("ellipse", { rx: width / 2, ry: height / 2 }),
    textShape(lines, -LINE_HEIGHT / 2),
    svg("g", { class: "tokens", transform: below }),
  ];
}

function boxShape(lines: string[], { width, height }: Box): SVGElement[] {
  const outline = svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: 2 });
  return [outline, textShape(lines, 0)];
}

function arcShape({ kind, weight }: Arc, { path, label }: Route): SVGElement {
  const shape = svg(
    "g",
    { class: `arc ${kind}` },
    svg("title", {}, kind),
    svg("path", { d: path }),
  );
  if (label) shape.append(svg("text", { x: label[0], y: label[1] }, String(weight)));
  return shape;
}

function tokenShapes(tokens: number, atLeast: boolean): SVGElement[] {
  if (atLeast || tokens > MOST_DOTS) return [svg("text", {}, `${atLeast ? "≥" : ""}${tokens}`)];
  return Array.from({ length: tokens }, (_, index) =>
    svg("circle", { cx: (index - (tokens - 1) / 2) * 10, r: 4 }),
  );
}

function showTokens(
  graph: Graph,
  shapes: Shapes,
  playback: Playback | undefined,
  standing: Standing | undefined,
): void {
  const marking = playback?.marking;
  const counts = new Map(Object.entries(standing?.tokens ?? {}));
  const isKnown = (marking ?? standing) !== undefined;
  marking?.slots.forEach((slot, index) => {
    counts.set(drawnAs(slot), (counts.get(drawnAs(slot)) ?? 0) + (marking.values[index] ?? 0));
  });
  const changes = marking?.changesAt(playback?.position ?? 0) ?? [];
  const changed = new Set(changes.map((change) => drawnAs(marking?.slots[change.index] ?? change)));
  graph.places.forEach((place, index) => {
    const shape = shapes.places[index];
    const tokens = isKnown ? (counts.get(place.name) ?? 0) : place.tokens;
    shape?.classList.toggle("changed", changed.has(place.name));
    shape?.setAttribute("aria-label", `${shown(place)}: ${count(tokens, "token")}`);
    shape?.lastElementChild?.replaceChildren(...tokenShapes(tokens, place.atLeast && !isKnown));
  });
}

/** Returns the transition that fires. */
function showPath(
  graph: Graph,
  shapes: Shapes,
  playback: Playback | undefined,
  standing: Standing | undefined,
): Element | undefined {
  const enabled = new Set(standing?.enabled.map(({ node }) => node));
  const path = new Set(playback?.trace.actions.map(drawnAs));
  const action = playback?.actionAt(playback.position);
  const firing = action && drawnAs(action);
  const states = graph.transitions.map(({ name }): State => {
    if (standing) return enabled.has(name) ? "enabled" : "idle";
    if (name === firing) return "firing";
    return path.has(name) ? "path" : "idle";
  });
  states.forEach((state, index) => shapes.transitions[index]?.setAttribute("data-state", state));
  graph.arcs.forEach(({ transition, kind }, index) => {
    const state = states[transition] ?? "idle";
    shapes.arcs[index]?.setAttribute("data-state", state);
    shapes.arcs[index]?.setAttribute("marker-end", `url(#${kind}-${state})`);
  });
  return shapes.transitions[states.indexOf("firing")];
}
