// Draws what passes between the lanes of the step list. Only the arrows in view exist.

import type { Arrow, Trace } from "../common/protocol";
import { svg } from "./dom";

const HEAD = 5;

/** Rows count from the start's, which is 0. */
interface Link {
  kind: Arrow["kind"] | "waits";
  from: number;
  to: number;
  first: number;
  last: number;
  label: string;
}

export class Arrows {
  readonly element = svg("svg", { id: "arrows", "aria-hidden": "true" });
  private links: Link[] = [];

  constructor(private readonly rowHeight: number) {}

  show({ steps, waits }: Trace): void {
    this.links = steps.flatMap(({ arrows }, index) =>
      (arrows ?? []).map((arrow) => ({ ...arrow, first: arrow.since + 1, last: index + 1 })),
    );
    waits?.forEach(([from, to], index) => {
      this.links.push({
        kind: "waits",
        from,
        to,
        first: steps.length,
        last: steps.length + 1 + index,
        label: "",
      });
    });
  }

  /** `lane` gives the left edge of a thread's column. */
  draw(first: number, last: number, position: number, lane: (thread: number) => number): void {
    const seen = this.links.filter((link) => link.first <= last && link.last >= first);
    this.element.replaceChildren(...seen.map((link) => this.shape(link, position, lane)));
  }

  /** It runs down its own lane, and across between two rows, so that it crosses no text. */
  private shape(link: Link, position: number, lane: (thread: number) => number): SVGElement {
    const [start, end] = [lane(link.from) + 1, lane(link.to) + 1];
    const top = (link.first + (link.kind === "waits" ? 1 : 0.5)) * this.rowHeight;
    const across =
      (link.last + (link.kind === "waits" ? 0.8 : link.first === link.last ? 1 : 0)) *
      this.rowHeight;
    const back = start < end ? -HEAD : HEAD;
    const d = `M${start} ${top}V${across}H${end}m${back} -3L${end} ${across}l${back} 3`;
    const isCurrent = link.kind === "waits" || link.first === position || link.last === position;
    const shape = svg(
      "g",
      { class: `${link.kind}${isCurrent ? " current" : ""}` },
      svg("path", { d }),
    );
    if (link.kind === "waits")
      shape.append(svg("text", { x: Math.min(start, end) + 8, y: across - 4 }, "waits for"));
    return shape;
  }
}

/** The same in words, for the arrows that end in the step at `position`. */
export function arrivals({ steps, threads }: Trace, position: number): string[] {
  const arrows = steps[position - 1]?.arrows?.filter(({ since }) => since + 1 < position) ?? [];
  return arrows.map(
    ({ label, from, since }) => `${label} ← ${threads[from] ?? ""} (step ${since + 1})`,
  );
}
