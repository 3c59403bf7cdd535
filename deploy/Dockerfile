# Untried: this file has never been built. After `make dist` on Debian 12, from the top of the checkout:
#
#     docker build --tag gemel --file deploy/Dockerfile dist
FROM debian:12-slim
COPY gemel_*.deb /tmp/
RUN apt-get update \
    && apt-get install --yes --no-install-recommends /tmp/gemel_*.deb \
    && rm -r /tmp/gemel_*.deb /var/lib/apt/lists/*
USER gemel
# Beyond loopback the server starts only with TLS and a token, or with --insecure.
ENV GEMEL_CONFIG=/etc/gemel/gemel.toml GEMEL_LISTEN=0.0.0.0:7411 GEMEL_METRICS_LISTEN=0.0.0.0:7412
VOLUME /var/lib/gemel
EXPOSE 7411 7412
ENTRYPOINT ["gemel"]
CMD ["serve"]
