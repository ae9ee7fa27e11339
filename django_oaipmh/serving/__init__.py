"""From the ledger to the verbs: what one client may see, a page at a time."""
