global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: fishtally
    scheme: https
    # The certificate names the public host, and this request stays inside Compose's own network.
    tls_config: { insecure_skip_verify: true }
    basic_auth: { username: prometheus, password_file: /run/secrets/prometheus.secret }
    static_configs:
      - targets: ["fishtally:8443"]
