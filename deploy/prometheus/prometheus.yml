global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # One job for each cluster, with a name that begins with "seminarq". Workers are not scraped.
  - job_name: seminarq
    static_configs:
      - targets: ["monitor:9740"]
