global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: gemel
    static_configs:
      - targets: ["127.0.0.1:7412"]
    # For a server with TLS and a token:
    # scheme: https
    # tls_config: {ca_file: /etc/prometheus/gemel-ca.pem}
    # authorization: {credentials_file: /etc/prometheus/gemel-token}
