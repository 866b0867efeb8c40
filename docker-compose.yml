# docs/docker.md explains STUDY, SCENARIO, RESUME and PACE. The other variables, with their defaults below:
#   GRAFANA_PORT, INFLUX_PORT, PAGE_PORT, RUN_PAGE_PORT    all on 127.0.0.1
#   INFLUX_TOKEN, INFLUX_BUCKET                            the token without colons or spaces
#   INFLUX_ADMIN_PASSWORD, GRAFANA_ADMIN_PASSWORD          of the user admin; change them on a shared machine
#   DOCKER_SOCKET                                          Podman's, or rootless Docker's /run/user/UID/docker.sock
#   BASE_IMAGE, INFLUXDB_IMAGE, GRAFANA_IMAGE              the images that are pulled
#   MAIN_IMAGE, SIMULATORS_IMAGE                           the tags that are built
# InfluxDB takes its token, bucket and password at its first start only. To change them later, delete
# its volumes, and run `flexcell export` for each run folder.
# This file keeps to what docker-compose 1.29 also reads.
x-influx: &influx
  INFLUX_TOKEN: ${INFLUX_TOKEN:-flexcell-local-token}
  INFLUX_BUCKET: ${INFLUX_BUCKET:-flexcell}

services:
  main:
    build: &main
      context: .
      dockerfile: main/Dockerfile
      args: &base
        BASE_IMAGE: ${BASE_IMAGE:-python:3.11-slim-bookworm}
    image: ${MAIN_IMAGE:-flexcell-main}
    pull_policy: build
    command:
      - run
      - --launch=docker
      - --influx=http://influxdb:8086
      - --grafana=http://localhost:${GRAFANA_PORT:-3000}
      - --pace=${PACE:-1min}
      - --page=0.0.0.0:${RUN_PAGE_PORT:-8766}
      - --
      - ${SCENARIO:-scenarios/neighborhood.yaml}
    environment:
      <<: *influx
      FLEXCELL_GRAFANA_HEALTH: http://grafana:3000/api/health  # The link waits up to 30 s for it.
      RESUME: ${RESUME:-}
      FLEXCELL_SIMULATORS_IMAGE: ${SIMULATORS_IMAGE:-flexcell-simulators}
    ports:
      - 127.0.0.1:${RUN_PAGE_PORT:-8766}:${RUN_PAGE_PORT:-8766}
    volumes:
      - ${STUDY:-.}:/study
      # This gives main the power of root on the host. No sibling gets it.
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    stop_grace_period: 30s
    depends_on:
      simulators: {condition: service_completed_successfully}
      influxdb: {condition: service_healthy}
      grafana: {condition: service_started}

  # The page of `flexcell serve`. It starts only by its name, or with `--profile page`.
  page:
    profiles: [page]
    build: *main
    image: ${MAIN_IMAGE:-flexcell-main}
    pull_policy: build
    command:
      - serve
      - --listen=0.0.0.0
      - --port=${PAGE_PORT:-8765}
      - --influx=http://influxdb:8086
      - --grafana=http://localhost:${GRAFANA_PORT:-3000}
    environment:
      <<: *influx
      FLEXCELL_GRAFANA_HEALTH: http://grafana:3000/api/health
    ports:
      - 127.0.0.1:${PAGE_PORT:-8765}:${PAGE_PORT:-8765}
    volumes:
      - ${STUDY:-.}:/study
    init: true
    stop_grace_period: 30s
    depends_on:
      influxdb: {condition: service_healthy}
      grafana: {condition: service_started}

  # Only builds the image from which main starts its siblings.
  simulators:
    build:
      context: .
      dockerfile: simulators/Dockerfile
      args: *base
    image: ${SIMULATORS_IMAGE:-flexcell-simulators}
    pull_policy: build
    entrypoint: ["true"]
    network_mode: none

  influxdb:
    image: ${INFLUXDB_IMAGE:-influxdb:2.9.1}
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:-flexcell-local}
      DOCKER_INFLUXDB_INIT_ORG: flexcell
      DOCKER_INFLUXDB_INIT_BUCKET: ${INFLUX_BUCKET:-flexcell}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:-flexcell-local-token}
      INFLUXD_REPORTING_DISABLED: "true"
      INFLUXD_LOG_LEVEL: error  # It would log two lines for each of the dashboards' queries.
    ports:
      - 127.0.0.1:${INFLUX_PORT:-8086}:8086
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://localhost:8086/ping"]
      interval: 3s
      retries: 40

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:13.2.3}
    environment:
      <<: *influx
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:-flexcell-local}
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/flexcell.json
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_LOG_LEVEL: warn
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"  # The InfluxDB source is a plugin of the image.
    ports:
      - 127.0.0.1:${GRAFANA_PORT:-3000}:3000
    volumes:
      - grafana-data:/var/lib/grafana
      # Grafana runs as user 472, and cannot read a checkout that was made under a private umask.
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
