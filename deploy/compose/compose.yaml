# docs/operations.md says how to start it.
name: fishtally

x-service: &service
  restart: unless-stopped
  logging: { driver: local }

services:
  fishtally:
    <<: *service
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    command: >-
      serve --http 0.0.0.0:8443 --tls-cert /run/secrets/cert.pem --tls-key /run/secrets/key.pem
      --broker mqtt://mosquitto:1883 --login /run/secrets/server.login
    environment: { TZ: "${TZ:-UTC}" }
    ports: ["8443:8443"]
    volumes: ["season:/season"]
    secrets: [cert.pem, key.pem, server.login]
    depends_on: [mosquitto]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    ports: ["8883:8883"]
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro", "mosquitto:/mosquitto/data"]
    secrets: [cert.pem, key.pem, passwords, acl]

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.4
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    secrets: [prometheus.secret]

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    environment: { GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana.secret }
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/fishtally.yml:ro
      - ./grafana/fishtally.json:/etc/grafana/dashboards/fishtally.json:ro
      - grafana:/var/lib/grafana
    secrets: [grafana.secret]

volumes:
  season:
  mosquitto:
  prometheus:
  grafana:

secrets:
  cert.pem: { file: secrets/cert.pem }
  key.pem: { file: secrets/key.pem }
  server.login: { file: secrets/server.login }
  passwords: { file: secrets/passwords }
  acl: { file: secrets/acl }
  prometheus.secret: { file: secrets/prometheus.secret }
  grafana.secret: { file: secrets/grafana.secret }
