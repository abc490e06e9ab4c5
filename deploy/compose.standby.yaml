# Two daemons on PostgreSQL, one active and one standing by. Make the secrets as compose.yaml says,
# put DATABASE_PASSWORD into .env, and run:
#   docker compose -f compose.standby.yaml up --build --detach
# On one machine this only shows how it works. To survive the loss of a machine, run the daemons on
# two, and give the database and the broker replicas of their own.
x-daemon: &daemon
  build: { context: .., dockerfile: deploy/Dockerfile }
  depends_on: [mosquitto, postgres]
  environment:
    LOTSTREAM_CONFIG: /etc/lotstream/lotstream.toml
    LOTSTREAM_BROKER: mqtt://mosquitto:1883
    LOTSTREAM_HTTP: 0.0.0.0:9464
    LOTSTREAM_HTTP_NAMES: first,second  # add that of any proxy
    LOTSTREAM_PASSWORD_FILE: /run/secrets/password
    LOTSTREAM_STATE: postgresql://lotstream@postgres/lotstream
    PGPASSWORD: ${DATABASE_PASSWORD:?set it in deploy/.env}
  secrets: [password]
  volumes:
    - ./lotstream.toml:/etc/lotstream/lotstream.toml:ro
    - ./items:/etc/lotstream/items:ro  # a folder, so that a file that is replaced is seen
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 5m
  # A daemon that has lost its session exits, and comes back as the standby.
  restart: unless-stopped

services:
  mosquitto:
    extends: { file: compose.yaml, service: mosquitto }

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: lotstream
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in deploy/.env}
    volumes:
      - database:/var/lib/postgresql/data
    restart: unless-stopped

  first:
    <<: *daemon
    ports: ["127.0.0.1:9464:9464"]

  second:
    <<: *daemon
    ports: ["127.0.0.1:9465:9464"]

secrets:
  password: { file: ./secrets/password }

volumes:
  queues:
  database:
