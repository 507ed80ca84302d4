apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: seminarq-worker
spec:
  scaleTargetRef: {name: seminarq-worker}
  minReplicaCount: 1 # it is workers that delete expired batches
  maxReplicaCount: 20
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        # Thousands of small jobs are gone before a new pod has started.
        scaleUp: {stabilizationWindowSeconds: 30}
        scaleDown: {stabilizationWindowSeconds: 300}
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.monitoring.svc:9090 # yours
        # With running jobs, or an empty queue would stop workers in the middle of their solves.
        query: max(seminarq_jobs_queued{job="seminarq"} + seminarq_jobs_running{job="seminarq"})
        threshold: "2" # jobs for each pod: its SEMINARQ_CONCURRENCY
        ignoreNullValues: "false" # no data is not an empty queue
