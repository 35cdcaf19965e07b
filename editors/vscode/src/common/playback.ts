// Moves through a trace. A move costs only as much as the steps that it passes.

import type { Action, Named, Trace } from "./protocol";
import { oneLine, shown } from "./text";

export interface Change<Value> {
  index: number;
  name: string;
  caption?: string;
  before: Value;
  after: Value;
}

/** The values of a trace's places, or of its variables, at one position. */
export class Timeline<Value> {
  readonly values: Value[];
  private readonly steps: Change<Value>[][];
  /** The number of steps taken. */
  private position: number;

  constructor(
    readonly slots: (Named & { initial: Value })[],
    steps: [number, Value][][],
  ) {
    this.values = slots.map((slot) => slot.initial);
    this.steps = steps.map((step) =>
      step.flatMap(([index, after]) => {
        const [slot, before] = [slots[index], this.values[index]];
        if (slot === undefined || before === undefined || before === after) return [];
        this.values[index] = after;
        return { index, name: slot.name, caption: slot.caption, before, after };
      }),
    );
    this.position = steps.length;
    this.seek(0);
  }

  /** What the step that leads to `position` changed. */
  changesAt(position: number): Change<Value>[] {
    return this.steps[position - 1] ?? [];
  }

  seek(position: number): void {
    while (this.position < position) {
      for (const { index, after } of this.changesAt(++this.position)) this.values[index] = after;
    }
    while (this.position > position) {
      for (const { index, before } of this.changesAt(this.position--)) this.values[index] = before;
    }
  }
}

export class Playback {
  readonly marking: Timeline<number>;
  /** What the user's own text calls the state: a program's variables, or a net's places. */
  readonly state: Timeline<number | string>;
  private taken = 0;

  constructor(readonly trace: Trace) {
    const { places, variables, steps } = trace;
    const changes = steps.map((step) => step.changes);
    const assignments = steps.map((step) => step.assignments ?? []);
    this.marking = new Timeline(places, changes);
    this.state = this.isProgram ? new Timeline(variables, assignments) : this.marking;
  }

  get isProgram(): boolean {
    return this.trace.threads.length > 0;
  }

  /** The number of steps taken: 0 is the start. */
  get position(): number {
    return this.taken;
  }

  seek(position: number): void {
    this.taken = Math.max(0, Math.min(position, this.trace.steps.length));
    this.marking.seek(this.taken);
    this.state.seek(this.taken);
  }

  isInCycle(position: number): boolean {
    return position > (this.trace.loop ?? Infinity);
  }

  /** The position that is reached after so many steps, which may go round a cycle. */
  folded(taken: number): number {
    const { loop, steps } = this.trace;
    if (taken <= steps.length || loop === undefined || loop === steps.length) return taken;
    return loop + 1 + ((taken - loop - 1) % (steps.length - loop));
  }

  /** The position so many steps on. One step past the end of a lasso goes round. */
  ahead(by: number): number {
    const goesRound = by === 1 && this.taken === this.trace.steps.length;
    return goesRound ? (this.trace.loop ?? this.taken) + 1 : this.taken + by;
  }

  actionAt(position: number): Action | undefined {
    const step = this.trace.steps[position - 1];
    return step && this.trace.actions[step.action];
  }

  threadAt(position: number): string | undefined {
    const thread = this.trace.steps[position - 1]?.thread;
    return thread === undefined ? undefined : this.trace.threads[thread];
  }
}

export function describeChange(change: Change<number | string>): string {
  return `${oneLine(shown(change))} ${change.before} → ${change.after}`;
}
