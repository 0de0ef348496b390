# For `promtool test rules`: an hour's health, then every fault at once.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="fishtally"}', values: 1x60 0x1600 }
      - { series: 'fishtally_storing', values: 1x60 0x1600 }
      - { series: 'fishtally_broker_connected', values: 1x60 0x1600 }
      - { series: 'fishtally_messages_total{outcome="committed"}', values: 0+1x60 60x1600 }
      - { series: 'fishtally_events_total{outcome="quarantined"}', values: 0x60 0+1x1600 }
      - { series: 'fishtally_refusals_total{outcome="login"}', values: 0x60 0+5x1600 }
      - { series: 'fishtally_log_position', values: 0+1x1660 }
      - { series: 'fishtally_pit_position', values: 0+1x60 60x1600 }
    promql_expr_test:
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 60m, exp_samples: [] }
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 27h, exp_samples: [{ value: 7 }] }
