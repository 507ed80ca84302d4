apiVersion: apps/v1
kind: Deployment
metadata:
  name: seminarq-worker
spec:
  # No `replicas`: applying this again must not undo `kubectl scale` or KEDA.
  selector:
    matchLabels: {app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/component: worker}
    spec:
      terminationGracePeriodSeconds: 75 # the drain, and time to hand back what is left
      automountServiceAccountToken: false
      # Or the Service seminarq-monitor would set SEMINARQ_MONITOR_PORT, to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: seminarq
          args: [worker]
          envFrom:
            - secretRef: {name: seminarq-redis}
          env:
            # Or it would start a process for every core of the node.
            - {name: SEMINARQ_CONCURRENCY, value: "2"}
            - {name: SEMINARQ_MEMORY_LIMIT, value: "2048"}
            # As long as the default time limit, so that scaling down seldom wastes a solve.
            - {name: SEMINARQ_DRAIN, value: "60"}
            - {name: SEMINARQ_HOST, value: 0.0.0.0}
            - {name: SEMINARQ_HEALTH_PORT, value: "9740"}
          ports:
            - {name: health, containerPort: 9740}
          resources:
            # No CPU limit: time limits are on the clock, so throttling would cost quality.
            requests: {cpu: "2", memory: 1Gi}
            # Above the processes' own limits, which end one job where this one ends the pod.
            limits: {memory: 5Gi}
          startupProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
