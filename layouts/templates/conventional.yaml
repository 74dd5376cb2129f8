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

# "check" tells when a figure leaves its "expect", or shifts. These are wide rules of thumb for municipal sewage:
# narrow them to what your plant usually has.
figures:
  capture: {formula: cake.TSS_load / thickened.TSS_load, unit: "%", label: Solids capture, expect: [80, 105]}
  primary_removal: {formula: 1 - primary_effluent.TSS / influent.TSS, unit: "%", label: Primary removal, expect: [35, 75]}
  thickening: {formula: RAS.TSS / mixed_liquor.TSS, label: Thickening in the final clarifiers, expect: [1.3, 4]}
  sludge_yield: {formula: cake.TSS_load / influent.TSS_load, label: Sludge per influent solids, expect: [0.7, 1.7]}
  # If you measure BOD, COD and VSS on the influent:
  # COD_to_BOD: {formula: influent.COD / influent.BOD, expect: [1.6, 2.6]}
  # volatile_share: {formula: influent.VSS / influent.TSS, unit: "%", expect: [60, 90]}
