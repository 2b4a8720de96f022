apiVersion: 1
providers:
  - name: clearing
    type: file
    options:
      path: /etc/grafana/dashboards
