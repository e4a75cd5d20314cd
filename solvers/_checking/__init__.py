"""From passes at several precisions to values that can be trusted, and to proofs.

Read it in this order: schedule, agreement, zeros, identities, last_resort, hopeless, ways, ladder, pilot,
proofs.
"""
