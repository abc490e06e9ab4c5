"""How the daemon shows its state: logs, metrics, health checks and notices to systemd."""
