"""An account's facts as the rules take them, and what is stored of the result.

`loading.load_accounts` reads all of an account, and `resuming.resume_accounts` only what is open.
`differences.compare` clears it, and `storing.store` appends what differs.
"""
