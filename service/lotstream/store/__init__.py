"""The SQLite file: journal, item state, closed orders, figures and outbox."""
