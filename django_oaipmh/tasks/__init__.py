"""Publishing by a task engine's workers.

The work itself stays in the database's queue. A task only says "look there", so one that is lost
delays a change, and one that comes twice does no harm.
"""
