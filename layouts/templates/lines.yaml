# Four equal lines of activated sludge, which share an inlet, an outfall and the sludge treatment.
# Rename what differs, remove what you lack, and list under "measured" what your plant records.
plantgraph: 1
name: Plant with four lines
# These are balanced besides water; P is a good second.
compounds: [TSS]

# What the lines share.
units:
  inlet_works: {label: Inlet works}
  # All streams of a splitter have the same concentrations.
  divider: {label: Divider, type: splitter}
  outfall: {label: Outfall}
  thickener: {label: Thickener}

# A stream without "from" or "to" enters or leaves the plant. Q is its flow.
streams:
  influent: {to: inlet_works, measured: [Q, TSS]}
  screened: {from: inlet_works, to: divider}
  effluent: {from: outfall, measured: [Q, TSS]}
  thickened: {from: thickener, measured: [Q, TSS]}
  supernatant: {from: thickener, to: inlet_works, measured: [TSS]}

# "check" tells when a figure leaves its "expect", or shifts. These are wide rules of thumb for municipal sewage:
# narrow them to what your plant usually has.
figures:
  sludge_yield: {formula: thickened.TSS_load / influent.TSS_load, label: Sludge per influent solids, expect: [0.6, 1.6]}

# One line, written once: $n stands for each number in turn.
repeat:
  # For lines of different sizes, write each: [{n: 1, size: 5000 m3}, ...] and volume: $size.
  - each: {n: [1, 2, 3, 4]}
    units:
      # Solids grow here, so they have no balance.
      basin$n: {label: Basin $n, reacts: [TSS]}
      clarifier$n: {label: Clarifier $n}
      well$n: {label: Well $n, type: splitter}
    streams:
      # To name a column, write measured: {Q: {column: "FIT-${n}01"}}.
      feed$n: {from: divider, to: basin$n, measured: [Q]}
      ML$n: {from: basin$n, to: clarifier$n, measured: [TSS]}
      clear$n: {from: clarifier$n, to: outfall, measured: [TSS]}
      underflow$n: {from: clarifier$n, to: well$n}
      RAS$n: {from: well$n, to: basin$n, measured: [Q, TSS]}
      WAS$n: {from: well$n, to: thickener, measured: [Q]}
    # If one line differs, add for instance: except: {streams: {clear3: {measured: [Q, TSS]}}}
