# Activated sludge with primary clarifiers, a thickener and dewatering.
# Rename what differs, remove what you lack, and list under "measured" what your plant records.
plantgraph: 1
name: Conventional plant
# These are balanced besides water; P is a good second.
compounds: [TSS]
# For results in MGD, mg/L and lb/d, add: display: us

units:
  primaries: {label: Primary clarifiers}
  # Solids grow here, so they have no balance.
  basins: {label: Aeration basins, reacts: [TSS]}
  finals: {label: Final clarifiers}
  # All streams of a splitter have the same concentrations.
  sludge_well: {label: Sludge well, type: splitter}
  thickener: {label: Thickener}
  dewatering: {label: Dewatering}

# A stream without "from" or "to" enters or leaves the plant. Q is its flow.
streams:
  # The influent is metered before the returns join.
  influent: {to: primaries, measured: [Q, TSS]}
  primary_effluent: {from: primaries, to: basins, measured: [TSS]}
  mixed_liquor: {from: basins, to: finals, measured: [TSS]}
  effluent: {from: finals, measured: [Q, TSS]}
  underflow: {from: finals, to: sludge_well}
  RAS: {from: sludge_well, to: basins, measured: [Q, TSS]}
  WAS: {from: sludge_well, to: thickener, measured: [Q]}
  primary_sludge: {from: primaries, to: thickener, measured: [Q, TSS]}
  supernatant: {from: thickener, to: primaries, measured: [TSS]}
  thickened: {from: thickener, to: dewatering, measured: [Q, TSS]}
  filtrate: {from: dewatering, to: primaries, measured: [TSS]}
  cake: {from: dewatering, measured: [Q, TSS]}

figures:
  capture: {formula: cake.TSS_load / thickened.TSS_load, unit: "%", label: Solids capture}
