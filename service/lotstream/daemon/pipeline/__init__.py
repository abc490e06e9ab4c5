"""The path of an event: `inbox`, `decoding`, `ingest`, the `engine`'s commit, and `publisher`."""
