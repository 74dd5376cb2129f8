# Pins the keys with which the logbook records a fault's shape and cause.
plantgraph: 1
compounds: [TSS]
units: [settler]
streams:
  feed: {to: settler, measured: [Q, TSS]}
  settled: {from: settler, measured: [Q, TSS]}
  sludge: {from: settler, measured: [Q, TSS]}
events:
  - {from: 2025-01-10, to: 2025-02-10, known: feed.Q, shape: drift, bias: 20%}
  - {from: 2025-03-01, to: 2025-03-20, known: sludge.Q, shape: stuck}
  - {from: 2025-04-01, to: 2025-04-30, known: [feed.TSS, settled.TSS], cause: swap}
  - {from: 2025-06-01, known: settler, cause: stream}
