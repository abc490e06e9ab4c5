"""The store as a schema in PostgreSQL, which also elects the one process that may write it.

The advisory lock and every write share one session. So a process that has lost the lock cannot
commit, and so cannot acknowledge.
"""
