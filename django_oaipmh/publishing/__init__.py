"""From the queue to the ledger."""
