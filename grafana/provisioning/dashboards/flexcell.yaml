apiVersion: 1
providers:
  - name: flexcell
    type: file
    options:
      path: /etc/grafana/dashboards
