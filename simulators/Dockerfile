# Any of flexcell's simulators. Build it from the repository's root.
ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}
WORKDIR /src
COPY wheels wheels
COPY docker/install-dependencies docker/requirements.py docker/
COPY constraints.txt pyproject.toml ./
RUN sh docker/install-dependencies
ENV PATH=/opt/venv/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/var/cache/numba PYTHONUNBUFFERED=1

COPY simulators/flexcell_sims flexcell_sims
# The kernel is compiled now, so that no run waits for it. numba only reads a cache it may write.
RUN python -m compileall -q flexcell_sims \
    && python -c "import flexcell_sims.solvers.kernel" \
    && chmod -R a+rX flexcell_sims && chown -R 65534:65534 /var/cache/numba
USER 65534:65534
ENTRYPOINT ["python", "-m", "flexcell_sims"]
