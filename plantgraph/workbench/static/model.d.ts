// What `session.py` and `plant_view.py` send.

export interface Disk {
  layout: string;
  version: string;
  text: string | null;
  files: { name: string; used: boolean }[];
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
  reacts: string[];
  volume: string;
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
  bare: boolean;
  columns: string[];
}

export interface Plant {
  name: string;
  summary: string;
  svg: string;
  compounds: string[];
  units: Unit[];
  streams: Stream[];
  variables: Variable[];
}

export interface Completions {
  info: string;
  values: string[];
  keys: Record<string, Completions>;
}
