kind: $kind
indices:
  - {symbol: "$symbol"}

# `definition` is a bundled name or the path of a file. Without it, the index is read from the levels table.
