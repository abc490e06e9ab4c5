"""From events to decisions. Nothing here reads a clock or does I/O: time arrives as an event.

`Planner` admits each event once and hands it to its `Item`, whose mode makes the decisions.
"""
