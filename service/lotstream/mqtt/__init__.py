"""The broker's side: topics, one connection, and the embedded broker."""
