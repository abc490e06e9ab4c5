"""The journal, the items' state and the outbox.

The cache, the codec and the audits are one layer. Under it is a `backend`, for SQLite or for
PostgreSQL, which `location` chooses.
"""
