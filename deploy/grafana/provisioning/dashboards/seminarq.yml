apiVersion: 1
providers:
  - name: seminarq
    type: file
    options:
      path: /etc/grafana/dashboards
