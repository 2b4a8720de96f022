# docs/operations.md explains this file. Set both passwords first, for example in .env.
name: clearing

x-clearing: &clearing
  build:
    context: .
    dockerfile: deploy/Dockerfile
  # No `image`: each service gets a tag of its own. Several builds of one tag would race.
  pull_policy: build
  init: true
  restart: unless-stopped
  environment:
    CLEARING_REDIS_URL: redis://redis:6379/0
    CLEARING_REDIS_PASSWORD: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4
    user: redis
    restart: unless-stopped
    command: ["sh", "/etc/clearing/redis.sh"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    volumes:
      - ./deploy/redis.sh:/etc/clearing/redis.sh:ro
      - redis:/data
    ports:
      - 127.0.0.1:6379:6379
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      retries: 60

  worker:
    <<: *clearing
    command: ["clearing", "worker", "--concurrency", "${WORKER_PROCESSES:-2}"]
    # A worker finishes its job before it stops, and a job may solve for --solve-limit: an hour by default.
    stop_grace_period: &longest-job 65m
    healthcheck: &worker-health
      test: ["CMD", "clearing", "worker", "--check"]
      interval: 30s
      start_period: 30s

  live-worker:
    <<: *clearing
    command: ["clearing", "worker", "--concurrency", "1", "--live-only"]
    stop_grace_period: *longest-job
    healthcheck: *worker-health

  exporter:
    <<: *clearing
    command: ["clearing", "exporter", "--host", "0.0.0.0", "--port", "9464"]
    ports:
      - 127.0.0.1:9464:9464
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/metrics')"]
      interval: 30s
      start_period: 10s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    command: ["--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090
    depends_on:
      exporter:
        condition: service_started
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:9090/-/ready"]
      interval: 15s

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/latency.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000
    depends_on:
      prometheus:
        condition: service_started
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:3000/api/health"]
      interval: 15s

volumes:
  redis:
  prometheus:
  grafana:
