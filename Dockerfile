FROM python:3.13-slim

ENV PYTHONUNBUFFERED=1 \
    TAILCAST_CACHE_DIR=/var/cache/tailcast \
    TAILCAST_DATA_DIR=/var/lib/tailcast

COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt /src \
    && useradd --system --uid 10001 --create-home tailcast \
    && install -d -o tailcast /var/cache/tailcast /var/lib/tailcast

USER 10001
WORKDIR /var/lib/tailcast
# Compiles the kernels and lists the fonts now. On a processor like the builder's, a start then takes seconds.
RUN python -c "from tailcast_worker.loading import warm_up; warm_up(); import matplotlib.font_manager"

EXPOSE 8000
ENTRYPOINT ["tailcast"]
CMD ["serve", "--host", "0.0.0.0"]
