apiVersion: 1
providers:
  - { name: fishtally, type: file, options: { path: /etc/grafana/dashboards } }
