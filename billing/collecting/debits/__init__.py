"""Direct debit through Zengin files.

Call `requesting.request_debits` to ask the bank, and `results.import_results` with its answer.
"""
