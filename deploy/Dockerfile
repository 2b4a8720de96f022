FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /source/
COPY clearing /source/clearing
COPY workers /source/workers
COPY cli /source/cli
RUN pip install --no-cache-dir /source && rm -rf /source && useradd --create-home --uid 10001 clearing

USER clearing
WORKDIR /home/clearing
CMD ["clearing", "worker"]
