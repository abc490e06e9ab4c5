"""MQTT: topics, a `connection` over its `transport`, ways around brokers' limits, and a broker."""
