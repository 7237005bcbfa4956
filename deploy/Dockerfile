# Untested: it has never been built. docs/deployment.md has the plain commands, which are tested.
FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 \
        libharfbuzz-subset0 fontconfig fonts-morisawa-bizud-gothic fonts-ipamj-mincho \
        fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/*

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source \
    && useradd --create-home tanebi \
    && install --directory --owner tanebi /data

USER tanebi
ENV DATA_DIR=/data
VOLUME /data
CMD ["gunicorn", "portal.wsgi", "--bind", "0.0.0.0:8000", "--workers", "4", "--timeout", "120"]
