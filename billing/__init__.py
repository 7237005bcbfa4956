"""Everything that decides or records money.

The folders tell the story of a bill. `tariffs` and `contracts` say what gas costs and who takes it.
`metering` says how much they used, and `invoicing` drafts the invoice. `issuing` issues it,
`documents` sends it, `collecting` gets it paid, and `receivables` keeps the account. `office` runs
and checks the whole. All of them stand on `rules` and `toolkit`, and staff come in through `admin`
and `management`.
"""
