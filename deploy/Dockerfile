# From the project's root: docker build -f deploy/Dockerfile -t seminarq .
# Debian, not Alpine: the embedded server has no wheel for musl.
FROM python:3.11-slim AS build
COPY --from=ghcr.io/astral-sh/uv:0.13 /uv /usr/local/bin/uv
ENV UV_PROJECT_ENVIRONMENT=/opt/seminarq UV_PYTHON_DOWNLOADS=never UV_COMPILE_BYTECODE=1
WORKDIR /source
# The dependencies get a layer of their own, which a change to the code leaves alone.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-default-groups --no-install-project
COPY LICENSE README.md ./
COPY scheduler_core scheduler_core
COPY workers workers
COPY producer producer
RUN uv sync --locked --no-default-groups --no-editable

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin seminarq
COPY --from=build /opt/seminarq /opt/seminarq
ENV PATH=/opt/seminarq/bin:$PATH SEMINARQ_LOG_FORMAT=json
# Into the package, for any CPU of this architecture, so that a read-only container never has to compile.
RUN python -c "from scheduler_core.solvers.search.loading import compile_ahead; compile_ahead()"
# By number, or Kubernetes cannot tell that it is not root.
USER 10001:10001
ENTRYPOINT ["seminarq"]
CMD ["worker"]
