# Holds the results. Deleting it deletes them.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: agentnet-routing-results
  labels:
    app.kubernetes.io/name: agentnet
    app.kubernetes.io/instance: agentnet-routing
spec:
  accessModes:
  - ReadWriteOnce
  resources:
    requests:
      storage: 5Gi
