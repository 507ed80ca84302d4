# The base, with workers that follow the backlog. It needs KEDA, and a Prometheus that scrapes the monitor.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: seminarq
resources: [../base, scaling.yaml]
