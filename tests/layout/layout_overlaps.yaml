# Pins the keys that join several exports. Never edit it.
units: {tank: {}}
streams:
  feed: {to: tank, measured: {Q: {column: Inflow}}}
  out: {from: tank}
data:
  prefer: ["*checked*"]
  renamed: {Inflow: Inflow total}
