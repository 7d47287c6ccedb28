"""The results by policy, and what the books of account take from them: treaties, tax, premiums and ledger totals."""
