# Example Prometheus rules for a fleet of sensors that are scraped as the job "arpscope".
groups:
  - name: arpscope
    rules:
      - alert: ArpPoisoning
        expr: increase(arpscope_events_total{severity="critical"}[5m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "ARP poisoning; run `arpscope events --since '1h ago'` on {{ $labels.instance }}"
      - alert: ArpFault
        expr: increase(arpscope_events_total{severity="warning"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.kind }} seen by {{ $labels.instance }}"
      - alert: ArpSensorBlind
        expr: up{job="arpscope"} == 0 or rate(arpscope_arp_frames_total[30m]) == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is down or sees no ARP"
      - alert: ArpOutputFailing
        expr: arpscope_output_failing == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.output }} fails on {{ $labels.instance }}; `arpscope status` says why"
      - alert: ArpAlertsDropped
        expr: increase(arpscope_alerts_dropped_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} could not deliver alerts by {{ $labels.channel }}"
