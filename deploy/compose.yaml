# Put your costs and calendar into lotstream.toml, and any items file into items/.
# Then, in this folder:
#   mkdir -m 700 secrets
#   python3 -c 'import secrets; print(secrets.token_hex())' > secrets/password
#   mosquitto_passwd -c -b secrets/passwords lotstream "$(cat secrets/password)"
#   mosquitto_passwd secrets/passwords erp
#   mosquitto_passwd secrets/passwords capture  # if you will use `lotstream record`
#   chmod 644 secrets/*  # the containers' users must read them
#   docker compose up --build --detach
services:
  mosquitto:
    image: eclipse-mosquitto:2
    # The same configuration, on the container's network and volume.
    command:
      - sh
      - -c
      - >-
        sed -e 's/ 127.0.0.1$$//' -e 's|/var/lib/mosquitto/|/mosquitto/data/|'
        /etc/mosquitto/mosquitto.conf > /tmp/mosquitto.conf
        && exec mosquitto -c /tmp/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/etc/mosquitto/mosquitto.conf:ro
      - ./acl:/etc/mosquitto/acl:ro
      - ./secrets/passwords:/etc/mosquitto/passwords:ro
      - queues:/mosquitto/data
    stop_grace_period: 2m
    restart: unless-stopped

  lotstream:
    build: { context: .., dockerfile: deploy/Dockerfile }
    depends_on: [mosquitto]
    environment:
      LOTSTREAM_CONFIG: /etc/lotstream/lotstream.toml
      LOTSTREAM_BROKER: mqtt://mosquitto:1883
      LOTSTREAM_HTTP: 0.0.0.0:9464
      LOTSTREAM_HTTP_NAMES: lotstream  # add that of any proxy, with a comma
      LOTSTREAM_PASSWORD_FILE: /run/secrets/password
    secrets: [password]
    ports: ["127.0.0.1:9464:9464"]
    volumes:
      - ./lotstream.toml:/etc/lotstream/lotstream.toml:ro
      - ./items:/etc/lotstream/items:ro  # a folder, so that a file that is replaced is seen
      - store:/var/lib/lotstream
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 5m
    restart: unless-stopped

secrets:
  password: { file: ./secrets/password }

volumes:
  queues:
  store:
