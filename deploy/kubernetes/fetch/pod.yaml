# A pod to copy the results from.
apiVersion: v1
kind: Pod
metadata:
  name: agentnet-routing-fetch
  labels:
    app.kubernetes.io/name: agentnet
    app.kubernetes.io/instance: agentnet-routing
spec:
  restartPolicy: Never
  enableServiceLinks: false
  automountServiceAccountToken: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile:
      type: RuntimeDefault
  containers:
  - name: fetch
    image: agentnet
    imagePullPolicy: IfNotPresent
    securityContext:
      allowPrivilegeEscalation: false
      readOnlyRootFilesystem: true
      capabilities:
        drop:
        - ALL
    command:
    - sleep
    - '3600'
    volumeMounts:
    - name: results
      mountPath: /results
      readOnly: true
  volumes:
  - name: results
    persistentVolumeClaim:
      claimName: agentnet-routing-results
  terminationGracePeriodSeconds: 1
