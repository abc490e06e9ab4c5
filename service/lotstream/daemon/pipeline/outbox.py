"""Puts messages in the outbox, from which the `publisher` takes them after the commit."""

from lotstream.messages.encode import Message, decision_message, dumps
from lotstream.mqtt.topics import Topics
from lotstream.planning.decisions import Decision, OrderUpdate
from lotstream.planning.time import Calendar
from lotstream.store.store import Store


def enqueue(store: Store, topics: Topics, message: Message) -> str:
    """Put a message in the outbox, as part of the open transaction, and return its text."""
    (topic, retain), payload = topics.route(message), dumps(message)
    store.enqueue(topic, payload, retain)
    store.note_seq(message.get("seq", 0))
    return payload


def enqueue_decision(
    store: Store, topics: Topics, decision: Decision, calendar: Calendar
) -> Message:
    """Put a decision in the outbox, keep it if it closes an order, and return its message."""
    message = decision_message(decision, calendar)
    payload = enqueue(store, topics, message)
    if isinstance(decision, OrderUpdate) and decision.order.closing:
        store.add_order(decision, payload)
    return message
