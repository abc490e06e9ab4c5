"""What a message may hold. Each limit is far above what an ERP sends."""

PAYLOAD_BYTES = 4 * 2**20
USUAL_BROKER_BYTES = 1_000_000
"""What brokers take unless they are told: Mosquitto 2.1 twice this, and NATS and EMQX 1 MiB."""
ARRAY_LENGTH = 10_000
POSITION_LINES = 20_000
FORECAST_BUCKETS = 1000
FORECAST_PERIODS = 10_000
"""How far a forecast may reach past its `as_of`. Planning reads each of those periods."""
LEAD_WORKDAYS = 3650
NESTING = 32
NAME_LENGTH = 256
# Mosquitto drops a client whose topic has over 200 levels, which would wedge the outbox.
ITEM_LEVELS = 64
