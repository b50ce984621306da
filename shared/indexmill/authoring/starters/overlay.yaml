kind: $kind
indices:
  - {symbol: "$symbol"}
rounding: {fx: null}           # exchange rates are not rounded; many guidelines say 6 places

# `definition` is a bundled name or the path of a file. Without it, the index is read from the levels table.
