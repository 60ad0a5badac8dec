// The data that Python sends. Positions along an axis are percentages, and numbers are already
// formatted as text. A scene stays fixed while the tilting changes; each tilting adds a frame.

type Percent = number | null;
type Place = [x: number, y: number];
type Line = [kind: string, group: number | null, path: string];

interface GroupStyle {
  label: string;
  short: string;
  colour: string;
  shape: string;
}
interface Shading {
  columns: number;
  step: number;
  values: string;
}

interface Axes {
  triangle: boolean;
  lines: Line[];
  numbers: [x: number, y: number, text: string, side: string][];
  corners: [name: string, groups: number[]][];
  note: string;
}
interface TriangleScene extends Axes {
  faces?: { corners: number[]; without: number; dots: string[] }[];
  places: DataView | string;
  counts: number[];
  unit_area: number;
}
interface TriangleFrame {
  lines: Line[];
  shading?: Shading | null;
  key?: [kind: string, meaning: string][];
  sizes?: string;
  heavy?: string;
}

interface PowerMeanScene {
  keys: string[];
  values: string[];
  names: [number, string][];
  curve: string;
}
interface PowerMeanFrame {
  stop: number;
  value: string;
  height: number;
  variance: string;
}

interface Scene {
  generation: number;
  groups: GroupStyle[];
  controls: string[];
  live: boolean;
  views: Record<string, any>;
}
interface Frame {
  generation: number;
  key: string;
  name: string;
  formula: string;
  target: string;
  sentence: string;
  error: string | null;
  warnings: string[];
  views: Record<string, any>;
}

interface Parameter {
  type: string;
  name: string;
  label: string;
  value: string | number | boolean;
  options?: string[];
  min?: number;
  max?: number;
  step?: number;
}
interface MenuItem {
  label: string;
  key: string;
  uses_slider: boolean;
  parameters: Parameter[];
}

interface Control {
  name: string;
  label: string;
  kind: string;
  place: string;
  hint: string;
  value: any;
  options: string[];
  /** Why it cannot be used now. */
  disabled_reason: string | null;
}
type Send = (value: unknown, settled?: boolean) => void;
interface ControlElement {
  element: HTMLElement;
  show(control: Control): unknown;
}

/** The state of the tabs, drawers and display options. An exported page has only the first four. */
interface UiState {
  ready: boolean;
  tab: string;
  metric: string;
  layers: string[];
  full?: boolean;
  tabs?: [name: string, title: string][];
  drawer?: string | null;
  drawers?: [name: string, summary: string][];
  undo?: boolean[];
  notice?: string;
  source?: string;
  saved?: string;
  centre?: boolean;
}

/** A choice that Python has not yet confirmed. */
interface PendingChoice {
  kind: string;
  choice: any;
  key?: string;
  request_id?: string;
}

/** Python's reply to `Connection.ask`. */
interface Reply {
  kind: string;
  question_id: string;
  generation: number;
  key: string;
  answer: any;
}

/** How the marks are shown, whatever the frame. */
interface Display {
  metric: string;
  layers: string[];
  centre?: boolean;
  isolated: number | null;
}

/** What a view is given when it is built. */
interface Context {
  scene: Scene;
  connection: Connection;
  isolate(group: number): void;
}
interface View<F = any> {
  element: HTMLElement;
  show(frame: F | undefined, pinned: F | undefined, display: Display): void;
  close?(): void;
}
interface Connection {
  current(): {
    frame: Frame | null;
    error: string | null;
    pending: PendingChoice | null;
    waiting: boolean;
  };
  /** A warning that Python is slow or has stopped; null if it is answering. */
  kernelWarning(): string | null;
  choose(pending: PendingChoice, settled?: boolean): void;
  ask(kind: string, question: unknown, answered: (answer: any) => void): void;
  sendChunk(offset: number, chunk: ArrayBuffer): void;
  close(): void;
}

type Fields<T> = [title: string, fields: [label: string, texts: T][]][];
interface Card {
  titles: string[] | null;
  sections: Fields<string[]>;
  note?: string;
}
interface ListedUnit {
  name: string;
  text: string;
  group: number;
  place: Place;
  dot: number | null;
  unit: number | null;
}

/** The part of anywidget's model that we use. An exported page imitates it. */
interface Model {
  get(name: string): any;
  set(name: string, value: unknown): void;
  save_changes(): void;
  on(event: string, callback: (message: any) => void): void;
  off(event: string, callback: (message: any) => void): void;
  send(content: object, callbacks?: undefined, buffers?: ArrayBuffer[]): void;
}
interface Widget {
  model: Model;
  el: HTMLElement;
}
