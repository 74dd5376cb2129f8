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

# "check" tells when a figure leaves its "expect", or shifts. These are wide rules of thumb for municipal sewage:
# narrow them to what your plant usually has.
figures:
  N_removal: {formula: 1 - effluent.N_load / influent.N_load, unit: "%", label: Nitrogen removal}
  P_removal: {formula: 1 - effluent.P_load / influent.P_load, unit: "%", label: Phosphorus removal}
  capture: {formula: cake.TSS_load / digested.TSS_load, unit: "%", label: Solids capture, expect: [80, 105]}
  COD_to_N: {formula: influent.COD / influent.N, label: Influent COD to nitrogen, expect: [7, 16]}
  COD_to_P: {formula: influent.COD / influent.P, label: Influent COD to phosphorus, expect: [40, 110]}
  TSS_to_COD: {formula: influent.TSS / influent.COD, label: Influent solids to COD, expect: [0.35, 0.75]}
  sludge_yield: {formula: WAS.TSS_load / primary_effluent.COD_load, label: Waste sludge per COD, expect: [0.25, 0.7]}
  degraded:
    formula: 1 - digested.COD_load / (primary_sludge.COD_load + thickened.COD_load)
    unit: "%"
    label: COD degraded in the digester
    expect: [35, 70]
  # If you measure BOD and VSS on the influent:
  # COD_to_BOD: {formula: influent.COD / influent.BOD, expect: [1.6, 2.6]}
  # volatile_share: {formula: influent.VSS / influent.TSS, unit: "%", expect: [60, 90]}
  # With VSS on the digested sludge, for 60,000 people. Spindler's thesis gives about 18 g for each and day.
  # solids_per_person: {formula: digested.VSS_load / 60000, unit: g/d, expect: [15, 21]}
