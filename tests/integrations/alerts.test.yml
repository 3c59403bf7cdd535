# For `promtool test rules`: each alert fires for the server that deserves it, and none for the sound one.
rule_files:
  - ../../deploy/monitoring/alerts.yml
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="gemel", instance="down"}', values: 0x20}
      - {series: 'up{job="gemel", instance="alone"}', values: 1x20}
      - {series: 'up{job="gemel", instance="sick"}', values: 1x20}
      - {series: 'up{job="gemel", instance="sound"}', values: 1x20}
      - {series: 'gemel_worker_up{job="gemel", instance="sick"}', values: 0x20}
      - {series: 'gemel_worker_up{job="gemel", instance="sound"}', values: 1x20}
      - {series: 'gemel_fleet_restarts_total{instance="sick"}', values: 0+1x20}
      - {series: 'gemel_fleet_restarts_total{instance="sound"}', values: 9x20}
      - {series: 'gemel_worker_memory_bytes{instance="sick"}', values: 95x20}
      - {series: 'gemel_worker_memory_bytes{instance="sound"}', values: 80x20}
      - {series: 'gemel_worker_memory_limit_bytes{instance="sick"}', values: 100x20}
      - {series: 'gemel_worker_memory_limit_bytes{instance="sound"}', values: 100x20}
      - {series: 'gemel_queue_depth{instance="sick"}', values: 40x20}
      - {series: 'gemel_queue_depth{instance="sound"}', values: 2x20}
      - {series: 'gemel_jobs_total{instance="sick", outcome="failed"}', values: 0+1x20}
      - {series: 'gemel_jobs_total{instance="sound", outcome="failed"}', values: 0+1x20}
      - {series: 'gemel_jobs_total{instance="sound", outcome="succeeded"}', values: 0+9x20}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="GemelDown", instance="down"}', value: 1}
          - {labels: '{alertname="GemelWithoutWorkers", instance="alone"}', value: 1}
          - {labels: '{alertname="GemelWithoutWorkers", instance="sick"}', value: 1}
          - {labels: '{alertname="GemelWorkersKeepRestarting", instance="sick"}', value: 1}
          - {labels: '{alertname="GemelMemoryNearlyFull", instance="sick"}', value: 1}
          - {labels: '{alertname="GemelQueueBacksUp", instance="sick"}', value: 1}
          - {labels: '{alertname="GemelJobsFail", instance="sick"}', value: 1}
