"""A real Prometheus that scrapes one daemon."""

import json
import urllib.error
import urllib.request
from urllib.parse import urlencode

from tests.support.brokers import HOST, Process, free_port
from tests.support.tools import need


class Prometheus(Process):
    def __init__(self, folder, scraped_port):
        super().__init__(free_port(), None)
        folder.mkdir()
        job = {"job_name": "lotstream", "static_configs": [{"targets": [f"{HOST}:{scraped_port}"]}]}
        config = {"global": {"scrape_interval": "500ms"}, "scrape_configs": [job]}
        (folder / "prometheus.yml").write_text(json.dumps(config))
        self.folder = folder
        self.command = [
            need("prometheus"),
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={HOST}:{self.port}",
        ]

    def query(self, expression):
        """Return the value of each series, and none while the server is starting."""
        url = f"http://{HOST}:{self.port}/api/v1/query?{urlencode({'query': expression})}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
                return [float(one["value"][1]) for one in json.load(reply)["data"]["result"]]
        except urllib.error.HTTPError as error:
            if error.code != 503:
                raise
            return []
