# From the repository's root: docker build -f deploy/Dockerfile -t lotstream .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY service service
RUN python -m venv /opt/lotstream \
    && /opt/lotstream/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]'

FROM python:3.11-slim
COPY --from=build /opt/lotstream /opt/lotstream
RUN useradd --uid 10001 --no-create-home lotstream && install -d -o lotstream /var/lib/lotstream
USER 10001
ENV PATH=/opt/lotstream/bin:$PATH \
    LOTSTREAM_STATE=/var/lib/lotstream/state.db \
    LOTSTREAM_HTTP=127.0.0.1:9464
VOLUME /var/lib/lotstream
# Unlike urllib, http.client ignores http_proxy.
HEALTHCHECK CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["lotstream"]
CMD ["run"]
