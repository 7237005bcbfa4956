"""What a customer owes, worked out from the facts alone.

`clearing.clear` takes an account's `facts` and returns its `positions`. `consequences` adds the
`interest` and fees that follow, and `allocating` spreads the result over the documents. `dating`
says when each allocation is posted. `arrears` has the dates on the way to a cut-off.
"""
