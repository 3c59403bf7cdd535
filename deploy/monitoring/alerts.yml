groups:
  - name: gemel
    rules:
      - alert: GemelDown
        expr: up{job="gemel"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses the token"
      # A server whose workers have never dialled in has no series for them.
      - alert: GemelWithoutWorkers
        expr: up{job="gemel"} == 1 unless on (job, instance) min by (job, instance) (gemel_worker_up) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The workers of {{ $labels.instance }} are not running"
      - alert: GemelWorkersKeepRestarting
        expr: increase(gemel_fleet_restarts_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: "The workers of {{ $labels.instance }} keep failing; its log says why"
      - alert: GemelMemoryNearlyFull
        expr: gemel_worker_memory_bytes / gemel_worker_memory_limit_bytes > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is nearly full; drop a graph or raise --memory"
      - alert: GemelQueueBacksUp
        expr: gemel_queue_depth > 32
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Work keeps waiting on {{ $labels.instance }}"
      # Single failures are mostly users' mistakes, so it takes both a number and a share.
      - alert: GemelJobsFail
        expr: >
          sum by (job, instance) (increase(gemel_jobs_total{outcome="failed"}[15m])) > 5
          > sum by (job, instance) (increase(gemel_jobs_total[15m])) / 4
        labels: {severity: warning}
        annotations:
          summary: "Over a quarter of the jobs on {{ $labels.instance }} fail"
