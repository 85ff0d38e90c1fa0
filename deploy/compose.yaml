services:
  atsc3gw:
    build: ..
    image: atsc3gw
    restart: unless-stopped
    # Tuner discovery, multicast and atsc3gw.local all need the host's network.
    network_mode: host
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # environment:
    #   TZ: America/Los_Angeles
    #   ATSC3GW_INPUT: hdhomerun://192.168.1.20

volumes:
  data:
