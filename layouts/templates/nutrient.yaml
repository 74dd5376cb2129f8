# Nitrogen and phosphorus removal, with anaerobic digestion of both sludges.
# Rename what differs, remove what you lack, and list under "measured" what your plant records.
plantgraph: 1
name: Nutrient removal with digestion
# These are balanced besides water; N and P are the totals.
compounds: [TSS, COD, N, P]
# For results in MGD, mg/L and lb/d, add: display: us

units:
  primaries: {label: Primary clarifiers}
  # The basins are all zones, with their internal recycles.
  basins: {label: Biological stage, reacts: [TSS]}
  finals: {label: Final clarifiers}
  # All streams of a splitter have the same concentrations.
  sludge_well: {label: Sludge well, type: splitter}
  thickener: {label: Waste sludge thickener}
  # Give it its size, as in "volume: 3000 m3, slow_outlet: digested".
  digester: {label: Digester, reacts: [TSS]}
  dewatering: {label: Dewatering}

# A stream without "from" or "to" enters or leaves the plant. Q is its flow.
streams:
  # The influent is metered before the returns join.
  influent: {to: primaries, measured: [Q, TSS, COD, N, P]}
  primary_effluent: {from: primaries, to: basins, measured: [TSS, COD, N, P]}
  mixed_liquor: {from: basins, to: finals, measured: [TSS]}
  # The off-gas is what is oxidised and denitrified.
  off_gas: {from: basins, type: mass, carries: [COD, N]}
  effluent: {from: finals, measured: [Q, TSS, COD, N, P]}
  underflow: {from: finals, to: sludge_well}
  RAS: {from: sludge_well, to: basins, measured: [Q, TSS, P]}
  WAS: {from: sludge_well, to: thickener, measured: [Q]}
  primary_sludge: {from: primaries, to: digester, measured: [Q, TSS, COD, P]}
  supernatant: {from: thickener, to: primaries, measured: [TSS]}
  thickened: {from: thickener, to: digester, measured: [Q, TSS, COD, P]}
  # For a gas meter: measured: {COD_load: {column: Gas, unit: m3/d, content: 1.8 kg/m3}}, with your gas's COD.
  biogas: {from: digester, type: mass, carries: [COD]}
  digested: {from: digester, to: dewatering, measured: [Q, TSS, COD, P]}
  centrate: {from: dewatering, to: primaries, measured: [TSS, N, P]}
  cake: {from: dewatering, measured: [Q, TSS, P]}

figures:
  N_removal: {formula: 1 - effluent.N_load / influent.N_load, unit: "%", label: Nitrogen removal}
  P_removal: {formula: 1 - effluent.P_load / influent.P_load, unit: "%", label: Phosphorus removal}
  capture: {formula: cake.TSS_load / digested.TSS_load, unit: "%", label: Solids capture}
