# `docker compose up` plays the run, or continues it, into results/run.
services:
  orchestrator:
    image: agentnet
    command:
    - orchestrator
    - /scenario/scenario.toml
    - --out=/results/run
    - --resume
    - --workers=4
    - --bind=0.0.0.0:7400
    - --secret-file=/run/secrets/secret
    - --tls=/run/secrets
    user: ${AGENTNET_USER:?set it to the UID:GID that owns secrets and results}
    restart: on-failure:5
    init: true
    read_only: true
    tmpfs:
    - /tmp
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    volumes:
    - ./scenario:/scenario:ro
    - ./results:/results
    secrets:
    - secret
    - ca.pem
    - orchestrator.pem
    - orchestrator.key
    ports:
    - 127.0.0.1::7400
    stop_grace_period: 30s
  worker-0:
    image: agentnet
    command:
    - worker
    - --index=0
    - --orchestrator=orchestrator:7400
    - --bind=0.0.0.0:7401
    - --files=/scenario
    - --patience=900
    - --run-status
    - --secret-file=/run/secrets/secret
    - --tls=/run/secrets
    user: ${AGENTNET_USER:?set it to the UID:GID that owns secrets and results}
    restart: on-failure:5
    init: true
    read_only: true
    tmpfs:
    - /tmp
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    volumes:
    - ./scenario:/scenario:ro
    secrets:
    - secret
    - ca.pem
    - worker-0.pem
    - worker-0.key
    depends_on:
    - orchestrator
  worker-1:
    image: agentnet
    command:
    - worker
    - --index=1
    - --orchestrator=orchestrator:7400
    - --bind=0.0.0.0:7401
    - --files=/scenario
    - --patience=900
    - --run-status
    - --secret-file=/run/secrets/secret
    - --tls=/run/secrets
    user: ${AGENTNET_USER:?set it to the UID:GID that owns secrets and results}
    restart: on-failure:5
    init: true
    read_only: true
    tmpfs:
    - /tmp
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    volumes:
    - ./scenario:/scenario:ro
    secrets:
    - secret
    - ca.pem
    - worker-1.pem
    - worker-1.key
    depends_on:
    - orchestrator
  worker-2:
    image: agentnet
    command:
    - worker
    - --index=2
    - --orchestrator=orchestrator:7400
    - --bind=0.0.0.0:7401
    - --files=/scenario
    - --patience=900
    - --run-status
    - --secret-file=/run/secrets/secret
    - --tls=/run/secrets
    user: ${AGENTNET_USER:?set it to the UID:GID that owns secrets and results}
    restart: on-failure:5
    init: true
    read_only: true
    tmpfs:
    - /tmp
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    volumes:
    - ./scenario:/scenario:ro
    secrets:
    - secret
    - ca.pem
    - worker-2.pem
    - worker-2.key
    depends_on:
    - orchestrator
  worker-3:
    image: agentnet
    command:
    - worker
    - --index=3
    - --orchestrator=orchestrator:7400
    - --bind=0.0.0.0:7401
    - --files=/scenario
    - --patience=900
    - --run-status
    - --secret-file=/run/secrets/secret
    - --tls=/run/secrets
    user: ${AGENTNET_USER:?set it to the UID:GID that owns secrets and results}
    restart: on-failure:5
    init: true
    read_only: true
    tmpfs:
    - /tmp
    cap_drop:
    - ALL
    security_opt:
    - no-new-privileges:true
    volumes:
    - ./scenario:/scenario:ro
    secrets:
    - secret
    - ca.pem
    - worker-3.pem
    - worker-3.key
    depends_on:
    - orchestrator
secrets:
  secret:
    file: ./secrets/secret
  ca.pem:
    file: ./secrets/ca.pem
  orchestrator.pem:
    file: ./secrets/orchestrator.pem
  orchestrator.key:
    file: ./secrets/orchestrator.key
  worker-0.pem:
    file: ./secrets/worker-0.pem
  worker-0.key:
    file: ./secrets/worker-0.key
  worker-1.pem:
    file: ./secrets/worker-1.pem
  worker-1.key:
    file: ./secrets/worker-1.key
  worker-2.pem:
    file: ./secrets/worker-2.pem
  worker-2.key:
    file: ./secrets/worker-2.key
  worker-3.pem:
    file: ./secrets/worker-3.pem
  worker-3.key:
    file: ./secrets/worker-3.key
