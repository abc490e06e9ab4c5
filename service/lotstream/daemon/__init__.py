"""The daemon. `link` and `clock` feed the `pipeline`, `active` joins them, and `app` runs all."""
