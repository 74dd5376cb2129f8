// What `session.py` and `plant_view.py` send.

/** `through` is the folder or pattern by which the layout lists it. */
export interface DataFile {
  name: string;
  used: boolean;
  listed: boolean;
  through: string;
  outside: boolean;
  problem: string;
}

export interface Disk {
  layout: string;
  version: string;
  text: string | null;
  files: DataFile[];
  stamps: string;
  layouts: string[];
  sketches: string[];
}

export interface Mistake {
  line: number;
  message: string;
  severity: "error" | "warning";
}

export interface Unit {
  name: string;
  label: string;
  splitter: boolean;
  has_level: boolean;
  line: number | null;
}

export interface Stream {
  name: string;
  label: string;
  source: string;
  target: string;
  type: string;
  carries: string[];
  line: number | null;
}

export interface Variable {
  name: string;
  stream: string;
  class: string;
  meaning: string;
  measured: boolean;
  tag: string | null;
  columns: string[];
}

export interface Plant {
  name: string;
  summary: string;
  svg: string;
  folded_svg: string | null;
  compounds: string[];
  units: Unit[];
  streams: Stream[];
  variables: Variable[];
}

export interface Analysis {
  mistakes: Mistake[];
  plant: Plant | null;
  files: DataFile[];
  stamps: string;
}

/** A value of the layout, as it is written. */
export type Written = string | null | Written[] | { [key: string]: Written };
export type Keys = Record<string, Written>;

export interface Edit {
  do: string;
  [argument: string]: unknown;
}

export interface EditQuestion {
  losses: string[];
  remarks: string[];
  alternatives: [string, object][];
  line: { words?: string; count?: number };
}

export interface Completions {
  info: string;
  values: string[];
  keys: Record<string, Completions>;
}
