# An index definition. `indexmill validate` checks it, and `indexmill show` says what it means.
# `indexmill schema --reference` lists every field. `indexmill schema` writes a JSON Schema for your editor.
id: "$id"
name: $name
currency: $currency
# start: 2024-01-02            # a business day; by default the first of the data
base_level: 1000

calendar: XNYS                 # an exchange's MIC, several as [XNYS, XLON], or weekdays

