"""What `seminarq monitor` serves: Prometheus metrics, health and the status page."""
