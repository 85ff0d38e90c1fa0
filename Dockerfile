# docker build -t atsc3gw .                    with jellyfin-ffmpeg, which converts AC-4 and HEVC
# docker build -t atsc3gw --target minimal .   the gateway alone
#
# Synology and Ubuntu's docker.io use Docker's classic builder, so nothing here needs BuildKit. Each stage runs on the
# processor that the image is for, which buildx emulates if need be.

FROM node:22-bookworm-slim AS player
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --omit=dev --ignore-scripts

FROM golang:1.26-trixie AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
COPY --from=player /src/node_modules/shaka-player/dist/shaka-player.compiled.js ui/static/vendor/shaka-player.js
COPY --from=player /src/node_modules/shaka-player/LICENSE ui/static/vendor/shaka-player.LICENSE.txt
# Without this, the version is taken from git or from the source archive.
ARG VERSION=""
RUN mkdir -p /out/data /out/etc/ssl/certs \
 && cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ \
 && version="${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || true)}" \
 && CGO_ENABLED=0 go build -buildvcs=false -trimpath -ldflags "-s -w -X main.version=$version" -o /out/atsc3gw ./cmd/atsc3gw

FROM scratch AS minimal
COPY --from=build /out/atsc3gw /atsc3gw
COPY --from=build /out/etc /etc
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV ATSC3GW_DATA_DIR=/data
VOLUME /data
EXPOSE 8330
HEALTHCHECK CMD ["/atsc3gw", "health"]
ENTRYPOINT ["/atsc3gw"]
CMD ["serve"]

# Jellyfin publishes its ffmpeg for amd64 and arm64.
FROM debian:trixie-slim AS full
ADD https://repo.jellyfin.org/jellyfin_team.gpg.key /etc/apt/keyrings/jellyfin.asc
RUN chmod 644 /etc/apt/keyrings/jellyfin.asc \
 && apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates \
 && echo "deb [signed-by=/etc/apt/keyrings/jellyfin.asc] https://repo.jellyfin.org/debian trixie main" >/etc/apt/sources.list.d/jellyfin.list \
 && apt-get update \
 && apt-get install -y --no-install-recommends jellyfin-ffmpeg8 \
 && rm -rf /var/lib/apt/lists/*
ENV NVIDIA_DRIVER_CAPABILITIES=compute,video,utility
COPY --from=build /out/atsc3gw /atsc3gw
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV ATSC3GW_DATA_DIR=/data
VOLUME /data
EXPOSE 8330
HEALTHCHECK CMD ["/atsc3gw", "health"]
ENTRYPOINT ["/atsc3gw"]
CMD ["serve"]
