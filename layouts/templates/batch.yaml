# A small plant: sequencing batch reactors, and a sludge store that a truck empties.
# Rename what differs, remove what you lack, and list under "measured" what your plant records.
plantgraph: 1
name: Small batch plant
# These are balanced besides water; P is a good second.
compounds: [TSS]
# For results in MGD, mg/L and lb/d, add: display: us

# Give both units their "volume", such as 600 m3, so that storage is allowed for.
units:
  # Solids grow here, so they have no balance.
  reactors: {label: Batch reactors, reacts: [TSS]}
  store: {label: Sludge store}

# A stream without "from" or "to" enters or leaves the plant. Q is its flow.
streams:
  influent: {to: reactors, measured: [Q]}
  effluent: {from: reactors, measured: [Q]}
  WAS: {from: reactors, to: store, measured: [Q, TSS]}
  supernatant: {from: store, to: reactors, measured: [TSS]}
  # For truck tickets: Q: {column: Load, reading: amount}.
  hauled: {from: store, measured: [Q, TSS]}

# "check" tells when a figure leaves its "expect", or shifts. These are wide rules of thumb for municipal sewage:
# narrow them to what your plant usually has.
figures:
  sludge_yield: {formula: WAS.TSS_load / influent.Q, unit: g/m3, label: Sludge per sewage, expect: [100, 500]}
