# The flexcell command. Build it from the repository's root.
# Up to the first RUN both Dockerfiles are the same, so the images share those layers.
ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/var/cache/numba PYTHONPATH=/app
WORKDIR /study
COPY constraints.txt pyproject.toml docker/install-dependencies docker/requirements.py wheels/ /deps/
RUN cd /deps && sh install-dependencies

COPY . /src
RUN pip install --quiet --no-cache-dir --no-index --no-deps --no-build-isolation /src
ENTRYPOINT ["sh", "/src/docker/start-main"]
