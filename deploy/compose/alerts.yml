groups:
  - name: fishtally
    rules:
      - alert: ServerDown
        expr: up{job="fishtally"} == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: The server does not answer. Laptops keep their batches until it does. }
      - alert: NotStoring
        expr: fishtally_storing == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: Messages cannot be committed. Check for a full disk. }
      - alert: BrokerLost
        expr: fishtally_broker_connected == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "The server cannot reach its broker, so estimates are going stale." }
      - alert: NothingArriving
        expr: increase(fishtally_messages_total{outcome="committed"}[24h]) == 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: No laptop has been heard from for a day. }
      - alert: RowsQuarantined
        expr: increase(fishtally_events_total{outcome="quarantined"}[1h]) > 0
        labels: { severity: warning }
        annotations: { summary: Some rows could not be counted. `fishtally quarantine` lists them. }
      - alert: ClientsRefused
        expr: increase(fishtally_refusals_total[15m]) > 20
        labels: { severity: warning }
        annotations: { summary: "Clients keep being refused ({{ $labels.outcome }})." }
      - alert: PitEstimatesBehind
        expr: fishtally_pit_position < fishtally_log_position offset 15m
        for: 5m
        labels: { severity: warning }
        annotations: { summary: PIT estimates are over 15 minutes behind the log. }
      - alert: ThresholdCrossed
        expr: fishtally_thresholds_crossed > 0
        labels: { severity: warning }
        annotations: { summary: "A site is past the threshold {{ $labels.kind }}. The page Today says which." }
