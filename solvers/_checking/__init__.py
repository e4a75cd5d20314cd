"""From passes at several precisions to values that can be trusted, and to proofs.

Read it in this order: schedule, agreement, zeros, last_resort, far_out, escalation, pilot, proofs.
"""
