// Zooms and pans the picture.

import type { Layout } from "../common/messages";
import { byId } from "./dom";

/** Room around the net, in the layout's units. */
export const PADDING = 12;
const ZOOM_STEP = 1.25;
/** Unless the user zooms, the scale stays where names are easy to read. */
const READABLE = { least: 0.7, most: 1.25 };

export class Viewport {
  private readonly canvas = byId("canvas");
  private content?: { element: SVGElement; layout: Layout };
  private chosenScale?: number;

  constructor(onResize: () => void) {
    new ResizeObserver(onResize).observe(this.canvas, { box: "border-box" });
    byId("larger").addEventListener("click", () => this.zoom(this.scale() * ZOOM_STEP));
    byId("smaller").addEventListener("click", () => this.zoom(this.scale() / ZOOM_STEP));
    byId("fit").addEventListener("click", () => {
      if (this.content) this.zoom(this.scaleToFit(this.content.layout));
    });
    this.canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(this.scale() * ZOOM_STEP ** (-event.deltaY / 100));
    });
    this.canvas.addEventListener("pointermove", ({ buttons, target, movementX, movementY }) => {
      // On the canvas itself, the pointer may be dragging a scroll bar.
      if (buttons === 1 && target !== this.canvas) this.canvas.scrollBy(-movementX, -movementY);
    });
  }

  scaleToFit({ width, height }: Layout): number {
    const room = this.canvas.getBoundingClientRect();
    return Math.min(
      (room.width - 1) / (width + 2 * PADDING),
      (room.height - 1) / (height + 2 * PADDING),
    );
  }

  show(content: { element: SVGElement; layout: Layout } | undefined): void {
    const { scrollLeft, scrollTop } = this.canvas;
    this.content = content;
    this.canvas.replaceChildren(...(content ? [content.element] : []));
    this.resize();
    this.canvas.scrollTo(scrollLeft, scrollTop);
  }

  resize(): void {
    if (!this.content) return;
    const { element, layout } = this.content;
    element.style.width = `${(layout.width + 2 * PADDING) * this.scale()}px`;
    element.style.height = `${(layout.height + 2 * PADDING) * this.scale()}px`;
  }

  /** Centres `element`, unless it is in view. */
  reveal(element: Element): void {
    const [box, room] = [element.getBoundingClientRect(), this.canvas.getBoundingClientRect()];
    const across = box.left >= room.left && box.right <= room.right;
    if (across && box.top >= room.top && box.bottom <= room.bottom) return;
    this.canvas.scrollBy(
      (box.left + box.right - room.left - room.right) / 2,
      (box.top + box.bottom - room.top - room.bottom) / 2,
    );
  }

  private scale(): number {
    const fitting = this.content ? this.scaleToFit(this.content.layout) : 1;
    return this.chosenScale ?? Math.min(Math.max(fitting, READABLE.least), READABLE.most);
  }

  /** The middle of the view stays where it is. */
  private zoom(scale: number): void {
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = this.canvas;
    const before = this.scale();
    this.chosenScale = Math.min(Math.max(scale, 0.02), 4);
    const factor = this.chosenScale / before;
    this.resize();
    this.canvas.scrollTo(
      (scrollLeft + clientWidth / 2) * factor - clientWidth / 2,
      (scrollTop + clientHeight / 2) * factor - clientHeight / 2,
    );
  }
}
