"""From passes at several precisions to values that can be trusted, and to proofs.

Read it in this order: schedule, agreement, zeros, last_resort, resuming, escalation, pilot, proofs.
"""
