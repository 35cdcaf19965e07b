// The list of steps. Only the rows in view exist, so a trace's length does not slow it down.

import { describeChange, type Playback } from "../common/playback";
import { oneLine, shown } from "../common/text";
import { arrivals, Arrows } from "./arrows";
import { byId, html } from "./dom";

/** As in style.css. */
const ROW_HEIGHT = 22;
const SPARE_ROWS = 10;
/** With more threads than this, those that never move get no column. */
const FEW_THREADS = 6;
/** These two are in letters. */
const WIDEST_COLUMN = 32;
const PADDING = 2.5;
const VALUES_IN_A_ROW = 40;
const COLOURS = ["purple", "red", "blue", "green"];

export class StepList {
  private readonly list = byId("steps");
  private readonly rows = byId("rows");
  private readonly arrows = new Arrows(ROW_HEIGHT);
  private playback?: Playback;
  /** The grid column of each thread. A net's steps all have the thread `undefined`. */
  private columns = new Map<string | undefined, number>();
  private readonly built = new Map<number, HTMLElement>();

  constructor(
    private readonly onSelect: (position: number) => void,
    onOpen: () => void,
  ) {
    this.list.addEventListener("scroll", () => this.render());
    new ResizeObserver(() => this.render()).observe(this.list);
    this.rows.addEventListener("dblclick", onOpen);
    this.list.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") onOpen();
    });
  }

  show(playback: Playback): void {
    this.playback = playback;
    const { steps, threads, waits = [] } = playback.trace;
    const widths = new Map<string | undefined, number>();
    if (threads.length <= FEW_THREADS) for (const thread of threads) widths.set(thread, 0);
    if (!playback.isProgram) widths.set(undefined, 0);
    for (let position = 1; position <= steps.length; position++) {
      const thread = playback.threadAt(position);
      widths.set(thread, Math.max(widths.get(thread) ?? 0, labelAt(playback, position).length));
    }
    const ends = steps.flatMap(({ arrows }) => arrows?.map(({ to }) => to) ?? []);
    for (const end of [...ends, ...waits.flat()])
      widths.set(threads[end], widths.get(threads[end]) ?? 0);
    this.columns = new Map(Array.from(widths.keys(), (thread, index) => [thread, index + 2]));

    // In a narrow panel the columns shrink to their headings, and a statement runs on to the right.
    const heading = (thread: string | undefined): string => thread ?? "Transition";
    const tracks = [`${numberAt(playback, steps.length).length + 3}ch`];
    for (const [thread, width] of widths) {
      const least = heading(thread).length + PADDING;
      const most = Math.max(least, Math.min(width, WIDEST_COLUMN) + PADDING);
      tracks.push(`minmax(${tracks.length === widths.size ? most : least}ch, ${most}ch)`);
    }
    this.list.style.setProperty("--columns", `${tracks.join(" ")} minmax(22ch, 1fr)`);
    const headings = Array.from(this.columns, ([thread, column]) =>
      colour(cell("heading", heading(thread)), playback.isProgram ? column : undefined),
    );
    byId("columns").replaceChildren(cell("heading", ""), ...headings, cell("heading", "Changes"));

    this.list.ariaRowCount = String(steps.length + 2);
    this.rows.style.height = `${(steps.length + 1 + waits.length) * ROW_HEIGHT}px`;
    this.arrows.show(playback.trace);
    this.rows.replaceChildren(this.arrows.element);
    this.built.clear();
  }

  showPosition(): void {
    const position = this.playback?.position ?? 0;
    const top = position * ROW_HEIGHT;
    // The headings take one row of the view.
    const { steps, waits } = this.playback?.trace ?? {};
    const below = position === steps?.length ? (waits?.length ?? 0) : 0;
    const lowest = top + (2 + below) * ROW_HEIGHT - this.list.clientHeight;
    this.list.scrollTop = Math.min(Math.max(this.list.scrollTop, lowest), top);
    this.render();
    this.list.setAttribute("aria-activedescendant", `step-${position}`);
    const action = this.built.get(position)?.querySelector(".action");
    action?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  private render(): void {
    const { playback } = this;
    if (!playback) return;
    const { scrollTop, clientHeight } = this.list;
    const first = Math.max(0, Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const end = Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS;
    const last = Math.min(playback.trace.steps.length, end);

    for (const [position, row] of this.built) {
      if (position >= first && position <= last) continue;
      row.remove();
      this.built.delete(position);
    }
    for (let position = first; position <= last; position++) {
      const row = this.built.get(position) ?? this.rows.appendChild(this.build(playback, position));
      this.built.set(position, row);
      row.ariaSelected = String(position === playback.position);
    }
    const headings = Array.from(byId("columns").children) as HTMLElement[];
    const lane = (thread: number): number =>
      headings[(this.columns.get(playback.trace.threads[thread]) ?? 2) - 1]?.offsetLeft ?? 0;
    this.arrows.draw(first, end, playback.position, lane);
  }

  private build(playback: Playback, position: number): HTMLElement {
    const action = cell("action", labelAt(playback, position));
    const column = this.columns.get(playback.threadAt(position));
    action.style.gridColumn = `${column ?? 2} / -2`;
    colour(action, playback.isProgram ? column : undefined);
    const changes = cell("changes", valuesAt(playback, position));
    changes.style.gridColumn = String(this.columns.size + 2);

    const row = html("div", "row", cell("number", numberAt(playback, position)), action, changes);
    row.id = `step-${position}`;
    row.role = "row";
    row.ariaRowIndex = String(position + 2);
    row.style.top = `${position * ROW_HEIGHT}px`;
    row.addEventListener("click", () => this.onSelect(position));
    return row;
  }
}

function cell(className: string, text: string): HTMLElement {
  const element = html("span", className, text);
  element.role = className === "heading" ? "columnheader" : "gridcell";
  element.title = text;
  return element;
}

/** Marks a cell as belonging to the thread of a column. */
function colour(element: HTMLElement, column: number | undefined): HTMLElement {
  if (column === undefined) return element;
  element.classList.add("thread");
  element.style.borderColor = `var(--vscode-charts-${COLOURS[column % COLOURS.length] ?? ""})`;
  return element;
}

function numberAt(playback: Playback, position: number): string {
  return `${playback.isInCycle(position) ? "↻ " : ""}${position}`;
}

function labelAt(playback: Playback, position: number): string {
  const action = playback.actionAt(position);
  if (!action) return "start";
  return oneLine(playback.isProgram ? action.text : shown(action));
}

function valuesAt({ state, trace }: Playback, position: number): string {
  const values =
    position > 0
      ? state.changesAt(position).map(describeChange)
      : state.slots
          .filter(({ initial }) => initial !== 0)
          .map((slot) => `${oneLine(shown(slot))} = ${slot.initial}`);
  if (values.length > VALUES_IN_A_ROW) values.splice(VALUES_IN_A_ROW, Infinity, "…");
  return [
    ...values,
    ...(trace.steps[position - 1]?.remarks ?? []),
    ...arrivals(trace, position),
  ].join(", ");
}
