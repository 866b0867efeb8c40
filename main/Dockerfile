# The flexcell command. Build it from the repository's root.
ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}
WORKDIR /src
COPY wheels wheels
COPY docker/install-dependencies docker/requirements.py docker/
COPY constraints.txt pyproject.toml ./
RUN sh docker/install-dependencies
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/var/cache/numba PYTHONUNBUFFERED=1

COPY README.md ./
COPY docker/start-main docker/
COPY scenarios scenarios
COPY simulators simulators
COPY main main
RUN pip install --quiet --no-cache-dir --no-index --no-deps --no-build-isolation .
ENV NUMBA_CACHE_DIR=/tmp/numba FLEXCELL_RELATIVE_PATHS=1
WORKDIR /study
ENTRYPOINT ["sh", "/src/docker/start-main"]
