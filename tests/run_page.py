"""A client for the page of `flexcell run --page`."""

import re

import requests

from tests.influx import wait_until


class RunPage:
    def __init__(self, printed):
        found = re.search(r"Pause or stop it at ((\S+)/\?token=(\S+))", printed)
        self.link, self.origin, self.token = found.groups()

    def state(self):
        return self._ask("GET", "run")

    def tell(self, command):
        return self._ask("POST", f"run/{command}")

    def until(self, is_reached):
        return wait_until(lambda: is_reached(state := self.state()) and state)

    def _ask(self, method, route):
        headers = {"Authorization": f"Bearer {self.token}"}
        answer = requests.request(method, f"{self.origin}/api/{route}", headers=headers)
        answer.raise_for_status()
        return answer.json()
