# From the project's folder: docker build -f deploy/Dockerfile -t fishtally .
FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /usr/local

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates tzdata \
    && rm -r /var/lib/apt/lists \
    && useradd --system --uid 990 fishtally \
    && install -d -o fishtally /season
COPY --from=build /usr/local/bin/fishtally /usr/local/bin/
USER fishtally
VOLUME /season
WORKDIR /season
EXPOSE 8080 1883
ENTRYPOINT ["fishtally"]
# It refuses to start until the season has logins: run the image with `access add NAME` first.
CMD ["serve", "--http", "0.0.0.0:8080", "--mqtt", "0.0.0.0:1883"]
