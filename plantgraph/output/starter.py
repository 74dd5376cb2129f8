"""The commented layout that `init` writes."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from plantgraph.layout.measures import quantity_of
from plantgraph.layout.writing import printable
from plantgraph.prose import counted
from plantgraph.results import Result, frame

if TYPE_CHECKING:
    import pandas as pd

    from plantgraph.data.inspection import ColumnReport, TableReport

_LAYOUT = """\
# A plant for plantgraph: its units, the streams between them, and what is measured on each stream.
# Change it to match your plant, then run "plantgraph analyze" on it. Text after # is a comment.
plantgraph: 1
name: My plant
compounds: [TSS]                 # what is balanced besides water, such as [COD, P]; [] for flows alone
# display: us                    # results in MGD, mg/L and lb/d; or your own, as in {flow: ML/d, load: t/d}

units:
  thickener:                     # a unit conserves water and every compound
  # tee: {type: splitter}        # all its streams have the same concentrations
  # reactor: {reacts: [TSS]}     # no balance for these compounds here
  # digester: {volume: 3000 m3, slow_outlet: digested}

streams:                         # a stream without "from" or "to" enters or leaves the plant
  feed:
    to: thickener
    measured:                    # Q is the flow, TSS a concentration, TSS_load a load
      Q: {column: feed.Q, unit: m3/d}                  # add "tag: FIT-101" to see your name for it in results
      TSS: {column: feed.TSS, unit: mg/L}
  thickened: {from: thickener, measured: [Q, TSS]}     # short for the columns thickened.Q and thickened.TSS
  overflow: {from: thickener, measured: [Q, TSS]}
  # gas:                         # no water, only the compounds that it carries
  #   from: digester
  #   type: mass
  #   carries: [COD]
  #   measured: {COD_load: {column: Gas, unit: m3/d, content: 1.8 kg/m3}}     # the COD in each m3

# figures:                       # "plantgraph balance" gives each with its band; use your own names
#   capture: {formula: thickened.TSS_load / feed.TSS_load, unit: "%"}
#   sludge_age: {formula: basin.volume * ML.TSS / (WAS.TSS_load + effluent.TSS_load), unit: d}
#   sludge_age_by_P: {formula: basin.volume * ML.P / (influent.P_load - effluent.P_load), unit: d}
#   removal: {formula: 1 - effluent.COD_load / influent.COD_load, unit: "%"}
#   vs_reduction: {formula: 1 - digested.VSS_load / feed.VSS_load, unit: "%"}
#   methane_yield: {formula: 0.35 * gas.COD_load / feed.VSS_load, unit: m3/kg}
#   oxygen: {formula: oxidised.COD_load + 1.71 * N2.N_load + 4.57 * effluent.Q * effluent.NOx, unit: kg/d}

# Only to overrule what "plantgraph inspect" shows for your data:
# data: {time: Date, dayfirst: true, decimal: ",", sheet: "2024"}
"""


@dataclass(frozen=True, repr=False)
class Starter(Result):
    """A starter layout. `columns` are the entries that it lists, ready to be pasted under `measured`.

    `notes` tell what a sketch has that could not be placed.
    """

    text: str
    columns: tuple[str, ...] = ()
    file: str | None = None
    schema: str | None = None
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        if self.file is None:
            return self.text
        listing = f", with {counted(len(self.columns), 'series', 'series')} of your data listed at its end"
        return (
            f"Wrote {self.file}{listing if self.columns else ''}."
            + (f" Editors check it against {self.schema}." if self.schema else "")
            + "".join(f"\n- {note}" for note in self.notes)
            + f"\nChange it to match your plant, then run: plantgraph analyze {self.file}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "schema": self.schema,
            "columns": self.columns,
            "text": self.text,
            "notes": self.notes,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame([{"column": column} for column in self.columns], ["column"])


def starter(layout: str | None, tables: Sequence["TableReport"], schema_name: str | None) -> Starter:
    """The `layout`, or else the small example, followed by the tables' columns as comments."""
    lines = [f"# yaml-language-server: $schema={schema_name}"] if schema_name else []
    lines.append(layout or _LAYOUT)
    entries: list[str] = []
    for table in tables:
        new = {entry: remark for entry, remark in _entries(table) if entry not in entries}
        if new:
            lines.append(
                f'# In {_quoted(table.name)}. Paste an entry after Q: or a compound under "measured".'
            )
            lines += [f"#   {entry}{remark}" for entry, remark in new.items()]
            entries += new
        if table.problem:
            lines.append(f"# To settle first: {printable(table.problem)}")
    return Starter("\n".join(lines).rstrip("\n") + "\n", tuple(entries))


def _entries(table: "TableReport") -> Iterator[tuple[str, str]]:
    for column, where in table.candidates():
        if where:
            pairs = ", ".join(f"{_quoted(key)}: {_quoted(value)}" for key, value in where.items())
            yield f"{{column: {_quoted(column.name)}, where: {{{pairs}}}}}", ""
        else:
            yield _entry(column), _remark(column)


def _entry(column: "ColumnReport") -> str:
    known = column.unit and quantity_of(column.unit) in ("flow", "concentration", "load")
    return f"{{column: {_quoted(column.name)}{f', unit: {_quoted(str(column.unit))}' if known else ''}}}"


def _remark(column: "ColumnReport") -> str:
    return "" if column.mean is None else f"  # {counted(column.numbers, 'value')}, mean {column.mean:,.6g}"


def _quoted(text: str) -> str:
    return printable(json.dumps(text, ensure_ascii=False))
