# Prometheus rules. They expect the scrape job to be named lotstream.
groups:
  - name: lotstream
    rules:
      - alert: LotstreamDown
        expr: up{job="lotstream"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "lotstream is down, and demand queues up in the broker." }
      - alert: LotstreamNoActiveInstance
        # With several instances, give each a label in the scrape, and sum by that.
        expr: sum by (job) (lotstream_active) == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "No daemon is active; check the database, and a standby's /readyz." }
      - alert: LotstreamNotReady
        expr: lotstream_ready == 0 unless lotstream_active == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "lotstream is not ready; /readyz says why." }
      - alert: LotstreamOrdersHeldBack
        expr: lotstream_problem == 1
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The {{ $labels.part }} holds orders back; /readyz says what to do." }
      - alert: LotstreamOutboxStuck
        expr: min_over_time(lotstream_outbox_depth[10m]) > 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "Orders wait in the outbox." }
      - alert: LotstreamSessionLost
        # The second half catches a loss at start-up, before the first scrape.
        expr: >-
          increase(lotstream_lost_sessions_total[1h]) > 0
          or (lotstream_lost_sessions_total > 0 and time() - process_start_time_seconds < 3600)
        labels: { severity: critical }
        annotations: { summary: "The broker lost the session; have producers send again." }
      - alert: LotstreamGuaranteeBroken
        expr: lotstream_broken_guarantees_total > 0
        labels: { severity: critical }
        annotations: { summary: "A guaranteed ratio is above 2; run lotstream verify." }
      - alert: LotstreamRejections
        expr: increase(lotstream_events_total{outcome="rejected"}[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Demand was rejected, and is not planned." }
      - alert: LotstreamEventsWithoutId
        expr: increase(lotstream_events_without_id_total[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: "Demand lacks the field that id_field names, so it may count twice." }
      - alert: LotstreamSilent
        # Set the day to your longest quiet spell. A feed of positions has the next alert instead.
        expr: >-
          time() - lotstream_last_event_timestamp_seconds > 86400
          and time() - lotstream_active_since_timestamp_seconds > 86400
          unless lotstream_position_age_seconds > 0
        labels: { severity: warning }
        annotations: { summary: "No demand for a day; check the producers and the broker's ACL." }
      - alert: LotstreamPositionsStale
        # The daemon counts at each workday's tick, so days off raise nothing.
        expr: lotstream_items_without_fresh_position > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $value }} items have no fresh position, so their orders rest on old stock; export and send again." }
      - alert: LotstreamFeedFault
        # An export is short for as long as it is being sent.
        expr: lotstream_feed_fault{fault!="stale"} == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The nightly feed has the fault {{ $labels.fault }}; the page says what to do." }
      - alert: LotstreamSupplyVanished
        # Suppliers cancel a few lines in any night.
        expr: >-
          increase(lotstream_orders_for_vanished_supply_total[12h]) >= 5
          and increase(lotstream_orders_for_vanished_supply_total[12h])
          > 0.1 * sum without (reason) (increase(lotstream_orders_total[12h]))
        labels: { severity: critical }
        annotations: { summary: "Many orders replace purchases that have vanished; check the export before they are placed." }
      - alert: LotstreamDeadlineCloses
        expr: >-
          increase(lotstream_orders_total{reason="deadline"}[1d])
          > ignoring(reason) increase(lotstream_orders_total{reason="bound"}[1d])
        labels: { severity: info }
        annotations:
          summary: >-
            Most orders close before the rule has seen enough demand to fill them, so they are small.
            Use mode release, and set anticipate.
      - alert: LotstreamLateUnits
        expr: delta(lotstream_late_units[1d]) > 0
        labels: { severity: warning }
        annotations:
          summary: >-
            More units are late than a day ago. For an order book use mode release; in that mode,
            demand gave less notice than its lead time, and needs safety_cover.
