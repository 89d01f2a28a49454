import warnings

import pytest

from plantvar import InputWarning, load_case


class Files:
    """Writes a file, and reads it as one section of an otherwise plain case.

    `cautions` are the warnings that such a case gets for being plain, and `notices` all others.
    """

    def __init__(self, folder):
        self.folder, self.notices = folder, []

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, source):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", InputWarning)
            case = load_case(source, relative_to=self.folder)
        said = [str(one.message) for one in caught]
        self.cautions = [one for one in said if "states no height" in one or "not FLORIS 4" in one]
        self.notices = [one for one in said if one not in self.cautions]
        return case

    def case(self, **keys):
        return self.load({"turbine": "nrel-5mw", "wind": "amalia", "layout": 1} | keys)

    def rose(self, content, name="wind.csv", **hints):
        return self.case(wind={"rose": {"file": self.write(name, content), **hints}}).wind.rose

    def layout(self, content, name="layout.csv", **hints):
        return self.case(layout={"file": self.write(name, content), **hints}).layout

    def boundary(self, content, name="site.csv"):
        return self.case(boundary=self.write(name, content)).boundary

    def curve(self, content, **more):
        path = self.write("curve.csv", content)
        return self.case(turbine={"curve": path, "diameter": 80, "hub_height": 70, **more}).turbine.curve

    def noticed(self, text):
        return any(text in notice for notice in self.notices)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
