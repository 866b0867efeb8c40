# Any of flexcell's simulators. Build it from the repository's root.
# Up to the last blank line both Dockerfiles are the same, so the images share those layers.
ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE} AS base
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/var/cache/numba PYTHONPATH=/app
WORKDIR /study
RUN command -v cbc || { apt-get update && apt-get install --yes --no-install-recommends coinor-cbc \
    && rm -rf /var/lib/apt/lists/*; }

# A stage of their own keeps the wheels out of the images.
FROM base AS libraries
COPY constraints.txt pyproject.toml docker/install-dependencies docker/requirements.py wheels/ /deps/
RUN cd /deps && sh install-dependencies

FROM base
COPY --from=libraries /opt/venv /opt/venv

COPY simulators/flexcell_sims /app/flexcell_sims
# The kernels are compiled now, so that no run waits for them. numba only reads a cache it may write.
RUN python -m compileall -q /app && python -m flexcell_sims.precompile \
    && chmod -R a+rX /app && chmod -R a+rwX /var/cache/numba

USER 65534:65534
ENTRYPOINT ["python", "-m", "flexcell_sims"]
