"""The dashboards, and how Grafana gets them."""
