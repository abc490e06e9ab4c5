"""The path of an event: `inbox`, `ingest`, the `engine`'s commit, and `publisher`."""
